"""The schema of `forecast`: whether recurring load is learnt, by which clock, and from what start."""

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from controller.spec.base import ManifestBlock
from controller.spec.window import TimeZone
from policies.estimation.forecast import Forecast, check_forecast


class _StartingState(BaseModel):
    """The one part of a saved state that another scaler can use."""

    model_config = ConfigDict(allow_inf_nan=False)

    forecast: Forecast


def forecast_in(saved_state: str) -> Forecast:
    """Raises ValueError, with the fix."""
    fix = "paste the whole line that plan or replay wrote with --save-state, or another scaler's status.record"
    try:
        return check_forecast(_StartingState.model_validate_json(saved_state).forecast)
    except (ValidationError, ValueError):
        raise ValueError(f"holds no forecast that can be read: {fix}") from None


class ForecastSettings(ManifestBlock):
    """Learns the load that comes by the clock, and orders replicas ahead for it where that pays."""

    enabled: bool | None = None
    """The default is true, unless the policy's thresholds are pinned by hand. False also forgets what was learnt."""
    time_zone: TimeZone = "UTC"
    """The IANA time zone that the load keeps to, so that daily and weekly patterns follow its clock changes."""
    initial_state: str | None = Field(default=None, max_length=32_768)
    """The line that plan or replay wrote with --save-state. It replaces what was learnt, once for each new value."""

    @field_validator("initial_state")
    @classmethod
    def _holds_a_forecast(cls, text: str | None) -> str | None:
        if text is not None:
            forecast_in(text)
        return text
