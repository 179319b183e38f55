import json

from tests.support.manifests import queuescaler, write_manifest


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
