"""Turns a pydantic model into the structural OpenAPI schema that a CustomResourceDefinition needs.

The API server would write a schema's defaults into every stored object, where a later release could not improve
them. So defaults are only described here, and the operator applies them.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from pydantic import BaseModel

from controller.spec.duration import format_duration

Schema = dict[str, Any]

_SHAPE = ("type", "format", "x-kubernetes-int-or-string")
_LIMITS = ("enum", "minimum", "maximum", "minLength", "maxLength", "pattern", "minItems", "maxItems", "maxProperties")


@cache
def resolved_schema(model: type[BaseModel]) -> Schema:
    """The model's JSON Schema with references written out and `X | None` as X. A block's `title` is its class."""
    schema = model.model_json_schema()
    definitions = schema.pop("$defs", {})

    def resolve(node: Schema) -> Schema:
        node = dict(node)
        if "anyOf" in node:
            (only,) = (choice for choice in node.pop("anyOf") if choice.get("type") != "null")
            return resolve(only | node)
        if "$ref" in node:
            definition = definitions[node.pop("$ref").rpartition("/")[2]]
            return resolve(definition | node | {"title": definition["title"]})
        if "const" in node:
            node["enum"] = [node.pop("const")]
        if "description" in node:
            node["description"] = " ".join(node["description"].split())
        if "x-longest" in node and isinstance(node.get("default"), float):
            node["default"] = format_duration(node["default"])
        return node | _map_children(node, resolve)

    return resolve(schema)


def default_of(node: Schema) -> str | None:
    """A single value's default as it is written in YAML. Blocks and lists have none of their own."""
    default = node.get("default")
    if default is None or isinstance(default, dict | list):
        return None
    if isinstance(default, bool):
        return str(default).lower()
    return f"{default:g}" if isinstance(default, float) else str(default) or '""'


def checked_schema(node: Schema, rules: Mapping[str, list[Schema]]) -> Schema:
    """A schema that enforces the model's limits, and `rules` for each block by the name of its class."""
    schema = _shape(node) | {key: node[key] for key in (*_LIMITS, "required") if key in node}
    schema |= _map_children(node, lambda child: checked_schema(child, rules))
    if "x-longest" in node:
        schema["x-kubernetes-validations"] = [_duration_rule(node)]
    elif 0 < node.get("minimum", 0) < 1:
        # The API server rounds the bound down when the value is a whole number, and would let 0 through.
        schema["x-kubernetes-validations"] = [{"rule": "self > 0.0", "message": "must be above 0"}]
    elif "properties" in node and node["title"] in rules:
        schema["x-kubernetes-validations"] = rules[node["title"]]
    return schema


def lenient_schema(node: Schema) -> Schema:
    """Types only. One odd value must not stop a whole status from being written."""
    return _shape(node) | _map_children(node, lenient_schema)


def _shape(node: Schema) -> Schema:
    default = default_of(node)
    sentences = filter(None, (node.get("description"), default and f"Default: {default}."))
    description = " ".join(sentences)
    return ({"description": description} if description else {}) | {key: node[key] for key in _SHAPE if key in node}


def _map_children(node: Schema, convert: Callable[[Schema], Schema]) -> Schema:
    children = {key: convert(node[key]) for key in ("items", "additionalProperties") if isinstance(node.get(key), dict)}
    if "properties" in node:
        children["properties"] = {name: convert(child) for name, child in node["properties"].items()}
    return children


def _duration_rule(node: Schema) -> Schema:
    shortest, longest = node["x-shortest"], node["x-longest"]
    return {
        # Matching first gives a malformed value this message, where duration() would give a conversion error.
        "rule": f"self.matches(r'{node['pattern']}') && duration(self) >= duration('{shortest}')"
        f" && duration(self) <= duration('{longest}')",
        "message": f"must be a duration from {shortest} to {longest}, written like 1500ms, 90s or 1h30m",
    }
