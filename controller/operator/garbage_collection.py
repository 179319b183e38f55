"""Sets Python's garbage collector for a process with a large heap, which stops every poll while it is looked over."""

import gc
import sys

#: A collection comes once the objects have grown by this share of the heap's blocks. Each poll replaces a scaler's
#: state, so even a young collection looks over all the states: for 0.3 s with 5,000 scalers. Polls leave no cycles.
_GROWTH = 1 / 12


def collect_rarely() -> None:
    """For the whole process. Call it once the imports are done."""
    gc.freeze()  # What the imports made never dies.
    _set_threshold("stop", {})
    if _set_threshold not in gc.callbacks:
        gc.callbacks.append(_set_threshold)


def _set_threshold(phase: str, _: dict[str, int]) -> None:
    if phase == "stop":
        gc.set_threshold(max(10_000, int(_GROWTH * sys.getallocatedblocks())))
