"""The schema of a ScaledObject and a TriggerAuthentication, with KEDA's defaults."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, model_validator
from pydantic.alias_generators import to_camel

from controller.keda_import.settings import DEFAULT_TOLERANCE, Keda
from controller.spec import InputError

Json = dict[str, Any]
#: Kubernetes keeps counts and seconds in 32-bit integers.
Count = Annotated[int, Field(ge=0, lt=2**31)]
Tolerance = Annotated[float, Field(ge=0, allow_inf_nan=False)] | Annotated[str, Field(pattern=r"^[0-9]{1,6}m$")]


class KedaModel(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, hide_input_in_errors=True)

    #: The keys of this block that are not in the schema, or that the caller of `parse` ignores.
    unread: list[str] = []

    @model_validator(mode="before")
    @classmethod
    def _select_fields(cls, block: Any, info: ValidationInfo) -> Any:
        """A null counts as absent, as it does for the API server."""
        if not isinstance(block, Mapping):
            return block
        known = {field.alias for field in cls.model_fields.values()} - {"unread", *(info.context or ())}
        fields = {key: value for key, value in block.items() if key in known and value is not None}
        return fields | {"unread": [str(key) for key in block if key not in known]}


class KedaMetadata(KedaModel):
    name: str
    namespace: str | None = None
    annotations: dict[str, Any] = {}


class KedaTargetRef(KedaModel):
    name: str = ""
    api_version: str = "apps/v1"
    kind: str = "Deployment"
    env_source_container_name: str | None = None


class AuthenticationRef(KedaModel):
    name: str
    kind: str = "TriggerAuthentication"


class KedaTrigger(KedaModel):
    type: str
    name: str = ""
    metric_type: Literal["AverageValue", "Value", "Utilization"] = "AverageValue"
    use_cached_metrics: bool = False
    metadata: dict[str, str | bool | int | float | None] = {}
    authentication_ref: AuthenticationRef | None = None

    @property
    def parameters(self) -> dict[str, str]:
        """The metadata as KEDA gets it: all text."""
        values = {key: value for key, value in self.metadata.items() if value is not None}
        return {key: str(value).lower() if isinstance(value, bool) else str(value) for key, value in values.items()}


class KedaFallback(KedaModel):
    failure_threshold: Count = 3
    replicas: Count
    behavior: str = "static"


class HpaPolicy(KedaModel):
    type: str
    value: Count
    period_seconds: Count


class HpaRules(KedaModel):
    stabilization_window_seconds: Count | None = None
    policies: list[HpaPolicy] = []
    select_policy: Literal["Max", "Min", "Disabled"] = "Max"
    tolerance: Tolerance = DEFAULT_TOLERANCE


class HpaBehavior(KedaModel):
    scale_up: HpaRules = HpaRules()
    scale_down: HpaRules = HpaRules()


class HpaConfig(KedaModel):
    behavior: HpaBehavior | None = None


class KedaAdvanced(KedaModel):
    horizontal_pod_autoscaler_config: HpaConfig = HpaConfig()
    scaling_modifiers: dict[str, Any] = {}


class ScaledObjectSpec(KedaModel):
    scale_target_ref: KedaTargetRef = KedaTargetRef()
    triggers: list[KedaTrigger] = Field(max_length=64)
    min_replica_count: Count = 0
    max_replica_count: Count = 100
    idle_replica_count: Count | None = None
    polling_interval: Count | None = None
    cooldown_period: Count = int(Keda().cooldown)
    initial_cooldown_period: Count = 0
    fallback: KedaFallback | None = None
    advanced: KedaAdvanced = KedaAdvanced()


class ParameterRef(KedaModel):
    parameter: str
    name: str
    key: str = ""
    container_name: str | None = None


class AuthenticationSpec(KedaModel):
    secret_target_ref: list[ParameterRef] = []
    config_map_target_ref: list[ParameterRef] = []
    env: list[ParameterRef] = []


ModelT = TypeVar("ModelT", bound=KedaModel)


def parse(model: type[ModelT], document: Mapping[str, Any], key: str, ignored: Collection[str] = ()) -> ModelT:
    """The document's block under `key`. Fields named in `ignored` keep their defaults, and are not checked."""
    block = dig(document, key)
    try:
        return model.model_validate({} if block is None else block, context=ignored)
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(str(part)[:64] for part in (key, *first["loc"]))
        subject = f"{dig(document, 'kind') or 'ScaledObject'} {dig(document, 'metadata', 'name') or ''}"
        raise InputError(f"{subject.strip()}: {field}: {first['msg']}") from None


def target_name(scaled_object: Json) -> object:
    return dig(scaled_object, "spec", "scaleTargetRef", "name")


def dig(value: Any, *path: str) -> Any:
    """The value at the path, or None where an object is not of that shape."""
    for key in path:
        value = value.get(key) if isinstance(value, Mapping) else None
    return value
