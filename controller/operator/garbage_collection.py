"""Runs Python's garbage collector on a timer, so that its pauses stay short however many scalers there are.

Python starts a collection by the net growth in objects. Each poll replaces a scaler's state and adds nothing, so by
then every state is young again, and even a young collection stops all polls: for up to a second with 5,000 scalers.
"""

import asyncio
import gc
import sys

#: In seconds. A young collection then looks over the work of a hundred polls at most, in a few milliseconds.
_YOUNG_INTERVAL = 0.1
#: Young collections between two looks at the size of the heap.
_YOUNG_COLLECTIONS = 20
#: Few cycles outlive a young collection. They are freed once the heap has grown by this factor.
_GROWTH = 1.2


async def collect_garbage() -> None:
    """For the whole process, until it is cancelled. Start it once the imports are done."""
    gc.freeze()  # What the imports made never dies.
    gc.disable()
    try:
        blocks = sys.getallocatedblocks()
        while True:
            for _ in range(_YOUNG_COLLECTIONS):
                await asyncio.sleep(_YOUNG_INTERVAL)
                gc.collect(0)
            if sys.getallocatedblocks() > _GROWTH * blocks:
                gc.collect()
                blocks = sys.getallocatedblocks()
    finally:
        gc.enable()
