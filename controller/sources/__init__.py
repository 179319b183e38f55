"""Reads queues from brokers. Every source reports the same four quantities, and what it cannot tell is unknown.

One `Connections` serves the process; each scaler has a `Reader`, whose `read` gives a `Reading`.
"""

from controller.sources.failure import Cause, Failure, SourceError, SourceWarning
from controller.sources.net.access import AccessPolicy
from controller.sources.net.connections import Connections
from controller.sources.reader import Reader
from controller.sources.reading import Reading
from controller.sources.secrets import ReadSecret

Caveat = SourceWarning  # The name that the first release gave it.

__all__ = [
    "AccessPolicy",
    "Cause",
    "Caveat",
    "Connections",
    "Failure",
    "ReadSecret",
    "Reader",
    "Reading",
    "SourceError",
]
