"""What a ladder is optimised for, in terms that scalers with different units have in common."""

from typing import NamedTuple


class LadderParameters(NamedTuple):
    """Time is counted in service times, and money in what a replica costs for one service time."""

    min_replicas: int
    max_replicas: int
    concurrency: int
    startup: float
    poll: float
    waiting_price: float
    #: Starting a replica and stopping it later, beyond paying for it while it starts.
    switching_price: float
    dispersion: float = 1.0

    @property
    def pool(self) -> tuple[int, int, int]:
        return self[:3]

    @property
    def capacity(self) -> int:
        return self.max_replicas * self.concurrency

    @property
    def order_price(self) -> float:
        """All that one more replica costs before it serves a job."""
        return self.startup + self.switching_price
