"""Matches the series of a trace to the user's choice and to the manifest's queues."""

import re
from collections.abc import Sequence

from controller.spec import InputError
from controller.traces.messages import listed, quoted

_LABEL = re.compile(r'(\w+)="([^"]*)"')


def find_series(available: Sequence[str], wanted: str, flag: str) -> str:
    """The series with this name in any letter case, or the only one whose name holds this text."""
    folded = wanted.casefold()
    for fits in (lambda name: name == wanted, lambda name: name.casefold() == folded, lambda n: folded in n.casefold()):
        if len(found := [name for name in available if fits(name)]) == 1:
            return found[0]
    problem = "fits several series" if found else "fits no series"
    raise InputError(f"{flag} {quoted(wanted)} {problem}: give one of {listed(found or available, 20)}")


def assign_queues(available: Sequence[str], queues: Sequence[str], declared: Sequence[str]) -> dict[str, int]:
    """The queue of each series that --queue assigns or whose name gives it away."""
    assigned = {name: place for name in available if (place := _queue_named_in(name, queues)) is not None}
    for pair in declared:
        queue, equals, wanted = pair.partition("=")
        if not equals or queue not in queues:
            raise InputError(f"--queue takes QUEUE=SERIES, where QUEUE is in the manifest: {listed(queues) or 'none'}")
        assigned[find_series(available, wanted, "--queue")] = queues.index(queue)
    return assigned


def _queue_named_in(name: str, queues: Sequence[str]) -> int | None:
    labels = _LABEL.findall(name)
    if labels:
        # `namespace="default"` does not name the queue `default`.
        words = [value for key, value in labels if re.search("queue|topic|stream|key|list", key, re.IGNORECASE)]
    else:
        words = [name, *re.split(r"[\s:/()]+", name)]
    folded = {word.casefold() for word in words}
    found = [place for place, queue in enumerate(queues) if queue.casefold() in folded]
    return found[0] if len(found) == 1 else None


def unassigned(series: Sequence[str], queues: Sequence[str]) -> InputError:
    return InputError(
        f"the manifest's queues are {listed(queues)}, but the trace has {listed(series)}: "
        "pass --queue QUEUE=SERIES for each, or keep only some with --series"
    )
