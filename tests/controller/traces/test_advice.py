"""Follows the advice of every refusal, and checks that it leads to the right jobs."""

import ast
import gzip
import io
import json
import lzma
import re
import shlex
import tarfile
import traceback
from dataclasses import dataclass, field
from datetime import timedelta
from inspect import currentframe
from pathlib import Path

import pytest
import typer

import controller.traces
from controller.cli.options import with_flags_of_fields
from controller.replay import TraceOptions, read_trace
from controller.spec import InputError
from controller.traces.formats import decoding, json_files
from controller.traces.messages import TraceError
from tests.support.manifests import spec_of
from tests.support.traces import COUNTS, EPOCHS, STAMPS, START, TOTALS, TWO_QUEUES, counts_table, table

READER = Path(controller.traces.__file__).parent
CLEAN, ALL = counts_table(), sum(COUNTS)
TIMES = [START + timedelta(seconds=offset) for offset in (0, 7, 8, 31, 40, 95, 96, 130)]
SECONDS = [4, 9, 2, 30, 7, 5, 11, 12]
#: The number of jobs in a log, and their mean duration.
LOGGED = (8, 10)


@dataclass
class Case:
    """A file is refused with `message`. The user then types printed `answers` in turn, or does what it says."""

    content: str | bytes | None
    message: str
    answers: str = ""
    #: The jobs, and for a log their mean duration.
    right: int | tuple = ALL
    flags: str = ""
    #: For advice in words: the file and the flags after following it.
    fixed: str | None = None
    fixed_flags: str | None = None
    spec: object = field(default_factory=spec_of)
    fixed_spec: object = None


def series(name, values=COUNTS, **settings):
    return counts_table(("time", name), values, **settings)


def log(**columns):
    return table(tuple(columns), zip(*columns.values(), strict=True))


def later(*delays):
    return [time + timedelta(seconds=sum(delay[i] for delay in delays)) for i, time in enumerate(TIMES)]


def prometheus(name="jobs_total", kind="matrix", count=1):
    values = list(zip(EPOCHS, map(str, TOTALS), strict=True))
    result = [{"metric": {"__name__": name, "pod": str(pod)}, "values": values} for pod in range(count)]
    return json.dumps({"data": {"resultType": kind, "result": result}})


def cloudwatch(statistic):
    points = [{"Timestamp": time.isoformat(), statistic: n} for time, n in zip(STAMPS, COUNTS, strict=True)]
    return json.dumps({"Label": "NumberOfMessagesSent", "Datapoints": points})


def recording(**counts):
    lines = (
        {"time": t, "replicas": 1, "readyReplicas": 1} | dict.fromkeys(counts, n)
        for t, n in zip(EPOCHS, TOTALS, strict=True)
    )
    return "\n".join(map(json.dumps, lines))


def archive():
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as tar:
        member = tarfile.TarInfo("trace.csv")
        member.size = len(CLEAN)
        tar.addfile(member, io.BytesIO(CLEAN.encode()))
    return packed.getvalue()


