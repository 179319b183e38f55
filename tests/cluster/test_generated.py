"""Committed copies of generated files are what their sources give today."""

import json
import re

import pytest
import yaml

from scripts.generate import ROOT, from_chart, from_python
from tests.cluster.support.binaries import binary
from tests.support.manifests import queuescaler


def stale(files):
    return [name for name, text in files.items() if (ROOT / name).read_text() != text]


def nodes(schema):
    yield schema
    for child in (*schema.get("properties", {}).values(), *filter(None, [schema.get("items")])):
        yield from nodes(child)


@pytest.fixture(scope="module")
def crd():
    return yaml.safe_load((ROOT / "deploy/crd.yaml").read_text())


def test_the_crd_the_reference_and_the_dashboard_are_current():
    assert not stale(from_python()), "run `make generate`"


@pytest.mark.cluster
def test_the_kustomize_base_has_not_drifted_from_the_chart():
    assert not stale(from_chart(binary("helm"))), "run `make generate`"


def test_the_crd_command_prints_the_committed_crd_as_yaml_or_json(crd):
    assert (ROOT / "deploy/crd.yaml").read_text().partition("\n")[2] == queuescaler("crd").stdout
    assert json.loads(queuescaler("crd", "--json").stdout) == crd


def test_the_crd_describes_every_field_and_stores_no_default(crd):
    fields = crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]
    for node in (*nodes(fields["spec"]), *nodes(fields["status"])):
        assert "default" not in node
        assert [name for name, field in node.get("properties", {}).items() if not field.get("description")] == []
    assert fields["spec"]["properties"]["pollInterval"]["description"].endswith("Default: 5s.")


def test_every_column_shows_a_field_that_exists(crd):
    (version,) = crd["spec"]["versions"]
    for column in version["additionalPrinterColumns"]:
        root, *names = re.sub(r"\[.*\]", "", column["jsonPath"]).split(".")[1:]
        if root != "metadata":
            node = version["schema"]["openAPIV3Schema"]["properties"][root]
            for name in names:
                node = node.get("items", node)["properties"][name]
            node = node["items"] if column["jsonPath"].endswith("]") else node
            assert ("date" if node.get("format") == "date-time" else node["type"]) == column["type"]
