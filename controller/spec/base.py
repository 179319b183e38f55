"""What every part of the schema shares: camelCase names, strict types and no unknown fields."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

#: The largest fleet that a spec may name. It bounds the work of the solvers.
REPLICA_LIMIT = 10_000

ObjectName = Annotated[str, Field(min_length=1, max_length=253, pattern=r"^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$")]
ReplicaCount = Annotated[int, Field(ge=0, le=REPLICA_LIMIT)]
Price = Annotated[float, Field(ge=0, le=1e12)]


class ManifestBlock(BaseModel):
    """One block of a manifest. Its docstring and those of its fields are published in the CRD and the reference."""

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


def one_of(*fields: str, required: bool = True) -> Any:
    """A block's validator that refuses several of the fields together, and none of them if one is required."""

    def check(block: ManifestBlock) -> ManifestBlock:
        names = {field: type(block).model_fields[field].alias or field for field in fields}
        chosen = [name for field, name in names.items() if getattr(block, field) is not None]
        if len(chosen) > 1:
            raise ValueError(f"{chosen[0]} and {chosen[1]} are both set: keep one")
        if required and not chosen:
            raise ValueError(f"needs one of {', '.join(names.values())}")
        return block

    return model_validator(mode="after")(check)