WAITS, LOG = [2] * 8, log(time=TIMES, duration_s=SECONDS)
CHANGES = [
    (f"j{i}", state, times[i])
    for i in range(8)
    for state, times in (("neu", TIMES), ("läuft", later(WAITS)), ("fertig", later(WAITS, SECONDS)))
]
TWO_SERIES = log(time=STAMPS, orders=COUNTS, refunds=[1] * 8)
#: Jobs take 10 s, so a worker that is always busy finishes 30 in each of the 7 steps.
DEPTH = series("depth", [5] * 8)
CASES = {
    # What the numbers mean
    "gauge": Case(series("tasks_active", [2] * 8), "not seem to count", "--kind running", 2 + 7 * 60),
    "unknown name": Case(series("mail_jobs"), "neither the name nor", "--kind counts"),
    "formula": Case(series("rate(a[5m])*60", [n / 5 for n in COUNTS]), "neither", "--kind rates --per m"),
    "two kinds": Case(log(time=STAMPS, jobs=COUNTS, rate=[0] * 8), "2 series", "--sum-series; --kind counts"),
    "two series": Case(TWO_SERIES, "2 series", "--series orders; --kind counts"),
    "awkward name": Case(
        TWO_SERIES.replace("orders", "it's $a #b"), "2 series", """--series "it's $a #b"; --kind counts"""
    ),
    "window": Case(series("increase(a[$__rate_interval])", [315] * 8), "window", "--interval 315s", 2400),
    "no replicas": Case(DEPTH, "number of workers", "--replicas 1", 6 + 7 * 30),
    "not depth": Case(series("pending"), "number of workers", "--kind counts"),
    "no manifest": Case(DEPTH, "pass -f", "", 6 + 7 * 30, "--replicas 1", spec=None, fixed_spec=spec_of()),
    "one count": Case(series("count", [60]), "single reading", "--interval 1m", 60),
    "one total": Case(
        series("jobs_total", [60]), "give a longer trace", flags="--kind counter", fixed=series("jobs_total", TOTALS)
    ),
    "sparse": Case("minute,count\n0,5\n1,2\n9,4\n10,1\n30,3\n", "mostly missing", "--gaps idle", 15),
    "period missing": Case(
        series("count", [1, "", "", 4]), "no usable", "", 8 + 2, "--from 5m --to 15m", fixed_flags="--gaps interpolate"
    ),
    "readings": Case(log(time=TIMES, value=COUNTS), "one job, or one reading", "--kind jobs", 8),
    "no jobs": Case(series("count", [0, 0]), "give a trace with some load", fixed=CLEAN),
    "no values": Case(series("count", ["", ""]), "no readings", fixed=CLEAN),
    "not a log": Case(prometheus(), "leave out --kind jobs", flags="--kind jobs", fixed_flags=""),
    "other queue": Case(
        log(time=TIMES, queue=["text", "default"] * 4), "assign each", "--queue sms=text", 8, spec=TWO_QUEUES
    ),
    "other series": Case(
        log(time=STAMPS, default=COUNTS, b=[1] * 8),
        "assign each",
        "--queue sms=b; --kind counts",
        ALL + 8,
        spec=TWO_QUEUES,
    ),
    # Logs
    "one instant": Case(
        log(created=[START] * 8, at=TIMES, duration_s=SECONDS), "one instant", "--time-column at", LOGGED
    ),
    "one batch": Case(log(time=[START] * 8, duration_s=SECONDS), "one instant", "--no-check", LOGGED),
    "midnight": Case(
        log(created=["2025-03-13", "2025-03-14"] * 4, updated=TIMES), "at midnight", "--time-column updated", 8
    ),
    "one job": Case(series("count", [1, 0, 0]), "only one job", "--kind rates --per s", 300),
    "bare numbers": Case(log(tick=[10, 17, 18, 41], duration_s=[10] * 4), "no column", "--time-column tick", (4, 10)),
    "how long": Case(log(job=list("abcdefgh"), time=SECONDS), "export the time", right=LOGGED, fixed=LOG),
    "two durations": Case(
        log(time=TIMES, runtime=SECONDS, duration=WAITS), "several", "--duration-column runtime", LOGGED
    ),
    "sizes": Case(log(time=TIMES, duration=["3 MB"] * 8), "no durations", "--duration-column none", 8),
    "Jenkins": Case(
        log(timestamp=TIMES, duration=[1000 * s for s in SECONDS]), "no unit", "--duration-unit ms", LOGGED
    ),
    "minutes": Case(log(time=TIMES, duration=[s / 60 for s in SECONDS]), "no unit", "--duration-unit m", LOGGED),
    "unnamed span": Case(
        log(created=TIMES, b=later(WAITS, SECONDS), a=later(WAITS)),
        "began and ended",
        "--start-column a --end-column b",
        LOGGED,
    ),
    "gh run list": Case(
        log(createdAt=TIMES, startedAt=TIMES, updatedAt=later(SECONDS)),
        "began",
        "--start-column startedAt --end-column updatedAt",
        LOGGED,
    ),
    "unknown states": Case(
        table(("job_id", "status", "time"), CHANGES),
        "'job_id' repeats",
        "--job-column job_id; --start-column 'läuft' --end-column fertig",
        LOGGED,
    ),
    "unknown ids": Case(
        table(("key", "time"), [(f"k{n}", n * n + lag) for n in range(12) for lag in (0, 2)]),
        "repeats",
        "--job-column key",
        12,
    ),
    "shared ids": Case(log(id=[1, 1, 2, 2, 3, 3, 4, 4], time=TIMES), "repeats", "--job-column none", 8),
    "many odd rows": Case(LOG + "soon,5\n" * 6, "6 of 14 rows", "--skip-odd-rows", LOGGED),
    "no queue column": Case(
        log(time=TIMES, lane=["a", "b"] * 4), "needs a column", "--queue-column lane", 4, "--series a"
    ),
    # How it is written
    "decimal mark": Case(series("count", ["1.234", "2.345"]), "or thousands", "--decimal comma", 3579),
    "date order": Case(counts_table(time=lambda t: f"01/02/2025 {t:%T}"), "day and month", "--date-order dmy"),
    "some zones": Case(CLEAN.replace("12:55:00", "14:55:00+02:00"), "line 2: .* no zone", "--time-zone UTC"),
    "unknown zone": Case(CLEAN.replace(":00,", ":00 IST,"), "the zone 'IST'", "--time-zone UTC"),
    "serial": Case("time,count\n45000.5,3\n45001.5,4\n", "date or an offset", "--time-format excel", 7),
    "pattern": Case(
        counts_table(time=lambda t: f"{t:%d.%m.%Y %Hh%M}"),
        "the pattern of its times",
        fixed_flags="--time-format '%d.%m.%Y %Hh%M'",
    ),
    "mixed units": Case(CLEAN.replace(",35", ",35 MB").replace(",64", ",64 kB"), "use one unit", fixed=CLEAN),
    "rounded": Case(
        "time,count\n1.74196E+12,5\n1.74196E+12,6\n",
        "save it again",
        fixed=counts_table(time=lambda t: int(t.timestamp() * 1000)),
    ),
    "open quotation": Case(
        CLEAN.replace(",35", ',"35'), "line 3: .*quotation mark", fixed=CLEAN.replace(",35", ',"35"')
    ),
    "no rows": Case("time,count\n", "has no rows", fixed=CLEAN),
    "empty": Case("", "has no rows", fixed=CLEAN),
    "no file": Case(None, "give the path", fixed=CLEAN),
    "workbook": Case(b"PK\x03\x04rest", "save the sheet as CSV", fixed=CLEAN),
    "tar": Case(archive(), "unpack it with tar", fixed=CLEAN),
    "xz": Case(lzma.compress(CLEAN.encode()), "unpack it first", fixed=CLEAN),
    "binary": Case(bytes(range(1, 128)), "not a text file", fixed=CLEAN),
    "damaged": Case(b"\x1f\x8b" + b"x" * 40, "fetch the file again", fixed=gzip.compress(CLEAN.encode())),
    # JSON
    "empty list": Case("[]", "has no rows", fixed=prometheus()),
    "not JSON": Case(prometheus()[:-9], "line 1: not JSON", fixed=prometheus()),
    "nested": Case('{"a":' * 15_000, "nested too deeply", fixed=prometheus()),
    "unknown shape": Case(
        '{"frames": {"a": 1}, "b": [1]}', "from Prometheus, CloudWatch or Datadog", fixed=prometheus()
    ),
    "query error": Case('{"status": "error", "errorType": "x", "error": "y"}', "fix the query", fixed=prometheus()),
    "instant": Case(prometheus(kind="vector"), "use /api/v1/query_range", fixed=prometheus()),
    "edited": Case('{"MetricDataResults": [{"Id": "a"}]}', "not a whole CloudWatch", fixed=cloudwatch("Sum")),
    "statistic": Case(cloudwatch("Maximum"), "needs the statistic Sum", fixed=cloudwatch("Sum")),
    "failed readings": Case(recording(), "record again", fixed=recording(waiting=1, arrivedTotal=1)),
    # Flags
    "column": Case(CLEAN, "is no column", "--time-column time", flags="--time-column when"),
    "series": Case(TWO_SERIES, "one of 'orders'", flags="--series sales", fixed_flags="--series orders --kind counts"),
    "queue": Case(CLEAN, "'default', 'sms'", flags="--queue x", fixed_flags="--queue sms=count", spec=TWO_QUEUES),
    "zone": Case(CLEAN, "Europe/Berlin", flags="--time-zone Berlin", fixed_flags="--time-zone Europe/Berlin"),
    "format": Case(CLEAN, "or a pattern", flags="--time-format iso", fixed_flags="--time-format '%Y-%m-%d %H:%M:%S'"),
    "delimiter": Case(CLEAN, "one of .*comma", flags="--delimiter commas", fixed_flags="--delimiter comma"),
    "encoding": Case(CLEAN, "such as utf-8", flags="--encoding hex", fixed_flags="--encoding utf-8"),
    "wrong encoding": Case("Größe\n" + CLEAN, "leave out --encoding", flags="--encoding ascii", fixed_flags=""),
    "bound": Case(CLEAN, "such as 2025-03-01T08:00", flags="--from then", fixed_flags="--from 2025-03-01T08:00"),
    "bounds": Case(
        CLEAN, "runs from 2025-03-14 12:50", flags="--from 2026-01-01", fixed_flags="--from 2025-03-14T12:50"
    ),
    # Limits. Those on size are lowered below.
    "days": Case(
        CLEAN.replace("2025-03-14 12:50", "2020-03-14 12:50"), "400 days", "--from -30d; --gaps idle", ALL - 1200
    ),
    "milliseconds": Case(log(offset=[0, 7e6, 9e6, 8e7]), "400 days", "--time-format ms", 4),
    "jobs": Case(series("rate", [20_000, 20_000]), "limit of 10,000,000", "--kind counts", 40_000),
    "columns": Case(table(["time", *range(1001)], [[t, *[1] * 1001] for t in STAMPS]), "1,000 columns", fixed=CLEAN),
    "JSON columns": Case(json.dumps({f"c{n}": n for n in range(1001)}), "1,000 columns", fixed=CLEAN),
    "many series": Case(prometheus(count=1001), "1,000 series", fixed=prometheus()),
    "bytes": Case(CLEAN + " " * 2**21, "keep a shorter period", fixed=CLEAN),
    "rows": Case(CLEAN * 300, "10,000,000 rows", fixed=CLEAN),
    "line": Case(recording(waiting=1) + "x" * 2**20, "give one row a line", fixed=CLEAN),
    "JSON bytes": Case(prometheus() + " " * 2**20, "use JSON Lines or CSV", fixed=CLEAN),
    "JSON rows": Case(json.dumps([[1]] * 20_001), "10,000,000 rows", fixed=CLEAN),
}


