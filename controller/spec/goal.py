"""The schema of what a scaler optimises for: `costs`, or a waiting-time `objective`."""

from pydantic import Field

from controller.spec.base import ManifestBlock, Price
from controller.spec.duration import PositiveDuration


class Costs(ManifestBlock):
    """Prices in any one currency. Only their ratios affect the thresholds."""

    replica_per_hour: float = Field(default=1.0, ge=1e-9, le=1e12)
    """What one replica costs per hour, starting and draining included."""
    waiting_job_per_hour: float | None = Field(default=None, ge=1e-9, le=1e12)
    """What one job waiting for an hour costs. With neither this nor an objective, it equals replicaPerHour."""
    replica_start: Price | None = None
    """What starting a replica costs, beyond paying for it while it starts. Left out, it is the price of a replica for
    2 minutes, or for ten times startupTime plus pollInterval if that is shorter. 0 makes starts free."""
    replica_stop: Price = 0.0
    """What stopping a replica costs."""
    standby_per_hour: Price = 0.0
    """What each replica below maxReplicas costs per hour while it is off, such as reserved capacity."""
    lost_job: Price = 0.0
    """What a job turned away from a full queue costs. It counts only with policy.shiftedN.capacity."""


class Objective(ManifestBlock):
    """A waiting-time goal, in place of a waiting price: the cheapest plan that meets it is used."""

    wait: PositiveDuration
    """How long a job may wait before a worker takes it."""
    percentile: float = Field(default=95.0, ge=1, le=99.99)
    """The percentage of jobs that must wait no longer."""
