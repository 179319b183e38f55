"""`queuescaler validate` and `kubectl apply` get the same files, as templates render them and people type them."""

import json

import pytest

from controller.cli import validate
from controller.spec import InputError, load_scaler, parse_scaler
from tests.cluster.support.api import path_of

pytestmark = pytest.mark.cluster

SCALER = """\
apiVersion: queuescaler.dev/v1alpha1
kind: QueueScaler
metadata:
  name: workers
  {metadata}
spec:
  scaleTargetRef: {{name: workers}}
  maxReplicas: 200
  workload: {{serviceTime: 1s}}
  queues:
    - redis:
        url: redis://redis
        list: {list}
  {spec}
"""
CONFIG_MAP = "---\napiVersion: v1\nkind: ConfigMap\nmetadata: {name: other}\ndata:\n"


def scaler(spec="", metadata="", list="jobs"):
    return SCALER.format(spec=spec, metadata=metadata, list=list)


def as_json(**spec):
    queues = [{"redis": {"url": "redis://redis", "list": "jobs \N{ROCKET}"}}]
    spec |= {"scaleTargetRef": {"name": "workers"}, "workload": {"serviceTime": "1s"}, "queues": queues}
    head = {"apiVersion": "queuescaler.dev/v1alpha1", "kind": "QueueScaler", "metadata": {"name": "workers"}}
    return json.dumps(head | {"spec": spec}, indent="\t")


COUNTS = ["", "~", "2.0", "2.", "2.5", "1e2", '"2"', "+2", "010", "08", "0o17", "0x1F", "1_0", "1:30", "!!int '2'", "y"]
PRICES = ["5e-05", "1E+3", ".5", "1e999", ".inf", '"0.5"', "500m"]
NAMES = ["", "=", "<<", "n", "Off", "123", "1e3", "1.2.3", "12:30", "2027-01-01", "!!str 123", "!local jobs", "'no'"]
FILES = [
    *(scaler(f"minReplicas: {count}") for count in COUNTS),
    *(scaler(f"costs: {{replicaStart: {price}}}") for price in PRICES),
    *(scaler(list=name) for name in NAMES),
    scaler("scaleIn:\n  costs:\n  mode:\n  pollInterval:\n  objective:"),
    scaler("scaleIn:\n    delay:\n    maxStep: 1.0"),
    scaler("fallback:\n    replicas:"),
    scaler("maintenance: {windows: [null]}"),
    scaler("maintenance: {windows: [{schedule: '@daily', duration: 1h}], maxUnavailable: 2.0}"),
    scaler("scaleIn: &a {maxStep: 1}\n  scaleOut: {<<: [{maxStep: 2}, *a], period: 1s}"),
    scaler("scaleIn: {maxStep: &a 1}\n  minReplicas: &a 2\n  scaleOut: {maxStep: *a}"),
    scaler("minReplicas: 1\n  <<: {minReplicas: 2}"),
    scaler("scaleIn: *nowhere"),
    scaler("minReplicas: {{ .Values.least }}"),
    scaler(metadata="namespace: ''\n  labels:\n  annotations: {note: , 1: one, on: call}"),
    scaler(metadata="labels: {version: 1.0}"),
    scaler(metadata="annotations: {paused: true}"),
    scaler(metadata="lables: {team: a}"),
    f"---\n# Source: empty.yaml\n---\n{scaler()}...\n---\n",
    scaler() + CONFIG_MAP + "  operator: =\n",
    scaler() + CONFIG_MAP + "  key: a\n  key: b\n",
    scaler() + CONFIG_MAP + "  day: 2027-02-30\n  secret: !vault text\n",
    as_json(maxReplicas=2.0, minReplicas=None),
    as_json(maxReplicas=2) + '\n{"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": "a", "name": "b"}}',
]


def spec_by_validate(path):
    try:
        validate.command(path)
    except InputError as error:
        print(error)
        return None
    return load_scaler(path).spec


def spec_by_kubectl(plane, path):
    try:
        stored = json.loads(plane.kubectl("apply", "--dry-run=server", "--output=json", "-f", path).stdout)
    except AssertionError as error:
        print(error)
        return None
    return parse_scaler(stored.get("items", [stored])[0]).spec


def test_validate_takes_the_files_that_kubectl_takes_and_reads_the_same_values(plane, tmp_path):
    path, verdicts = tmp_path / "scaler.yaml", {}
    for text in FILES:
        path.write_text(text)
        verdicts[text] = (spec_by_validate(path), spec_by_kubectl(plane, path))
    assert [text for text, (ours, theirs) in verdicts.items() if ours != theirs] == []
    assert {theirs is None for _, theirs in verdicts.values()} == {True, False}


@pytest.mark.parametrize(("line", "named"), [("maxReplicas: 3", "maxReplicas"), ("minReplica:", "minReplica")])
def test_a_mistake_that_kubectl_apply_drops_is_refused_as_by_the_api_server_itself(plane, tmp_path, line, named):
    (path := tmp_path / "scaler.yaml").write_text(scaler(line))
    url = path_of("queuescalers", "default") + "?dryRun=All&fieldValidation=Strict"
    response = plane.api.request("POST", url, scaler(line), "application/yaml")
    assert response.status_code == 400 and named in response.json()["message"]
    with pytest.raises(InputError, match=named):
        validate.command(path)


def test_server_side_apply_refuses_an_empty_field_as_validate_warns(plane, tmp_path, capsys):
    (path := tmp_path / "scaler.yaml").write_text(scaler("minReplicas:"))
    validate.command(path)
    assert "spec.minReplicas is empty, which server-side apply refuses" in capsys.readouterr().err
    with pytest.raises(AssertionError, match=r"spec\.minReplicas"):
        plane.kubectl("apply", "--server-side", "--dry-run=server", "-f", path)
