"""Leader election by a Lease, on the local monotonic clock alone.

With a duration of 15 s, the leader starts no write later than 10 s after it began its last successful renewal, and
gives a write up after 4 s. A standby waits 15 s from when it saw that renewal. So their writes cannot overlap,
however their wall clocks differ and however long the leader was frozen.
"""

import asyncio
import logging
import math
import time
from datetime import UTC, datetime

from controller.operator.kube.api import LEASES, ApiError, Json, KubernetesApi

#: As shares of the duration: the timeout of a write, how long a renewal is trusted, the time between renewals, and
#: the time between a standby's checks.
WRITE_SHARE = 4 / 15
_TRUST_SHARE = 10 / 15
_RENEW_SHARE = 2 / 15
_CHECK_SHARE = 0.5 / 15
_RELEASE_ATTEMPTS = 3

logger = logging.getLogger(__name__)


class Lease:
    """`api` must not check leadership: the Lease is the one thing that a standby writes."""

    def __init__(self, api: KubernetesApi, namespace: str, name: str, identity: str, duration: float) -> None:
        self._api = api
        self._namespace = namespace
        self._name = name
        self._identity = identity
        self._duration = duration
        self._lease: Json | None = None
        self._changed = 0.0
        self._trusted_until = -math.inf
        #: Why the Lease cannot be read or written, while that is so.
        self.problem: str | None = None
        #: Grows whenever leadership begins after a break, however short: another may have led in between.
        self.acquisitions = 0

    def is_held(self) -> bool:
        return time.monotonic() < self._trusted_until

    async def run(self) -> None:
        while True:
            try:
                await self._try_to_hold()
                self.problem = None
                pause = self._duration * (_RENEW_SHARE if self.is_held() else _CHECK_SHARE)
            except ApiError as error:
                problem = f"cannot use the Lease {self._namespace}/{self._name}: {error}"
                if error.status != 409 and problem != self.problem:
                    logger.warning("Not ready: %s", problem)
                    self.problem = problem
                pause = max(min(error.retry_after, self._duration * _RENEW_SHARE), self._duration * _CHECK_SHARE)
            await asyncio.sleep(pause)

    async def release(self) -> None:
        """Lets a standby take over at once. Call it when `run` has ended and no other write is under way."""
        self._trusted_until = -math.inf
        await self._api.drain()
        if self._holder != self._identity:
            return
        for attempt in range(1, _RELEASE_ATTEMPTS + 1):
            try:
                await self._read()
                if self._lease is not None and self._holder == self._identity:
                    await self._replace(self._lease, {"holderIdentity": ""})
            except ApiError as error:
                if error.status == 409 and attempt < _RELEASE_ATTEMPTS:
                    continue
                logger.warning("Could not release the Lease, so it will run out: %s", error)
            return

    @property
    def _holder(self) -> str:
        return str(self._lease["spec"].get("holderIdentity") or "") if self._lease else ""

    async def _try_to_hold(self) -> None:
        before = self._holder
        await self._read()
        spec = self._lease["spec"] if self._lease else {}
        began = time.monotonic()
        if self._holder == self._identity:
            claim: Json = {}
        else:
            self._trusted_until = -math.inf
            # A Lease that was deleted under another holder still counts: that holder may not have noticed yet.
            bound = self._holder or (self._lease is None and self._changed and before != self._identity)
            if bound and began - self._changed < (spec.get("leaseDurationSeconds") or self._duration):
                if self._holder not in (before, ""):
                    logger.info("Standing by: %s holds the Lease %s", self._holder, self._name)
                return
            claim = {"acquireTime": _now(), "leaseTransitions": spec.get("leaseTransitions", -1) + 1}
        claim |= {
            "holderIdentity": self._identity,
            "leaseDurationSeconds": math.ceil(self._duration),
            "renewTime": _now(),
        }
        if self._lease is None:
            lease = {"apiVersion": LEASES.api_version, "kind": "Lease", "metadata": {"name": self._name}, "spec": claim}
            self._lease = await self._api.write("POST", LEASES.at(self._namespace), lease)
        else:
            await self._replace(self._lease, claim)
        if not self.is_held():
            self.acquisitions += 1
        self._trusted_until = began + self._duration * _TRUST_SHARE

    async def _read(self) -> None:
        try:
            lease = await self._api.get(LEASES.at(self._namespace, self._name), timeout=self._duration * WRITE_SHARE)
            lease.setdefault("spec", {})
        except ApiError as error:
            if error.status != 404:
                raise
            lease = None
        if (lease and lease["spec"]) != (self._lease and self._lease["spec"]):
            self._changed = time.monotonic()
        self._lease = lease

    async def _replace(self, lease: Json, changes: Json) -> None:
        path = LEASES.at(self._namespace, self._name)
        self._lease = await self._api.write("PUT", path, lease | {"spec": lease["spec"] | changes})


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
