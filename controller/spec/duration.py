"""Durations as Kubernetes writes them, such as `1500ms`, `90s` and `1h30m`. Inside, they are seconds."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

_SECONDS_PER_UNIT = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "m": 60.0, "h": 3600.0}
_PART = r"([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h)"
#: The API server budgets a CEL rule by the longest string that it can be given.
_MAX_LENGTH = 32
#: A year, which keeps sums of durations far from the limit of 292 years that CEL has.
_MAX_SECONDS = 8760 * 3600.0


def parse_duration(text: object) -> float:
    """Seconds in a duration. Raises ValueError, with the fix, for anything else."""
    if isinstance(text, int | float) and not isinstance(text, bool) and 0 <= text <= _MAX_SECONDS:
        raise ValueError(f"a duration needs a unit: write {text}s for seconds")
    if not isinstance(text, str) or len(text) > _MAX_LENGTH or not re.fullmatch(f"({_PART})+", text):
        raise ValueError("not a duration: write a number and a unit (ms, s, m or h), such as 1500ms, 90s or 1h30m")
    seconds = sum(float(number) * _SECONDS_PER_UNIT[unit] for number, _, unit in re.findall(_PART, text))
    if seconds > _MAX_SECONDS:
        raise ValueError("must be at most 8760h, which is a year")
    return round(seconds, 9)


def format_duration(seconds: float) -> str:
    """The duration to the microsecond, in the form that `parse_duration` reads."""
    hours, rest = divmod(round(seconds * 1e6), 3600 * 10**6)
    minutes, microseconds = divmod(rest, 60 * 10**6)
    text = (f"{hours}h" if hours else "") + (f"{minutes}m" if minutes else "")
    if microseconds or not text:
        text += f"{microseconds / 1e6:.6f}".rstrip("0").rstrip(".") + "s"
    return text


@dataclass(frozen=True)
class DurationAtLeast:
    """Annotates a field that is a duration in a manifest, and seconds in Python."""

    shortest: str

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        as_text = core_schema.plain_serializer_function_ser_schema(format_duration)
        return core_schema.no_info_plain_validator_function(self._parse, serialization=as_text)

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        bounds = {"x-shortest": self.shortest, "x-longest": format_duration(_MAX_SECONDS)}
        return {"type": "string", "pattern": f"^({_PART})+$", "maxLength": _MAX_LENGTH, **bounds}

    def _parse(self, text: object) -> float:
        if (seconds := parse_duration(text)) < parse_duration(self.shortest):
            raise ValueError(f"must be at least {self.shortest}")
        return seconds


Duration = Annotated[float, DurationAtLeast("0s")]
PositiveDuration = Annotated[float, DurationAtLeast("1ms")]
