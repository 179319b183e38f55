"""The steady loads to plan for: from `--rate`, from a trace, or spread over what the largest fleet can serve."""

import math
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.replay import Trace
from controller.spec import InputError, QueueScalerSpec
from controller.traces.messages import human_duration, quoted

#: Each load takes a solve of each policy.
MAX_LOADS = 50
#: Both are far above real traffic, so a larger value is a mistake.
MAX_DISPERSION, _MAX_RATE = 1000.0, 1e9
_SECONDS_PER = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_RATE = re.compile(r"(?P<low>[^/]*?)(?:\.\.(?P<high>[^/]*))?(?:/(?P<unit>s|m|min|h|d))?")
_EXAMPLES = "write jobs a second such as 2.5, another unit such as 90/m or 500/h, or a range such as 1..10"
_DEFAULT_UTILISATIONS = (0.05, 0.2, 0.4, 0.6, 0.8)
#: A trace's periods are ranked by their rate and cut into groups at these shares of the time.
_CUTS = (0.1, 0.35, 0.65, 0.9)


@dataclass(frozen=True, slots=True)
class SteadyLoad:
    #: Jobs a second, for each queue.
    rates: tuple[float, ...]
    dispersion: float = 1.0
    #: For a trace: how much of it is spent near this load.
    share_of_time: float | None = None

    @property
    def rate(self) -> float:
        return sum(self.rates)

    def busy_replicas(self, spec: QueueScalerSpec) -> float:
        return self.rate * spec.workload.service_time / spec.workload.concurrency


def loads_from_flags(spec: QueueScalerSpec, flags: Sequence[str], steps: int, dispersion: float) -> list[SteadyLoad]:
    """Each flag is a rate or a range, or else each is QUEUE=RATE and together they make one load or one range."""
    if not any("=" in flag for flag in flags):
        totals = [rate for flag in flags for rate in _rates(flag, steps)] or _default_rates(spec)
        if (queues := len(spec.queues) or 1) > 1:
            print("Each queue is given an equal part of the rate. --rate QUEUE=RATE sets them apart.", file=sys.stderr)
        rows = [(total / queues,) * queues for total in totals]
    else:
        columns = _by_queue(spec, [part for flag in flags for part in flag.split(",")], steps)
        rows = [tuple(row) for row in np.column_stack(np.broadcast_arrays(*columns)).tolist()]
    if len(rows) > MAX_LOADS:
        raise InputError(f"--rate asks for {len(rows)} loads, and the limit is {MAX_LOADS}: use fewer --steps")
    return [SteadyLoad(rates=row, dispersion=dispersion) for row in rows]


def loads_from_trace(spec: QueueScalerSpec, trace: Trace, dispersion: float | None) -> list[SteadyLoad]:
    """Levels from the quietest tenth of the trace to the busiest. How they were found is added to its notes."""
    step = max(spec.workload.startup_time, spec.poll_interval, trace.span / 1e6)
    span = max(trace.span, step)
    periods = max(1, int(span / max(300.0, 10 * step)))
    steps = max(1, round(span / periods / step))
    slot = np.minimum(trace.arrivals / span * (periods * steps), periods * steps - 1).astype(np.int64)
    counts = np.bincount(slot, minlength=periods * steps).reshape(periods, steps)
    queues = len(spec.queues) or 1
    indices = slot // steps * queues + (0 if trace.queues is None else trace.queues)
    rates = np.bincount(indices, minlength=periods * queues).reshape(periods, queues) * periods / span
    ranked = np.argsort(counts.sum(axis=1), kind="stable")
    loads = []
    for group in np.split(ranked, [round(cut * periods) for cut in _CUTS]):
        if len(group):
            mean_rates, burstiness = tuple(rates[group].mean(axis=0).tolist()), dispersion or _dispersion(counts[group])
            loads.append(SteadyLoad(rates=mean_rates, dispersion=burstiness, share_of_time=len(group) / periods))
    text = f"periods of {human_duration(span / periods)}, ranked by rate and averaged in {len(loads)} groups"
    trace.understanding.found("loads", text + ("" if dispersion else "; bursts measured in each"), "--dispersion")
    return loads


def _dispersion(counts: np.ndarray) -> float:
    """From the counts within each period, a row each. It is 1 unless chance alone would hardly explain it."""
    freedom = counts.size - len(counts)
    if not freedom or not counts.any():
        return 1.0
    measured = counts.var(axis=1, ddof=1).mean() / counts.mean()
    return min(MAX_DISPERSION, float(f"{measured:.2g}")) if measured > 1 + 3 * math.sqrt(2 / freedom) else 1.0


def _default_rates(spec: QueueScalerSpec) -> list[float]:
    print("No --rate or trace was given, so the loads are 5% to 80% of what maxReplicas serves.", file=sys.stderr)
    capacity = spec.max_replicas * spec.workload.concurrency / spec.workload.service_time
    return [float(f"{share * capacity:.2g}") for share in _DEFAULT_UTILISATIONS]


def _by_queue(spec: QueueScalerSpec, parts: Sequence[str], steps: int) -> list[list[float]]:
    names = [queue.name for queue in spec.queues] or ["default"]
    given: dict[str, list[float]] = {}
    for part in parts:
        name, equals, rate = part.strip().partition("=")
        if not equals:
            raise InputError(f"--rate {quoted(part)} names no queue, but others do: write QUEUE=RATE for each")
        if name not in names:
            raise InputError(f"--rate {quoted(part)}: the manifest has no such queue: use one of {', '.join(names)}")
        if name in given:
            raise InputError(f"--rate gives {name} twice: give each queue one rate or one range")
        given[name] = _rates(rate, steps)
    if missing := [name for name in names if name not in given]:
        raise InputError(f"--rate leaves out {', '.join(missing)}: add --rate {missing[0]}=RATE, with 0 if it is idle")
    return [given[name] for name in names]


def _rates(text: str, steps: int) -> list[float]:
    match = _RATE.fullmatch(text.strip()[:100])
    try:
        ends = [float(end) for end in match.group("low", "high") if end is not None] if match else [math.nan]
    except ValueError:
        ends = [math.nan]
    if not match or not all(0 <= end <= _MAX_RATE for end in ends):
        raise InputError(f"--rate {quoted(text)} is not a rate from 0 to {_MAX_RATE:,.0f}: {_EXAMPLES}")
    if len(ends) == 2:
        low, high = ends
        if low >= high:
            raise InputError(f"--rate {quoted(text)}: a range must rise: write the lower rate first")
        ends = (np.geomspace if high > 20 * low > 0 else np.linspace)(low, high, steps).tolist()
    return [end / _SECONDS_PER[match["unit"] or "s"] for end in ends]
