"""What the chart's values do, and what its ServiceAccount may and may not do."""

import json
import subprocess
import tomllib

import pytest
import yaml

from controller.operator.settings import Settings
from tests.cluster.support.binaries import KUBERNETES_VERSION, binary
from tests.cluster.support.control_plane import CHART, ROOT
from tests.support.parts import require

EVERYTHING = {
    "crd": {"install": False},
    "image": {"repository": "registry.example/queuescaler", "digest": "sha256:" + "0" * 64},
    "imagePullSecrets": [{"name": "registry"}],
    "watch": {"selector": "shard in (a, b),!paused"},
    "sources": {"allowedHosts": ["*.svc", "192.0.2.0/24"], "allowLinkLocal": True, "cloudIdentityNamespaces": ["*"]},
    "rbac": {
        "userRoles": False,
        "secrets": {"names": ["broker"]},
        "maintenance": {"jobs": True},
        "scaleTargets": [{"apiGroup": "argoproj.io", "resource": "rollouts"}],
    },
    "serviceAccount": {"name": "other", "annotations": {"role": "reader"}},
    "podDisruptionBudget": {"maxUnavailable": "50%"},
    "monitoring": {"dashboard": {"enabled": True, "annotations": {"folder": "Queues"}}},
    "writeBudget": 7.5,
    "podLabels": {"team": "platform"},
    "podAnnotations": {"note": "yes"},
    "priorityClassName": "system-cluster-critical",
    "nodeSelector": {"pool": "system"},
    "tolerations": [{"operator": "Exists"}],
    "topologySpreadConstraints": [
        {"maxSkew": 1, "topologyKey": "zone", "whenUnsatisfiable": "DoNotSchedule", "labelSelector": {}}
    ],
    "extraArgs": ["--lease-duration=30s"],
    "extraEnv": [{"name": "TZ", "value": "UTC"}],
    "extraVolumes": [{"name": "journal", "emptyDir": {}}],
    "extraVolumeMounts": [{"name": "journal", "mountPath": "/journal"}],
}


def helm_template(*options):
    command = [binary("helm"), "template", "blue", CHART, f"--kube-version={KUBERNETES_VERSION}", *options]
    return subprocess.run(command, capture_output=True, text=True)


def rendered(*settings, options=()):
    result = helm_template("--set=crd.install=false", *options, *(f"--set={setting}" for setting in settings))
    assert result.returncode == 0, result.stderr
    return {document["kind"]: document for document in yaml.safe_load_all(result.stdout) if document}


def may(tenant, verb, resource, namespace=None, account="queuescaler", name=""):
    """`resource` is written like deployments.apps/scale."""
    resource, _, subresource = resource.partition("/")
    resource, _, group = resource.partition(".")
    attributes = {"verb": verb, "group": group, "resource": resource, "subresource": subresource, "name": name}
    review = {
        "user": f"system:serviceaccount:{tenant.namespace}:{account}",
        "resourceAttributes": attributes | {"namespace": namespace or tenant.namespace},
    }
    return tenant.api.create("/apis/authorization.k8s.io/v1/subjectaccessreviews", {"spec": review})["status"][
        "allowed"
    ]


def test_the_chart_and_the_package_have_one_version():
    chart = yaml.safe_load((CHART / "Chart.yaml").read_text())
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert chart["version"] == chart["appVersion"] == version


def test_the_chart_and_the_operator_have_one_default_write_budget():
    assert yaml.safe_load((CHART / "values.yaml").read_text())["writeBudget"] == Settings().write_budget


@pytest.mark.real
@pytest.mark.parametrize(
    "command", ["hadolint Dockerfile", "shellcheck scripts/image.sh deploy/quickstart/up.sh"], ids=["image", "scripts"]
)
def test_the_linter_finds_nothing(command):
    linter, *files = command.split()
    result = subprocess.run([require(linter), *files], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


@pytest.mark.cluster
def test_helm_lint_finds_nothing(plane):
    plane.helm("lint", "--strict", f"--kube-version={KUBERNETES_VERSION}", CHART)


@pytest.mark.cluster
@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("replicaCount=3", "replicaCount"),
        ("watch.namespaces=shop", "namespaces"),
        ("log.format=xml", "format"),
        ("writeBudget=0", "writeBudget"),
        ("image.tag=1234567890123456789", "tag"),
        ("serviceAccount.create=false", "serviceAccount.name"),
    ],
)
def test_a_wrong_value_is_refused_by_name(setting, named):
    result = helm_template(f"--set={setting}")
    assert result.returncode != 0 and named in result.stderr


