"""The field reference as Markdown, from the same schema as the CRD. `scripts.generate` writes it into docs/."""

from collections import defaultdict
from collections.abc import Iterator

from controller.spec.crd.rules import rules_by_block
from controller.spec.crd.schema import Schema, default_of, resolved_schema
from controller.spec.scaler import QueueScalerSpec
from controller.spec.status import QueueScalerStatus

_OPENING = """\
# Field reference

<!-- Generated from the schema by `make generate`. -->

Every field of a QueueScaler (`queuescaler.dev/v1alpha1`, short name `qs`). `kubectl explain qs` has the same text.

- Unknown fields are errors.
- A duration is a number and a unit (`ms`, `s`, `m` or `h`), such as `1500ms`, `90s` or `1h30m`, up to `8760h`.
- Defaults are applied by the operator and are not stored in the object.
- `kubectl apply` enforces the limits and refuses what each block lists. The values in a cron expression, and the host
  and port in a URL, are checked by `queuescaler validate` and by the operator, which
  [turns a faulty optional block off](status.md#a-fault-in-the-spec).
"""


def reference() -> str:
    rules = rules_by_block()
    parts = [_OPENING]
    for root, model in (("spec", QueueScalerSpec), ("status", QueueScalerStatus)):
        blocks: dict[str, Schema] = {}
        places = defaultdict(list)
        for place, block in _blocks(root, resolved_schema(model)):
            blocks.setdefault(block["title"], block)
            places[block["title"]].append(place)
        for title, block in blocks.items():
            parts.append(f"## {root}\n" if places[title] == [root] else f"### {title}\n")
            if len(places[title]) == 1 and places[title] != [root]:
                parts.append(f"At `{places[title][0]}`.\n")
            parts.append(_table(block, settable=root == "spec"))
            if title in rules:
                refusals = (f"- {_field_of(rule)}{rule['message']}\n" for rule in rules[title])
                parts.append(f"`kubectl apply` can refuse this block with:\n\n{''.join(refusals)}")
    return "\n".join(parts)


def _blocks(place: str, node: Schema) -> Iterator[tuple[str, Schema]]:
    if "items" in node:
        yield from _blocks(f"{place}[]", node["items"])
    elif "properties" in node:
        yield place, node
        for name, child in node["properties"].items():
            yield from _blocks(f"{place}.{name}", child)


def _table(block: Schema, settable: bool) -> str:
    columns = ["Field", "Type", "Default", "Meaning"] if settable else ["Field", "Type", "Meaning"]
    rows = [columns, ["---"] * len(columns)]
    for name, field in block["properties"].items():
        default = default_of(field)
        cells = {
            "Field": f"`{name}`",
            "Type": _type_of(field),
            "Default": "required" if name in block.get("required", ()) else f"`{default}`" if default else "",
            "Meaning": field.get("description", "").replace("|", r"\|").replace("<", "&lt;"),
        }
        rows.append([cells[column] for column in columns])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _type_of(node: Schema) -> str:
    if "properties" in node:
        return f"[{node['title']}](#{node['title'].lower()})"
    if "enum" in node:
        return ", ".join(f"`{value}`" for value in node["enum"])
    if "x-shortest" in node:
        return "duration" + (f", at least {node['x-shortest']}" if node["x-shortest"] != "0s" else "")
    if "x-kubernetes-int-or-string" in node:
        return "integer or percentage"
    if "items" in node:
        return f"list of {_type_of(node['items'])}" + (f" (up to {node['maxItems']})" if "maxItems" in node else "")
    if "minimum" in node and "maximum" in node:
        return f"{node['type']}, {node['minimum']:g} to {node['maximum']:g}"
    return "time" if node.get("format") == "date-time" else str(node["type"]).replace("object", "map")


def _field_of(rule: Schema) -> str:
    return f"`{rule['fieldPath'][1:]}`: " if "fieldPath" in rule else ""
