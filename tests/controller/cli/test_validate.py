import json

import pytest

from controller.spec import parse_scaler
from tests.support.manifests import manifest, queuescaler, write_manifest


def test_a_wrong_manifest_exits_2_with_the_file_the_field_and_the_fix(tmp_path):
    path = write_manifest(tmp_path, maxWait=60)
    result = queuescaler("validate", "-f", path)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr == f"error: {path}: spec.maxWait: a duration needs a unit: write 60s for seconds\n"


def test_a_manifest_that_only_offline_commands_can_use_is_valid_with_a_warning(tmp_path):
    result = queuescaler("validate", "-f", "-", "--json", stdin=write_manifest(tmp_path).read_text())
    (scaler,) = json.loads(result.stdout)["scalers"]
    assert (result.returncode, scaler["name"]) == (0, "workers")
    assert "a cluster needs a queue" in scaler["warnings"][0]


@pytest.mark.parametrize("command", ["validate", "decide", "check"])
def test_a_command_that_reads_a_manifest_warns_of_a_doubtful_unit(tmp_path, command):
    result = queuescaler(command, "-f", write_manifest(tmp_path, pollInterval="500m"))
    warning = "spec.pollInterval is 500m, and m means minutes: write 500ms for milliseconds, or 8h20m if that is meant"
    assert f"warning: workers: {warning}\n" in result.stderr


def test_placeholders_parse_but_fail_validation_which_names_each_in_every_scaler():
    redis = {"url": "redis://replace-me.invalid:6379/0", "list": "REPLACE-ME"}
    sqs = {"url": "https://queues.test/REPLACE-ME/jobs", "region": "replace-me"}
    honest = {"url": "redis://redis:6379/0", "list": "replace-me-later"}
    scalers = [
        manifest("first", queues=[{"name": "a", "redis": honest}, {"name": "b", "redis": redis}]),
        manifest("second", queues=[{"sqs": sqs}]),
    ]
    assert all(parse_scaler(each) for each in scalers)
    result = queuescaler("validate", "-f", "-", stdin=json.dumps({"kind": "List", "items": scalers}))
    assert (result.returncode, result.stdout) == (2, "")
    assert "first: spec.queues[1].redis.url, spec.queues[1].redis.list: still hold" in result.stderr
    assert "second: spec.queues[0].sqs.url, spec.queues[0].sqs.region: still hold" in result.stderr
