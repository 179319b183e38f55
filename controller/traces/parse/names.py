"""Recognises the meaning and the unit of a column or a series from its name."""

import re
from typing import Literal

from controller.traces.options import SECONDS_PER

Role = Literal["counts", "rates", "counter", "depth", "replicas", "ready", "in_flight", "completed", "started", "other"]
Meaning = Literal["latency", "duration", "id", "end", "edit", "arrival", "start", "time", "wait", "queue", "series"]

_UNITS = {
    "ns": "ns|nanos|nanoseconds?",
    "us": "us|µs|μs|usecs?|micros|microseconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "s": "s|secs?|seconds?",
    "m": "m|mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "d|days?",
}
_PER = r"\b(?:per|/) ({})\b".format("|".join(_UNITS.values()))
_JOBS = "jobs?|tasks?|messages?|msgs?|requests?|events?"
_ARRIVAL = r"arriv\w*|enqueue\w*|submit\w*|submission|queued|created|creation|received|sent|published|inserted|incoming"
_FINISHED = "completed|completions|processed|finished|deleted|acked|acknowledged|done|succeeded"
#: Functions of query languages that give the jobs of a window.
COUNTING = "increase|as count|count over time"
#: The first that matches decides: `messages_ready` is depth, and `rate(jobs_total[5m])` is a rate.
_ROLES: list[tuple[Role, str]] = [
    ("ready", r"(ready|available) (replicas|workers|pods)|(replicas|workers|pods) (ready|available)"),
    ("replicas", r"^(\w+ )?(replicas?|workers?|pods|consumers)( count)?$|(spec|status) replicas"),
    ("other", r"errors?|fail\w*|retr(y|ies|ied)|attempts?|receive count|dead|bytes?|tokens?|cpu|memory|percent|ratio"),
    ("other", r"latency|duration|age|(?<!per )(?<!\d )seconds|(wait\w*|lag) (time|ms)|i?delta|deriv|^(size|status)$"),
    ("in_flight", r"in ?flight|in progress|unack\w*|not visible|^(busy|running|active)( workers)?$"),
    ("in_flight", rf"({_JOBS}) (active|busy|running|executing)|(active|busy|running|concurrent) ({_JOBS})"),
    ("completed", _FINISHED),
    ("counts", COUNTING),
    ("rates", rf"i?rates?|[rqtj]p[sm]|reqps|throughput|{_PER}"),
    ("depth", r"depth|backlog|waiting|pending|lag|visible|llen|xlen|undelivered|outstanding|qlen|in queue"),
    ("depth", r"messages ready|(queue|list|key|stream) (size|len|length)|queue messages$|^(queued?|length|ready)$"),
    ("counter", r"total|cumulative|cumsum|counter"),
    ("counts", r"counts?|cnt|requests|jobs|arriv(als|ed)|messages|tasks|events|hits|calls|sent|published|enqueued|^n$"),
]
#: The first that matches decides here too. A latency may include the wait in the queue, so it is no duration.
_MEANINGS: dict[Meaning, str] = {
    "latency": r"latency|elapsed|(response|request|wait\w*|queued?|estimated|max) (time|duration)|time taken",
    "duration": r"duration\w*|dur|took|runtime|(service|processing|run|execution|exec|work) (time|ms|s|secs?|seconds)",
    "id": r"j?id|uuid|index|idx|seq|^(row|no|nr|job|task|request|unnamed 0)$",
    "end": r"end(ed)?|finish(ed)?|completed?|completion|done|stop(ped)?|succe(ss|eded)|fail(ed|ure)|error|cancell?ed",
    "edit": r"updated|modified|expires?|deadline|exported|eta",
    "arrival": _ARRIVAL,
    "start": r"start(ed)?|beg[ai]n|dequeued|picked|claimed|processed on|running|active|processing|in progress",
    "time": r"time|timestamp|datetime|date|ts|t|epoch|offset|when|at|unix\w*|bucket|^(second|minute|hour)s?$",
    "wait": r"pending|waiting|scheduled|new",
    "queue": r"^(\w+ )?(queue|topic|stream)( name|name)?$",
    "series": r"^(series|metric|query|label|name)( name)?$",
}
#: Words that leave a count a count, and a rate a rate.
_NEUTRAL = rf"{_JOBS}|counts?|cnt|n|num|number|of|sum|total|rates?|throughput|hits|calls|new|enqueued|http|last|\d+"
LABELS = re.compile(r"\{[^}]*\}")


def normalised(name: str) -> str:
    """`queueDepth` and `QUEUE_DEPTH` are both `queue depth`. Prometheus labels are left out."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z\d])|(?<=\d)(?=[a-zA-Z])", " ", LABELS.sub(" ", name[:500]))
    return " ".join(re.findall(r"[^\W_]+|/", name.lower()))


def has_words(name: str, pattern: str) -> bool:
    """Whether the name holds these whole words. `READYREPLICAS` matches `ready replicas` too."""
    text = normalised(name)
    return bool(re.search(rf"\b(?:{pattern})\b", text) or re.fullmatch(pattern.replace(" ", ""), text))


def role_of(name: str, ignored: Role | None = None) -> Role | None:
    run_together = {"arrivedtotal": "arrived total", "completedtotal": "completed total", "queuedepth": "depth"}
    name = run_together.get(name.lower(), name)
    return next((role for role, pattern in _ROLES if role != ignored and has_words(name, pattern)), None)


def says_jobs_came(name: str) -> bool:
    """Whether a count or a rate is one of arrivals. One word does not show that, beside others that are unknown."""
    words = [word for word in normalised(name).split() if not (re.fullmatch(_NEUTRAL, word) or unit_named(word))]
    # Sidekiq's `enqueued` is the queue's length.
    is_flow = len(words) <= 2 and has_words(name, rf"(?!(en)?queued)({_ARRIVAL})|{_FINISHED}|^numberofmessagessent$")
    return bool(not words or is_flow or rate_unit_in(name) or re.search(r"rate[(\d]", name.lower()))


def window_in(name: str) -> float | None:
    """The seconds that each value of `increase(jobs[1h30m])` or `jobs_last_5m` covers."""
    in_query = re.findall(r"\[(\w+)(?::\w*)?\]", LABELS.sub("", name[:500]))
    parts = re.findall(r"\b(\d{1,6}) (\w+)", normalised(in_query[0] if in_query else name))
    return sum(int(number) * SECONDS_PER[unit] for number, word in parts if (unit := unit_named(word))) or None


def unit_named(text: str) -> str | None:
    """The time unit that this is a spelling of."""
    return next((unit for unit, spellings in _UNITS.items() if re.fullmatch(spellings, text.lower())), None)


def unit_in(name: str) -> str | None:
    """The time unit in a name such as `duration_ms` or `Elapsed (s)`."""
    run_together = re.fullmatch(r"(?:duration|time|timestamp|elapsed)(ms|us|ns|seconds)", name.lower())
    found = [run_together[1]] if run_together else reversed(normalised(name).split())
    return next(filter(None, map(unit_named, found)), None)


def rate_unit_in(name: str) -> str | None:
    """The time unit of a rate named like `jobs_per_minute`, `req/s` or `rpm`."""
    if per := re.search(_PER, normalised(name).replace("/", "per")):
        return unit_named(per[1])
    short = re.search(r"\b(?:[rqtj]p|op|reqp|msgp|mp)([sm])\b", normalised(name))
    return short[1] if short else None


def meaning_of(name: str) -> Meaning | None:
    """What a column of a log holds, or what a job's state says of it."""
    return next((meaning for meaning, pattern in _MEANINGS.items() if has_words(name, pattern)), None)
