"""All that docs/compatibility.md promises is still offered. `promised.yaml` lists it: add to that file, never remove.

Stored data is held by tests/formats.
"""

import dis
import inspect
import json
import re
import subprocess
import sys
from enum import Enum
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest
import typer
import yaml

from controller.cli import main
from controller.operator.telemetry.process_metrics import ProcessMetrics
from controller.operator.telemetry.scaler_metrics import METRICS
from tests.support.manifests import QUEUESCALER, write_manifest
from tests.support.sockets import Scripted, http

ROOT = Path(__file__).parents[1]
LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
PROMISED = yaml.load((ROOT / "tests/promised.yaml").read_text(), LOADER)


def lost(promised, offered):
    """What is promised and not offered. Both map a name to the names within it."""
    gone = [name for name in promised if name not in offered]
    for name in promised.keys() & offered.keys():
        gone += [f"{name}: {part}" for part in promised[name] if part not in offered[name]]
    return gone


def signature_of(function):
    """Such as `spec, jobs=, *, seed=`, where `=` marks a default."""
    signature = inspect.signature(function)
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else 0)
        for each in signature.parameters.values()
    ]
    return str(inspect.Signature(bare))[1:-1].replace("=0", "=")


def accepts_every_call(new, old):
    """Whether each call that suits the signature `old` suits `new` too, and means the same."""
    (old_by_position, old_names), (new_by_position, new_names) = (
        (re.findall(r"\w+", text.partition("*")[0]), dict(re.findall(r"(\**\w+)(=?)", text))) for text in (old, new)
    )
    required = [name for name, default in new_names.items() if not default and name[0] != "*"]
    return (
        new_by_position[: len(old_by_position)] == old_by_position
        and old_names.keys() <= new_names.keys()
        and all(old_names.get(name) == "" for name in required)
    )


def members_of(cls):
    """The public fields, attributes, properties and methods that this project gives a class, or an enum's values."""
    if issubclass(cls, Enum):
        return [f"{name}={member.value}" for name, member in cls.__members__.items()]
    names = []
    for base in cls.__mro__:
        if base.__module__.partition(".")[0] in ("controller", "policies"):
            names += [*inspect.get_annotations(base), *vars(base)]
            if inspect.isfunction(constructor := vars(base).get("__init__")):
                names += [step.argval for step in dis.get_instructions(constructor) if step.opname == "STORE_ATTR"]
    return [name for name in dict.fromkeys(names) if not name.startswith(("_", "model_"))]


def options_of(command, monkeypatch):
    """The parameters, as Typer has them, of a command such as `queuescaler run`."""
    apps = []
    monkeypatch.setattr(typer.Typer, "__call__", lambda app, **_: apps.append(app))
    monkeypatch.setattr(sys, "argv", command.split())
    main()
    group = typer.main.get_command(apps[0])
    return (group.commands[sys.argv[1]] if sys.argv[1:] else group).params


def spellings(option):
    """Such as `--json`, `--name=` for one that takes a value, and `ARGUMENT` for a positional one."""
    if option.param_type_name == "argument":
        return ["ARGUMENT"]
    return [flag + ("" if option.is_flag else "=") for flag in (*option.opts, *option.secondary_opts)]


def blocks_of(schema, path):
    """From a JSON Schema: each block's path with its fields, and each enumeration's path with its values."""
    if names := list(schema.get("properties") or schema.get("enum") or ()):
        yield path, names
    for name, child in schema.get("properties", {}).items():
        yield from blocks_of(child, f"{path}.{name}")
    if "items" in schema:
        yield from blocks_of(schema["items"], f"{path}[]")


