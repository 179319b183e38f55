"""What a person sees through the real kubectl."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from controller.engine.messages import timestamp

pytestmark = pytest.mark.cluster


def kubectl(tenant, *arguments):
    return tenant.plane.kubectl(*arguments, "--namespace", tenant.namespace).stdout


def row(tenant, name, *options):
    """A scaler's cells in `kubectl get`, by their headings."""
    header, line = kubectl(tenant, "get", "qs", name, *options).splitlines()
    starts = [match.start() for match in re.finditer(r"\S+", header)]
    cells = (line[start:end].strip() for start, end in zip(starts, [*starts[1:], None], strict=True))
    return dict(zip(header.split(), cells, strict=True))


def test_kubectl_shows_a_missing_target_a_full_quota_and_a_stopped_operator(tenant):
    tenant.install()
    operator = tenant.start_operator()
    tenant.add_counting_scaler("workers")
    tenant.wait_for_state("workers", "TargetNotFound")
    assert row(tenant, "workers")["STATE"] == "TargetNotFound"
    assert row(tenant, "workers", "-o", "wide")["MESSAGE"].startswith("Deployment workers: ")

    # This control plane runs no quota controller, so the test gives the quota the status that admission reads.
    quota = tenant.path("resourcequotas", "small")
    tenant.api.create(tenant.path("resourcequotas"), {"metadata": {"name": "small"}, "spec": {"hard": {"pods": "2"}}})
    tenant.api.patch(f"{quota}/status", {"status": {"hard": {"pods": "2"}, "used": {"pods": "0"}}})
    tenant.add_fleet("workers", working=False)
    tenant.push("workers", 3)
    tenant.wait_for(lambda: tenant.status("workers").get("readyReplicas") == 2, "the pods that fit")
    tenant.wait_for_state("workers", "QuotaExceeded")
    assert row(tenant, "workers").items() >= {"READY": "False", "STATE": "QuotaExceeded", "DESIRED": "3"}.items()
    assert "exceeded quota: small" in row(tenant, "workers", "-o", "wide")["MESSAGE"]

    first = kubectl(tenant, "describe", "qs", "workers").partition("\nStatus:\n")[2].partition("  Conditions:")[0]
    assert len(first.splitlines()) <= 10
    assert re.search(r"(?s)exceeded quota: small.*2 of 3 ready.*3 waiting", first), first

    tenant.api.delete(quota)
    tenant.push("workers")
    tenant.wait_for_state("workers", "Active")

    operator.close()
    updated = datetime.fromisoformat(tenant.status("workers")["lastUpdateTime"])
    assert abs(datetime.now(UTC) - updated) < timedelta(minutes=5)
    hours_ago = timestamp((updated - timedelta(hours=9)).timestamp())
    tenant.api.patch(tenant.path("queuescalers", "workers", "status"), {"status": {"lastUpdateTime": hours_ago}})
    assert row(tenant, "workers")["UPDATED"] == "9h"
