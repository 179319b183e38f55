"""What the engine asks of a scaling rule."""

from typing import Protocol, TypeVar

from policies.solutions import Solutions
from policies.types import Estimates, Goal, Plan, Proposal, Sample

Memory = TypeVar("Memory")


class Rule(Protocol[Memory]):
    """A rule is immutable. What it carries between polls is its memory: a small frozen record of plain values."""

    @property
    def memory_type(self) -> type[Memory]:
        """The class of the memory, which tells it from that of an earlier policy."""

    def propose(
        self, memory: Memory | None, sample: Sample, estimates: Estimates, goal: Goal, solutions: Solutions
    ) -> tuple[Memory, Proposal]:
        """Never raises. While a solution is missing, it proposes something safe that does not shrink the fleet."""

    def plan(self, memory: Memory | None, estimates: Estimates, goal: Goal, solutions: Solutions) -> Plan | None:
        """The thresholds in force, or with no memory those for a steady load. None while they are being solved."""
