"""The parts of KEDA's objects that an import reads. Other fields are kept as extras, so that each can be listed."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from controller.spec.errors import InputError

Json = dict[str, Any]
Count = Annotated[int, Field(ge=0, lt=2**31)]


class Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, extra="allow", hide_input_in_errors=True)


class Metadata(Part):
    name: str
    namespace: str | None = None
    annotations: dict[str, Any] | None = None


class Target(Part):
    name: str
    api_version: str = "apps/v1"
    kind: str = "Deployment"
    env_source_container_name: str | None = None


class Reference(Part):
    name: str
    kind: str = "TriggerAuthentication"


class Trigger(Part):
    type: str
    name: str | None = None
    metadata: dict[str, str | bool | int | float | None] = {}
    authentication_ref: Reference | None = None


class Fallback(Part):
    failure_threshold: Count = 3
    replicas: Count
    behavior: str = "static"


class Policy(Part):
    type: str
    value: Count
    period_seconds: Count


class ScaleDown(Part):
    stabilization_window_seconds: Count | None = None
    policies: list[Policy] = []


class Behavior(Part):
    scale_down: ScaleDown = ScaleDown()


class AutoscalerConfig(Part):
    behavior: Behavior = Behavior()


class Advanced(Part):
    horizontal_pod_autoscaler_config: AutoscalerConfig = AutoscalerConfig()


class Spec(Part):
    scale_target_ref: Target
    triggers: list[Trigger] = Field(max_length=64)
    min_replica_count: Count = 0
    max_replica_count: Count = 100
    idle_replica_count: Count | None = None
    polling_interval: Count | None = None
    fallback: Fallback | None = None
    advanced: Advanced = Advanced()


class ScaledObject(Part):
    metadata: Metadata
    spec: Spec


class Parameter(Part):
    parameter: str
    name: str
    key: str = ""
    container_name: str | None = None


class AuthenticationSpec(Part):
    secret_target_ref: list[Parameter] = []
    config_map_target_ref: list[Parameter] = []
    env: list[Parameter] = []


class Authentication(Part):
    spec: AuthenticationSpec = AuthenticationSpec()


PartT = TypeVar("PartT", bound=Part)


def parse(model: type[PartT], document: Json) -> PartT:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(str(part)[:64] for part in first["loc"])
        raise InputError(
            f"{document.get('kind')} {dig(document, 'metadata', 'name')}: {field}: {first['msg']}"
        ) from None


def dig(value: Any, *path: str) -> Any:
    """The value at the path, or None where an object is not of that shape."""
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []
