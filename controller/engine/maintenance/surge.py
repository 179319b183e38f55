"""Adds replicas for a round, and holds the round until they, and the replacements so far, are ready."""

from dataclasses import replace
from typing import NamedTuple

from controller.engine.maintenance.round import Round, failed
from controller.engine.messages import counted, listed
from controller.engine.observation import Observation
from controller.spec.duration import format_duration
from controller.spec.maintenance import Maintenance


class Fleet(NamedTuple):
    """The target as a round sees it."""

    #: The replicas that would run without the round.
    base: int
    ready: int
    #: Unvisited pods that are not ready. They are no fault of the round's, and no use to it.
    unready: int
    floor: int
    #: The most replicas that the round may have added at one time.
    room: int


def fleet_of(round_: Round, observation: Observation, rules: Maintenance, largest: int) -> Fleet:
    """`largest` is the most replicas that may run."""
    base = round_.surge_to - round_.added if round_.added else observation.replicas
    ready = min(observation.ready_replicas, observation.replicas)
    if observation.pods is not None:
        ready = min(ready, sum(pod.ready for pod in observation.pods))
    if round_.dry_run:  # it orders nothing, so what it adds counts as ready
        ready += max(0, round_.surge_to - observation.replicas)
    unready = sum(not pod.ready for pod in round_.unvisited(observation.pods))
    return Fleet(
        base=base, ready=ready, unready=unready, floor=rules.floor(base), room=room_above(base, rules, largest)
    )


def room_above(base: int, rules: Maintenance, largest: int) -> int:
    room = max(0, largest - base)
    return room if rules.extra_replicas is None else min(room, rules.extra_replicas)


def with_surge(round_: Round, base: int, added: int) -> Round:
    """The round, keeping `added` replicas above `base`. Growth is expected to become ready."""
    surge_to = base + added if added else 0
    expected = surge_to if surge_to > round_.surge_to else min(round_.expected, base + added)
    return replace(round_, surge_to=surge_to, added=added, expected=expected)


def follow_scaling(round_: Round, observation: Observation, rules: Maintenance, largest: int) -> Round:
    """A fleet that has outgrown the surge has none, and a limit that has been lowered holds for the surge too."""
    base, added = round_.surge_to - round_.added, round_.added
    if not added or observation.replicas > max(round_.surge_to, round_.replicas):
        base, added = observation.replicas, 0
    elif not round_.is_under_way(observation.time):
        added = min(added, max(0, observation.replicas - base))
    elif observation.replicas > round_.replicas:  # scaleOut may order it in steps, and each has its time to start
        round_ = replace(round_, short_since=observation.time)
    round_ = replace(round_, replicas=observation.replicas)
    return with_surge(round_, base, min(added, room_above(base, rules, largest)))


def await_pods(round_: Round, observation: Observation, fleet: Fleet, rules: Maintenance) -> Round:
    """Notes since when expected pods have not been ready, and between vacations fails the round after `timeout`."""
    time = observation.time
    if round_.dry_run or fleet.ready + fleet.unready >= round_.expected:
        is_proved = round_.is_proved or _is_proved(round_, observation, rules)
        if is_proved or not (round_.added and rules.action == "Evict"):
            return replace(round_, short_since=None, is_proved=is_proved)
    if round_.short_since is None:
        return replace(round_, short_since=time)
    if round_.vacation is not None or time - round_.short_since < rules.timeout:
        return round_
    within = f"within {format_duration(rules.timeout)}"
    if observation.replicas < round_.surge_to:
        return failed(round_, f"the target was not scaled to {round_.surge_to} {within}")
    unvisited = round_.unvisited(observation.pods)
    names = [pod.name for pod in observation.pods or () if not pod.ready and pod not in unvisited]
    which = listed(names) if names else counted(max(1, round_.expected - fleet.ready - fleet.unready), "new pod")
    advice = ". If the cluster has no room for more, set extraReplicas: 0" * (round_.added > 0 and not round_.visited)
    return failed(round_, f"{which} did not become ready {within}{advice}")


def _is_proved(round_: Round, observation: Observation, rules: Maintenance) -> bool:
    """For Evict a new pod must be ready. Where that cannot be seen, a whole fleet after a surge or a visit shows it."""
    if rules.action != "Evict":
        return round_.visited > 0
    if round_.pending is None or round_.dry_run or rules.repeat:
        return round_.visited > 0 or round_.added > 0
    old = sum(pod.ready for pod in round_.unvisited(observation.pods))
    return sum(pod.ready for pod in observation.pods or ()) > old


def answer_refusal(round_: Round, observation: Observation, fleet: Fleet, rules: Maintenance) -> Round:
    """Adds a replica when a disruption budget refused an eviction although no pod was on its way."""
    report, vacation = observation.vacation, round_.vacation
    if not (report and vacation and report.id == vacation.id and report.refused) or round_.short_since is not None:
        return round_
    most = min(fleet.room, round_.batch_size) if rules.extra_replicas is None else fleet.room
    is_whole = fleet.ready + fleet.unready >= max(observation.replicas, round_.surge_to)
    return with_surge(round_, fleet.base, round_.added + 1) if is_whole and round_.added < most else round_