def keys_of(value, path="."):
    """From JSON output: each key, with the path of the object that has it."""
    if isinstance(value, list):
        for item in value:
            yield from keys_of(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, child in value.items():
            yield path, key
            yield from keys_of(child, f"{path.rstrip('.')}.{key}")


def run(command):
    """From the repository's root. Standard input is a recorded trace, for the command that reads it."""
    with (ROOT / "tests/formats/v1/trace.jsonl").open() as trace:
        arguments = [*QUEUESCALER, *command.split()]
        return subprocess.run(arguments, cwd=ROOT, stdin=trace, capture_output=True, text=True, timeout=300)


def json_keys(command):
    done = run(f"{command} --json")
    assert done.returncode == 0, done.stderr
    keys = {}
    for path, key in dict.fromkeys(pair for line in done.stdout.splitlines() for pair in keys_of(json.loads(line))):
        keys.setdefault(path, []).append(key)
    return keys


def resource_fields(root):
    (version,) = yaml.load((root / "deploy/crd.yaml").read_text(), LOADER)["spec"]["versions"]
    return dict(blocks_of(version["schema"]["openAPIV3Schema"], version["name"]))


def chart_values(root):
    return dict(blocks_of(json.loads((root / "charts/queuescaler/values.schema.json").read_text()), "values"))


def metric_labels():
    labels = {f"queuescaler_{name}": ["namespace", "scaler", *own] for name, (_, *own) in METRICS.items()}
    for metric in vars(ProcessMetrics()).values():
        for family in getattr(metric, "describe", list)():
            labels[family.name + ("_total" if family.type == "counter" else "")] = list(metric._labelnames)
    for family in ProcessMetrics().registry.collect():
        if family.name.startswith("queuescaler_") and family.type == "gauge" and family.samples:
            labels[family.name] = list(family.samples[0].labels)
    return labels


def test_every_public_name_is_still_in_its_modules_all():
    modules = {name: import_module(name) for name in PROMISED["modules"]}
    offered = {name: [each for each in module.__all__ if hasattr(module, each)] for name, module in modules.items()}
    assert lost(PROMISED["modules"], offered) == []


def test_every_public_class_keeps_its_members():
    assert lost(PROMISED["classes"], {name: members_of(resolve_name(name)) for name in PROMISED["classes"]}) == []


def test_every_function_constructor_and_method_accepts_the_calls_that_it_did():
    broken = []
    for name, old in PROMISED["signatures"].items():
        new = signature_of(resolve_name(name))
        if not accepts_every_call(new, old):
            broken.append(f"{name}({old}) is now ({new})")
    assert broken == []


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        ("a, b=, d=, *, c=, e=", True),
        ("a=, b=, c=", True),
        ("a, d=, b=, *, c=", False),
        ("a, b, *, c=", False),
        ("a, b=, *, c=, e", False),
        ("a, *, b=, c=", False),
        ("x, b=, *, c=", False),
        ("a, b=", False),
    ],
)
def test_a_signature_may_only_gain_parameters_that_come_last_and_have_defaults(new, accepted):
    assert accepts_every_call(new, "a, b=, *, c=") == accepted


def test_every_command_keeps_its_flags(monkeypatch):
    offered = {
        command: [flag for option in options_of(command, monkeypatch) for flag in spellings(option)]
        for command in PROMISED["commands"]
    }
    assert lost(PROMISED["commands"], offered) == []


@pytest.mark.parametrize(
    "command",
    [pytest.param(command, marks=[pytest.mark.slow] * command.startswith("demo")) for command in PROMISED["json"]],
)
def test_every_command_keeps_the_keys_of_its_json(command):
    assert lost(PROMISED["json"][command], json_keys(command)) == []


def test_record_keeps_the_keys_of_its_json(tmp_path):
    with Scripted(http("waiting 3\n")) as page:
        source = {"url": f"http://127.0.0.1:{page.port}/metrics", "waiting": {"name": "waiting"}}
        scaler = write_manifest(tmp_path, queues=[{"metrics": source}])
        keys = json_keys(f"record -f {scaler} --replicas 1 --duration 1s -o {tmp_path / 'trace.jsonl'}")
    assert lost(PROMISED["record"], keys) == []


@pytest.mark.parametrize(("command", "status"), PROMISED["statuses"].items())
def test_exit_statuses_stay(command, status):
    assert run(command).returncode == status


def test_the_resource_keeps_its_fields_and_their_choices():
    assert lost(PROMISED["resource"], resource_fields(ROOT)) == []


def test_the_chart_keeps_its_values():
    assert lost(PROMISED["chart"], chart_values(ROOT)) == []


def test_every_metric_keeps_its_name_and_labels():
    assert lost(PROMISED["metrics"], metric_labels()) == []


def test_every_condition_type_reason_code_and_route_is_still_written_in_the_source():
    """Those of the enums `Reason` and `Cause` are held with the classes. Other tests show when each is given."""
    files = [
        path
        for part in ("engine", "operator", "sources", "spec")
        for path in (ROOT / "controller" / part).rglob("*.py")
    ]
    words = {word for path in files for word in re.findall(r'"([A-Z/]\w+)"', path.read_text())}
    assert lost(PROMISED["conditions"], dict.fromkeys(words, words)) == []
    assert {*PROMISED["events"], *PROMISED["phases"], *PROMISED["routes"]} - words == set()
