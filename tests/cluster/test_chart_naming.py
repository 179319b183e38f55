"""The names, labels and image that the chart renders, under the values that most charts have."""

import subprocess

import pytest
import yaml

from tests.cluster.support.binaries import KUBERNETES_VERSION, binary
from tests.cluster.support.control_plane import CHART
from tests.cluster.support.oldest import helm_3

pytestmark = pytest.mark.cluster

MONITORING = {part: {"enabled": True} for part in ("serviceMonitor", "alerts", "dashboard")}
NAME, INSTANCE, VERSION = (f"app.kubernetes.io/{key}" for key in ("name", "instance", "version"))


@pytest.fixture(params=["Helm 3", "Helm 4"])
def render(request, tmp_path):
    """Every object for some values, which come from a file. The output passes through kustomize, a strict reader."""
    helm = helm_3() if request.param == "Helm 3" else binary("helm")
    (tmp_path / "kustomization.yaml").write_text("resources: [rendered.yaml]")

    def output_of(*command):
        result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def render(**values):
        (tmp_path / "values.yaml").write_text(yaml.safe_dump({"crd": {"install": False}} | values))
        text = output_of(helm, "template", "blue", CHART, f"--kube-version={KUBERNETES_VERSION}", "-f=values.yaml")
        (tmp_path / "rendered.yaml").write_text(text)
        return list(yaml.safe_load_all(output_of(binary("kubectl"), "kustomize")))

    return render


def one(objects, kind):
    (found,) = (each for each in objects if each["kind"] == kind)
    return found


def pod_of(objects):
    return one(objects, "Deployment")["spec"]["template"]


def check_selectors_match(objects):
    pod, service = pod_of(objects), one(objects, "Service")
    selectors = [
        (one(objects, "Deployment")["spec"]["selector"]["matchLabels"], pod),
        (one(objects, "PodDisruptionBudget")["spec"]["selector"]["matchLabels"], pod),
        (service["spec"]["selector"], pod),
        (one(objects, "ServiceMonitor")["spec"]["selector"]["matchLabels"], service),
    ]
    for selector, selected in selectors:
        assert selector.items() <= selected["metadata"]["labels"].items()


@pytest.mark.parametrize(
    ("values", "full_name", "name"),
    [
        ({"nameOverride": "scaler"}, "blue-scaler", "scaler"),
        ({"nameOverride": "blue"}, "blue", "blue"),
        ({"nameOverride": "scaler", "fullnameOverride": "other"}, "other", "scaler"),
        ({"fullnameOverride": "a" * 62 + "-long"}, "a" * 62, "queuescaler"),
    ],
)
def test_an_overridden_name_reaches_every_object_and_reference(render, values, full_name, name):
    objects = render(monitoring=MONITORING, **values)
    assert {each["metadata"]["name"].partition(":")[0] for each in objects} == {full_name}
    assert {each["metadata"]["labels"][NAME] for each in objects} == {name}
    assert pod_of(objects)["spec"]["serviceAccountName"] == full_name
    assert f"--lease-name={full_name}" in pod_of(objects)["spec"]["containers"][0]["args"]
    check_selectors_match(objects)


def test_labels_that_repeat_built_in_ones_are_merged_and_break_no_selector(render):
    own = {INSTANCE: "prometheus", "team": "monitoring"}
    objects = render(
        crd={"install": True},
        commonLabels={"team": "platform", VERSION: "7", NAME: "other"},
        podLabels={"team": "pods", INSTANCE: "other"},
        monitoring={part: {"enabled": True, "labels": own} for part in MONITORING},
    )
    common = {NAME: "queuescaler", INSTANCE: "blue", VERSION: "7", "team": "platform"}
    for each in objects:
        expected = common | own if each["kind"] in ("ServiceMonitor", "PrometheusRule", "ConfigMap") else common
        assert expected.items() <= each["metadata"]["labels"].items()
    assert (common | {"team": "pods"}).items() <= pod_of(objects)["metadata"]["labels"].items()
    check_selectors_match(objects)


@pytest.mark.parametrize(
    ("registry", "image", "expected"),
    [
        (None, {"tag": 20270101}, "queuescaler:20270101"),
        ("", {"tag": 1.5}, "queuescaler:1.5"),
        ("mirror.example/", {"tag": 0}, "mirror.example/queuescaler:0"),
        ("mirror.example", {"repository": "team/qs", "tag": "1.10"}, "mirror.example/team/qs:1.10"),
        ("mirror.example", {"repository": "localhost:5000/team/qs", "tag": "a"}, "mirror.example/team/qs:a"),
        ("mirror.example/team", {"repository": "mirror.example/team/qs", "tag": "a"}, "mirror.example/team/qs:a"),
    ],
)
def test_the_image_takes_a_numeric_tag_and_the_global_registry(render, registry, image, expected):
    objects = render(image=image, **{"global": {"imageRegistry": registry, "ofAnotherChart": 1}})
    assert pod_of(objects)["spec"]["containers"][0]["image"] == expected


def test_global_pull_secrets_join_the_charts_own(render):
    objects = render(imagePullSecrets=[{"name": "a"}], **{"global": {"imagePullSecrets": ["a", "b", {"name": "c"}]}})
    assert pod_of(objects)["spec"]["imagePullSecrets"] == [{"name": name} for name in "abc"]
