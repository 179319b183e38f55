"""What every part of the schema shares: camelCase names, strict types and no unknown fields."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

#: The largest fleet that a spec may name. It bounds the work of the solvers.
REPLICA_LIMIT = 10_000

ObjectName = Annotated[str, Field(min_length=1, max_length=253, pattern=r"^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$")]
ReplicaCount = Annotated[int, Field(ge=0, le=REPLICA_LIMIT)]
Price = Annotated[float, Field(ge=0, le=1e12)]


class Model(BaseModel):
    model_config = ConfigDict(
        alias_generator=to_camel,
        allow_inf_nan=False,
        extra="forbid",
        frozen=True,
        hide_input_in_errors=True,
        serialize_by_alias=True,
        strict=True,
        use_attribute_docstrings=True,
    )
