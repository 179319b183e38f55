"""The schema of `policy`: the choice of scaling rule, and thresholds pinned by hand."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from controller.spec.base import REPLICA_LIMIT, ManifestBlock, ReplicaCount
from controller.spec.duration import Duration

#: The longest pinned ladder. The API server budgets a CEL rule by the longest list that it can be given.
MAX_STEPS = 100


class ShiftedN(ManifestBlock):
    """L replicas always on, M once N jobs are present, and back to L when L replicas can hold the rest."""

    always_on: ReplicaCount | None = None
    """L. The optimiser picks it unless it is set."""
    threshold: int | None = Field(default=None, ge=1, le=1_000_000)
    """N, in jobs present. The optimiser picks it unless it is set."""
    upper_replicas: int | None = Field(default=None, ge=1, le=REPLICA_LIMIT)
    """M. The optimiser picks it unless it is set, and then goes beyond it for a large backlog. With threshold set, or
    a method other than Exact, the default is maxReplicas. Only maxWait takes the fleet above a value that is set."""
    method: Literal["Exact", "Instant", "ClosedForm"] = "Exact"
    """How N is found. Exact allows for the start-up time. Instant is the exact optimum of Saffer's model, which has
    none. ClosedForm uses his formulas where their conditions hold, and Exact elsewhere."""
    capacity: int | None = Field(default=None, ge=1, le=1_000_000)
    """The most jobs that the queue and the workers hold together, if the broker turns further ones away."""


class Step(ManifestBlock):
    """One step of a pinned ladder."""

    waiting: int = Field(ge=1, le=1_000_000_000)
    """The step is taken once at least this many jobs wait."""
    replicas: int = Field(ge=1, le=REPLICA_LIMIT)
    """The fleet that the step orders."""


class MultiThreshold(ManifestBlock):
    """A ladder pinned by hand, as in Potempa's model. Leave it out to have the thresholds computed."""

    steps: list[Step] = Field(min_length=1, max_length=MAX_STEPS)
    """The steps, with both waiting and replicas rising from each to the next."""
    idle_time: Duration = 60.0
    """How long a replica stays idle before it is removed."""

    @model_validator(mode="after")
    def _steps_rise(self) -> Self:
        for index, (lower, upper) in enumerate(pairwise(self.steps), start=1):
            if upper.waiting <= lower.waiting or upper.replicas <= lower.replicas:
                raise ValueError(f"steps[{index}] must have more waiting and more replicas than steps[{index - 1}]")
        return self


class Policy(ManifestBlock):
    """The scaling rule."""

    type: Literal["MultiThreshold", "ShiftedN"] = "MultiThreshold"
    """MultiThreshold is a ladder of up and down thresholds. ShiftedN switches between two fleet sizes."""
    multi_threshold: MultiThreshold | None = None
    """Pins the ladder by hand."""
    shifted_n: ShiftedN | None = None
    """Settings for ShiftedN."""

    @property
    def is_pinned(self) -> bool:
        """Whether the thresholds are the user's own."""
        return bool(self.multi_threshold or (self.shifted_n and self.shifted_n.threshold))

    @model_validator(mode="after")
    def _block_matches_type(self) -> Self:
        if self.shifted_n is not None and self.type != "ShiftedN":
            raise ValueError("shiftedN is set but type is MultiThreshold: set type: ShiftedN, or remove the block")
        if self.multi_threshold is not None and self.type != "MultiThreshold":
            raise ValueError("multiThreshold is set but type is ShiftedN: change the type, or remove the block")
        return self
