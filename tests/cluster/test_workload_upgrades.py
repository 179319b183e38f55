"""What docs/gitops.md says of Helm upgrading a workload whose replicas the operator has set."""

import pytest
import yaml

from tests.cluster.support.oldest import helm_3
from tests.cluster.support.tenant import workload

pytestmark = pytest.mark.cluster

#: What the workload's chart asks for, and what the scaler does. Neither is Kubernetes' default of 1.
IN_THE_CHART, SCALED = 2, 5


def chart_of(folder, name, replicas):
    """With `replicas` as None, the chart leaves the field out."""
    deployment = workload(name, replicas)
    if replicas is None:
        del deployment["spec"]["replicas"]
    (folder / "templates").mkdir(parents=True, exist_ok=True)
    (folder / "Chart.yaml").write_text("{apiVersion: v2, name: workers, version: 1.0.0}")
    (folder / "templates/deployment.yaml").write_text(yaml.safe_dump(deployment))
    return folder


def test_helm_4_refuses_a_chart_with_replicas_and_each_way_out_does_as_the_manual_says(tenant):
    programs = {3: helm_3(), 4: tenant.plane.binary("helm")}
    # By release: Helm's version, the upgrade's flags, the replicas in the upgraded chart, and the replicas after it.
    upgrades = {
        "left-out": (4, [], None, SCALED),
        "forced": (4, ["--force-conflicts"], IN_THE_CHART, IN_THE_CHART),
        "client-side": (4, ["--server-side=false"], IN_THE_CHART, IN_THE_CHART),
        "kept-with-3": (3, [], IN_THE_CHART, IN_THE_CHART),
        "left-out-with-3": (3, [], None, 1),
    }

    def helm(version, name, replicas, *flags):
        chart = chart_of(tenant.folder / "workers", name, replicas)
        tenant.plane.helm(
            "upgrade", name, chart, "--install", "-n", tenant.namespace, *flags, program=programs[version]
        )

    def replicas_of(name):
        return tenant.api.get(tenant.path("deployments", name))["spec"]["replicas"]

    tenant.install()
    with tenant.start_operator():  # Stopped afterwards, so that it does not undo what Helm does.
        for name, (version, *_) in upgrades.items():
            helm(version, name, IN_THE_CHART)
            tenant.add_scaler(name, minReplicas=SCALED, maxReplicas=SCALED)
        tenant.wait_for(lambda: all(replicas_of(name) == SCALED for name in upgrades), "every workload to be scaled")

    for name, (version, flags, replicas, expected) in upgrades.items():
        if version == 4:
            with pytest.raises(AssertionError, match=r'conflict with "queuescaler" with subresource "scale"'):
                helm(version, name, IN_THE_CHART)
        helm(version, name, replicas, *flags)
        assert replicas_of(name) == expected, name
