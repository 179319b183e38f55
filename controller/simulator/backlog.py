"""The waiting jobs of several weighted queues, with the methods of `deque` that are used for a single queue."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain
from random import Random


class WeightedBacklog:
    """Each queue is first in, first out. A free worker picks among the queues that have jobs at random, in
    proportion to weight, or with `times_length` to weight times the number of jobs waiting."""

    def __init__(self, queue_of: Sequence[int], weights: Sequence[float], times_length: bool, random: Random) -> None:
        self.queues: list[deque[int]] = [deque() for _ in weights]
        self._queue_of = queue_of
        self._weighted = list(zip(self.queues, weights, strict=True))
        self._times_length = times_length
        self._random = random.random
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(self.queues)

    def append(self, job: int) -> None:
        self.queues[self._queue_of[job]].append(job)
        self._length += 1

    def appendleft(self, job: int) -> None:
        self.queues[self._queue_of[job]].appendleft(job)
        self._length += 1

    def popleft(self) -> int:
        # In one pass: each queue takes the choice over with the probability of its share of the total so far.
        total, chosen = 0.0, self.queues[0]
        for queue, weight in self._weighted:
            if queue:
                share = weight * len(queue) if self._times_length else weight
                total += share
                if share == total or self._random() * total < share:
                    chosen = queue
        self._length -= 1
        return chosen.popleft()
