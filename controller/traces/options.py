"""The options for reading a trace, and the limits on its size."""

from dataclasses import dataclass, field
from typing import Any, Literal

#: These bound the memory that reading takes. JSON that is parsed whole takes many times its size.
MAX_BYTES = 512 * 2**20
MAX_JSON_BYTES = 128 * 2**20
MAX_LINE_LENGTH = 16 * 2**20
MAX_ROWS = 10_000_000
MAX_JOBS = 10_000_000
MAX_COLUMNS = 1000
MAX_SERIES = 1000
#: A year and a margin. A longer trace more often has misread times.
MAX_DAYS = 400
#: Epoch nanoseconds are below this.
MAX_NUMBER = 1e20

Kind = Literal["jobs", "counts", "rates", "counter", "depth", "running"]
Gaps = Literal["interpolate", "idle"]
DecimalMark = Literal["point", "comma"]
TimeUnit = Literal["ns", "us", "ms", "s", "m", "h", "d"]
SECONDS_PER = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "m": 60.0, "h": 3600.0, "d": 86400.0}
UNIT_NAMES = {"ns": "nanosecond", "us": "microsecond", "ms": "millisecond", "s": "second"}
UNIT_NAMES |= {"m": "minute", "h": "hour", "d": "day"}

_MEANING, _SYNTAX, _PART = "What the trace holds", "How the trace is written", "Which part to use"


def flag(heading: str, text: str, metavar: str | None = None, default: Any = None, **settings: Any) -> Any:
    """A field that is also a command-line flag, which is named after it unless `settings` give a `spelling`."""
    return field(default=default, metadata={"rich_help_panel": heading, "help": text, "metavar": metavar, **settings})


@dataclass(frozen=True, slots=True)
class TraceOptions:
    """How to read a trace. What is None is detected from the file."""

    kind: Kind | None = flag(_MEANING, "Jobs, jobs per interval, a rate, a total, or jobs waiting or running.")
    time_column: str | None = flag(_MEANING, "The column of times, by name or by position from 1.", "COLUMN")
    value_column: str | None = flag(_MEANING, "The column of counts, rates, totals or depth.", "COLUMN")
    duration_column: str | None = flag(_MEANING, "The column of job durations, or none.", "COLUMN")
    queue_column: str | None = flag(_MEANING, "The column that names each row's queue or series.", "COLUMN")
    replicas_column: str | None = flag(_MEANING, "With depth: the column or series of ready replicas.", "COLUMN")
    replicas: int | None = flag(_MEANING, "With depth: the fixed number of replicas that ran.", "N", min=1, max=10**6)
    series: tuple[str, ...] = flag(_PART, "Use this series or queue. Repeat it to add several up.", "NAME", ())
    sum_series: bool = flag(_PART, "Add up all the series.", default=False, spelling="--sum-series")
    queue: tuple[str, ...] = flag(_MEANING, "Give a series to a queue of the manifest. Repeatable.", "QUEUE=SERIES", ())
    interval: float | None = flag(_MEANING, "The time that one reading covers, such as a query's 5m.", "DURATION")
    per: TimeUnit | None = flag(_MEANING, "The time unit of rates.", "s|m|h|d")
    gaps: Gaps | None = flag(_MEANING, "Fill missing intervals from their neighbours, or read them as idle.")
    duration_unit: TimeUnit | None = flag(_SYNTAX, "The unit of the durations.", "ns|us|ms|s|m|h")
    time_format: str | None = flag(_SYNTAX, "s, ms, us, ns, m, h, d, excel, or a strptime pattern.", "FORMAT")
    time_zone: str | None = flag(_SYNTAX, "The IANA zone of times written without one. The default is UTC.", "ZONE")
    date_order: Literal["dmy", "mdy", "ymd"] | None = flag(_SYNTAX, "The order of day, month and year.")
    decimal: DecimalMark | None = flag(_SYNTAX, "The decimal mark.")
    delimiter: str | None = flag(_SYNTAX, "One character, or tab, space or none.", "CHARACTER")
    encoding: str | None = flag(_SYNTAX, "The text encoding, such as cp1252.", "NAME")
    header: bool | None = flag(_SYNTAX, "Whether a row names the columns.")
    start: str | None = flag(_PART, "Start at a date, at 36h, or at -7d from the end.", "WHEN", spelling="--from")
    end: str | None = flag(_PART, "Stop at such a time.", "WHEN", spelling="--to")
    scale: float = flag(_PART, "Multiply the load, such as by 0.1 or 3.", "FACTOR", 1.0)
    seed: int = flag(_PART, "The seed for all that is drawn at random.", "N", 0, min=0, max=2**32 - 1)
    start_column: str | None = flag(_MEANING, "The column, or the state, that says when work began.", "COLUMN")
    end_column: str | None = flag(_MEANING, "The column, or the state, that says when work ended.", "COLUMN")
    job_column: str | None = flag(_MEANING, "With several rows a job: the column that names it, or none.", "COLUMN")
    state_column: str | None = flag(_MEANING, "With several rows a job: the column of its states.", "COLUMN")
    check: bool = flag(_MEANING, "Whether to stop at jobs that do not look like this scaler's traffic.", default=True)
    skip_odd_rows: bool = flag(_PART, "However many cannot be read.", default=False, spelling="--skip-odd-rows")
