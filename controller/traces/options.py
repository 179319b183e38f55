"""The options for reading a trace, and the limits on its size."""

from dataclasses import dataclass
from typing import Literal

#: These bound the memory that reading takes. JSON that is parsed whole takes many times its size.
MAX_BYTES = 512 * 2**20
MAX_JSON_BYTES = 128 * 2**20
MAX_ROWS = 10_000_000
MAX_JOBS = 10_000_000
MAX_COLUMNS = 1000
MAX_SERIES = 1000
#: A year and a margin. A longer trace more often has misread times.
MAX_DAYS = 400
#: Epoch nanoseconds are below this.
MAX_NUMBER = 1e20

Kind = Literal["jobs", "counts", "rates", "counter", "depth"]
TimeUnit = Literal["ns", "us", "ms", "s", "m", "h", "d"]
SECONDS_PER = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "m": 60.0, "h": 3600.0, "d": 86400.0}


@dataclass(frozen=True, slots=True)
class TraceOptions:
    """Each field is the flag of that name; `start` and `end` are --from and --to. None is detected from the file."""

    kind: Kind | None = None
    time_column: str | None = None
    value_column: str | None = None
    duration_column: str | None = None
    queue_column: str | None = None
    replicas_column: str | None = None
    replicas: int | None = None
    series: tuple[str, ...] = ()
    sum_series: bool = False
    queue: tuple[str, ...] = ()
    interval: float | None = None
    per: TimeUnit | None = None
    gaps: Literal["interpolate", "idle"] | None = None
    duration_unit: TimeUnit | None = None
    time_format: str | None = None
    time_zone: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    start: str | None = None
    end: str | None = None
    scale: float = 1.0
    seed: int = 0
