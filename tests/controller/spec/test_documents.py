"""Reading YAML and JSON files, within their limits."""

import json

import pytest
import yaml

from controller.spec import InputError, load_scaler, load_scalers, parse_scaler
from tests.support.manifests import manifest


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("dump", [json.dumps, yaml.safe_dump])
def test_yaml_and_json_read_alike_however_they_are_saved(tmp_path, dump, encoding):
    document = manifest(costs={"replicaStart": 1e-05})
    (path := tmp_path / "scaler").write_text(dump(document), encoding, newline="\r\n")
    assert load_scaler(path) == parse_scaler(document)


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 60))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "holds no QueueScaler"),
        (b"a: 1\nb: [\n", "line 3: cannot be read as YAML"),
        (b"kind: QueueScaler\nspec:\n  a: 1\n  a: 2\n", "line 4: a is set twice"),
        (b'{"kind": "List", "items": [{"kind": "QueueScaler", "a": 1, "a": 2}]}', "a is set twice"),
        (b"a: 1\nb: {{ .Values.b }}\n", "line 2: .* render it first"),
        (b"a: &a [*a]", "names no anchor"),
        (b"<<: 1", "merges a mapping"),
        (b"a: 1\n# caf\xe9\n", "line 2: not UTF-8"),
        (b"a: !!python/object/apply:os.getcwd []", "holds no QueueScaler"),
        (b"[" * 70 + b"]" * 70, "64 levels of nesting"),
        (b"[" * 100_000, "nesting"),
        (b'{"a":' * 70 + b"1" + b"}" * 70, "64 levels of nesting"),
        (b'{"a":' * 100_000, "nesting"),
        (b"a: &a " + b"[" * 40 + b"]" * 40 + b"\nb: " + b"[" * 40 + b"*a" + b"]" * 40, "nesting"),
        (ALIASES.encode(), "500,000 values"),
        (b"#" * (8 * 2**20 + 1), "limit of 8 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_file_is_refused_with_its_cause(tmp_path, content, message):
    (path := tmp_path / "scaler.yaml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_scalers(path)
