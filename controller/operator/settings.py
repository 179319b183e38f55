"""What an administrator chooses for one operator process, and the clock that it runs on."""

import hashlib
import os
import socket
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from controller.sources import AccessPolicy


@dataclass(frozen=True, slots=True)
class Clock:
    """The scalers' clock. `now` gives seconds since the epoch, and advances `speed` times as fast as real time.

    Leases, watches and request timeouts stay on real time.
    """

    now: Callable[[], float] = time.time
    speed: float = 1.0

    def elapsed(self) -> float:
        """Seconds from an arbitrary start, for intervals: unlike `now`, it never steps."""
        return time.monotonic() * self.speed


def _identity() -> str:
    # Unique to the process: a restarted container must not take its predecessor's Lease for its own.
    return f"{os.environ.get('POD_NAME') or socket.gethostname()}_{uuid.uuid4().hex[:8]}"


@dataclass(frozen=True, slots=True)
class Settings:
    """The flags of `queuescaler run`, which documents them."""

    kubeconfig: Path | None = None
    context: str | None = None
    namespaces: tuple[str, ...] = ()
    selector: str = ""
    leader_election: bool = True
    lease_name: str | None = None
    lease_namespace: str | None = None
    lease_duration: float = 15.0
    identity: str = field(default_factory=_identity)
    address: str = "127.0.0.1"
    port: int = 8080
    watch_timeout: float = 30.0
    write_budget: float = 50.0
    journal: Path | None = None
    access: AccessPolicy = field(default_factory=AccessPolicy)

    @property
    def stale_after(self) -> float:
        """The seconds of silence after which a watch is broken. It is renewed at each timeout, and may miss one."""
        return 2 * self.watch_timeout + 15

    @property
    def lease(self) -> str:
        """The name of this shard's Lease."""
        if self.lease_name or not (self.namespaces or self.selector):
            return self.lease_name or "queuescaler"
        shard = f"{sorted(set(self.namespaces))} {sorted(self.selector.replace(' ', '').split(','))}"
        return f"queuescaler-{hashlib.sha256(shard.encode()).hexdigest()[:10]}"
