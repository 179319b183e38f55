"""A fleet of one size. Its driver is the base `Driver`, which never acts."""

from dataclasses import dataclass

from controller.spec import InputError
from controller.spec.base import REPLICA_LIMIT


@dataclass(frozen=True, slots=True)
class FixedFleet:
    """The same number of replicas from start to end."""

    replicas: int

    def __post_init__(self) -> None:
        if not 1 <= self.replicas <= REPLICA_LIMIT:
            raise InputError(f"a fixed fleet needs between 1 and {REPLICA_LIMIT} replicas")