@pytest.fixture(autouse=True)
def low_limits(monkeypatch):
    for name, value in (("MAX_BYTES", 2**21), ("MAX_ROWS", 2000), ("MAX_LINE_LENGTH", 2**19)):
        monkeypatch.setattr(decoding, name, value)
    monkeypatch.setattr(json_files, "MAX_JSON_BYTES", 2**20)
    monkeypatch.setattr(json_files, "MAX_ROWS", 20_000)


PARSED, APP = [], typer.Typer()


@APP.command()
@with_flags_of_fields
def _keep_options(*, options: TraceOptions):
    PARSED.append(options)


COMMAND = typer.main.get_command(APP)


def read(folder, content, flags, spec):
    """With the flags as a shell and the command line read them."""
    COMMAND(shlex.split(flags, comments=True), standalone_mode=False)
    if content is not None:
        (folder / "trace").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_trace(folder / ("none" if content is None else "trace"), PARSED.pop(), spec)


def choices_in(error):
    return [line.strip() for line in str(error).splitlines()[1:]]


@pytest.mark.parametrize("name", CASES)
def test_following_the_advice_leads_to_the_right_jobs(tmp_path, name):
    case, flags = CASES[name], CASES[name].flags
    with pytest.raises(InputError, match=case.message):
        read(tmp_path, case.content, flags, case.spec)
    for answer in re.split("; (?=--)", case.answers) if case.answers else []:
        with pytest.raises(InputError) as question:
            read(tmp_path, case.content, flags, case.spec)
        [line] = [line for line in choices_in(question.value) if shlex.split(line, True) == shlex.split(answer)]
        flags += " " + line.rpartition("  # ")[0]
    flags = flags if case.fixed_flags is None else case.fixed_flags
    trace = read(tmp_path, case.fixed or case.content, flags, case.fixed_spec or case.spec)
    jobs = len(trace.arrivals)
    assert (jobs if trace.durations is None else (jobs, round(trace.durations.mean(), 6))) == case.right


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.answers and name != "jobs"])
def test_no_answer_leads_back_to_the_same_question(tmp_path, name):
    case = CASES[name]
    with pytest.raises(InputError) as question:
        read(tmp_path, case.content, case.flags, case.spec)
    for line in choices_in(question.value):
        try:
            read(tmp_path, case.content, f"{case.flags} {line}", case.spec)
        except InputError as error:
            assert line not in choices_in(error)


def test_the_cases_reach_every_refusal_in_the_reader(tmp_path, monkeypatch):
    reached, create = set(), TraceError.__init__

    def record(*arguments, **settings):
        reached.update((Path(frame.f_code.co_filename), line) for frame, line in traceback.walk_stack(currentframe()))
        create(*arguments, **settings)

    monkeypatch.setattr(TraceError, "__init__", record)
    for name in CASES:
        test_following_the_advice_leads_to_the_right_jobs(tmp_path, name)
    refusals = {
        (path, node.lineno)
        for path in READER.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Raise) and node.exc and not re.match("(csv.|Value|Input)Error", ast.unparse(node.exc))
    }
    assert len(refusals) > 40
    assert sorted(refusals - reached) == []