@pytest.mark.cluster
@pytest.mark.parametrize(
    ("options", "of_pod", "of_container"),
    [
        ([], {}, {"runAsGroup": 65532}),
        (["--api-versions=security.openshift.io/v1"], {}, {}),
        (["--set=podSecurityContext.runAsGroup=7"], {"runAsGroup": 7}, {}),
        (["--set=securityContext.runAsGroup=0"], {}, {"runAsGroup": 0}),
    ],
)
def test_the_group_is_65532_unless_the_user_or_openshift_chooses_one(options, of_pod, of_container):
    pod = rendered(options=options)["Deployment"]["spec"]["template"]["spec"]
    contexts = (pod["securityContext"], pod["containers"][0]["securityContext"])
    ids = [{key: value for key, value in each.items() if key.endswith(("User", "Group"))} for each in contexts]
    assert ids == [of_pod, of_container]


@pytest.mark.cluster
@pytest.mark.parametrize("source", ["chart", "deploy"])
def test_the_crd_tells_helm_argo_cd_and_flux_to_keep_it(source):
    text = (
        (ROOT / "deploy/crd.yaml").read_text() if source == "deploy" else helm_template("-s=templates/crd.yaml").stdout
    )
    annotations = yaml.safe_load(text)["metadata"]["annotations"]
    assert annotations["helm.sh/resource-policy"] == "keep"
    assert {"Prune=false", "Delete=false"} <= set(annotations["argocd.argoproj.io/sync-options"].split(","))
    assert annotations["kustomize.toolkit.fluxcd.io/prune"] == "disabled"


@pytest.mark.cluster
@pytest.mark.parametrize(("tag", "warns"), [("1.10", True), ('"1.10"', False), ("110", False)])
def test_an_install_warns_of_a_tag_that_may_have_lost_a_zero(plane, tmp_path, tag, warns):
    (values := tmp_path / "values.yaml").write_text(f"{{image: {{tag: {tag}}}, crd: {{install: false}}}}")
    notes = plane.helm("install", "blue", CHART, "--dry-run=client", "-f", values).stdout.partition("NOTES:")[2]
    assert ("image.tag is the number 1.1." in notes, "WARNING" in notes) == (warns, warns)


@pytest.mark.cluster
def test_the_operator_starts_with_every_option_set(tenant):
    values = tenant.folder / "values.json"
    values.write_text(json.dumps(EVERYTHING | {"replicas": 0}))
    watched = f"--set=watch.namespaces={{{tenant.namespace}}}"
    result = tenant.plane.helm("install", "queuescaler", CHART, "-n", tenant.namespace, "-f", values, watched)
    assert "Warning" not in result.stderr
    pod = tenant.api.get(tenant.path("deployments", "queuescaler"))["spec"]["template"]["spec"]
    for field in ("imagePullSecrets", "nodeSelector", "priorityClassName", "tolerations", "topologySpreadConstraints"):
        assert pod[field] == EVERYTHING[field]
    assert {"--deny-loopback", "--allow-host=*.svc", "--write-budget=7.5"} < set(pod["containers"][0]["args"])
    tenant.start_operator().wait_until_ready()
    assert may(tenant, "patch", "rollouts.argoproj.io/scale", account="other")
    secrets = [may(tenant, "get", "secrets", account="other", name=name) for name in ("broker", "database")]
    assert secrets == [True, False]


@pytest.mark.cluster
def test_with_listed_namespaces_the_operator_may_scale_there_and_do_little_else(tenant):
    tenant.install()
    tenant.wait_for(lambda: may(tenant, "patch", "deployments.apps/scale"), "the role to take effect")
    assert not may(tenant, "patch", "deployments.apps/scale", namespace="default")
    assert not may(tenant, "get", "secrets", namespace="default")
    assert not may(tenant, "update", "leases.coordination.k8s.io", name="another")
    withheld = ["list secrets", "patch deployments.apps", "create pods", "delete pods", "create jobs.batch"]
    for verb, resource in map(str.split, [*withheld, "patch queuescalers.queuescaler.dev"]):
        assert not may(tenant, verb, resource), (verb, resource)


@pytest.mark.cluster
def test_the_service_monitor_the_alerts_and_the_dashboard_fit_the_release():
    objects = rendered(*(f"monitoring.{part}.enabled=true" for part in ("serviceMonitor", "alerts", "dashboard")))
    service, monitor = objects["Service"], objects["ServiceMonitor"]["spec"]
    assert monitor["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    assert (monitor["endpoints"][0]["port"], monitor["endpoints"][0]["honorLabels"]) == (
        service["spec"]["ports"][0]["name"],
        True,
    )
    rules = (
        (CHART / "files/alerts.yaml").read_text().replace('job="queuescaler"', f'job="{service["metadata"]["name"]}"')
    )
    assert objects["PrometheusRule"]["spec"] == yaml.safe_load(rules)
    assert objects["ConfigMap"]["data"]["queuescaler.json"] == (CHART / "files/dashboard.json").read_text()
    assert not {"ServiceMonitor", "PrometheusRule", "ConfigMap"} & rendered().keys()
