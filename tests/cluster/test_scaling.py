"""What scaling needs of the real controllers and of the chart's rights, beyond a plain rise and fall."""

import pytest

from tests.cluster.support.pools import POOL, POOL_RIGHTS, add_pool, pools_path
from tests.cluster.support.tenant import Tenant
from tests.support.worker import create_group, stream_source

pytestmark = pytest.mark.cluster


def test_it_stands_back_from_a_target_until_its_hpa_is_gone(tenant):
    tenant.install()
    tenant.start_operator()
    tenant.add_fleet("workers", working=False)
    target = {"apiVersion": "apps/v1", "kind": "Deployment", "name": "workers"}
    rival = {"metadata": {"name": "keda"}, "spec": {"scaleTargetRef": target, "maxReplicas": 3}}
    tenant.api.create(tenant.path("horizontalpodautoscalers"), rival)
    tenant.push("workers")
    tenant.add_counting_scaler("workers")
    tenant.wait_for_state("workers", "RivalAutoscaler")
    assert tenant.replicas("workers") == 0
    tenant.api.delete(tenant.path("horizontalpodautoscalers", "keda"))
    tenant.wait_for_replicas("workers", 1)


def test_it_scales_a_custom_resource_from_a_queue_whose_url_is_in_a_secret(tenant):
    tenant.install(*POOL_RIGHTS)
    tenant.start_operator()
    add_pool(tenant, "workers")
    tenant.api.create(tenant.path("secrets"), {"metadata": {"name": "redis"}, "stringData": {"url": tenant.redis_url}})
    create_group(tenant.redis, "workers")
    tenant.push("workers", 3)
    source = {"urlSecretRef": {"name": "redis", "key": "url"}, "stream": stream_source("", "workers")["stream"]}
    tenant.add_scaler("workers", scaleTargetRef=POOL | {"name": "workers"}, queues=[{"redis": source}], maxWait="2s")
    tenant.wait_for(lambda: tenant.api.get(f"{pools_path(tenant)}/workers")["spec"]["size"] > 0, "the pool to grow")


def test_a_shard_by_namespace_scales_the_listed_namespaces_and_no_other(tenant, tmp_path_factory):
    listed, unlisted = (
        tenant.enter_context(Tenant(tenant.plane, f"{tenant.namespace}-{name}", tmp_path_factory.mktemp(name)))
        for name in ("listed", "unlisted")
    )
    tenant.install(f"watch.namespaces={{{tenant.namespace},{listed.namespace}}}")
    tenant.start_operator()
    for each in (unlisted, listed, tenant):
        each.add_fleet("workers", working=False)
        each.add_counting_scaler("workers")
        each.push("workers")
    for each in (listed, tenant):
        each.wait_for_replicas("workers", 1)
    assert (unlisted.replicas("workers"), unlisted.status("workers")) == (0, {})
