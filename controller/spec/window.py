"""The schema of a time that recurs by the clock, for `maintenance.windows` and `schedules`."""

from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field, field_validator

from controller.spec.base import ManifestBlock, ReplicaCount
from controller.spec.cron import check_schedule
from controller.spec.duration import DurationAtLeast

MAX_SCHEDULES = 16


def check_time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("unknown time zone: use an IANA name such as Europe/Berlin or UTC") from None
    return name


TimeZone = Annotated[str, Field(min_length=1, max_length=64), AfterValidator(check_time_zone)]


class Window(ManifestBlock):
    """A recurring period in which maintenance may start."""

    schedule: str = Field(max_length=128)
    """When the window opens, written as for a CronJob: five cron fields, or a macro such as @daily."""
    duration: Annotated[float, DurationAtLeast("1s")]
    """How long it stays open, in elapsed time."""
    time_zone: TimeZone = "UTC"
    """The IANA time zone of the schedule."""

    _is_cron = field_validator("schedule")(check_schedule)


class Schedule(Window):
    """A recurring window with a minimum number of replicas."""

    min_replicas: ReplicaCount
    """The smallest fleet while the window is open. It is ordered early, so as to be ready when the window opens."""
