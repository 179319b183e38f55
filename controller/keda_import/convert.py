"""Carries over a ScaledObject's target, bounds, pace and fallback, and the queues and schedules of its triggers."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from controller.keda_import.behavior import scale_in_limits, scale_out_limits
from controller.keda_import.cron import cron_schedules
from controller.keda_import.lookup import TEMPLATE, ObjectLookup
from controller.keda_import.notes import Note, nearest_field
from controller.keda_import.objects import Json, KedaMetadata, KedaModel, ScaledObjectSpec, dig, parse
from controller.keda_import.options import ImportOptions
from controller.keda_import.queues import gather_queues
from controller.keda_import.settings import SYNC_PERIOD, Keda
from controller.keda_import.version1 import is_version1, upgraded
from controller.spec import InputError
from controller.spec.duration import format_duration
from controller.spec.manifest import parse_scaler
from controller.spec.placeholders import UNKNOWN, fields_with_placeholders
from controller.spec.scaler import GROUP, KIND, VERSION

_WHY_DROPPED = {
    "cooldownPeriod": "the idle time before zero is computed from costs; scaleIn.delay holds every replica longer",
    "initialCooldownPeriod": "a new scaler always watches for a while before it scales in",
    "scalingModifiers": "queues are added up: weigh them with queues[].weight, or combine them in one query",
    "restoreToOriginalReplicaCount": "deleting a scaler always leaves the target as it is",
}
_NOT_IMPORTED = (*_WHY_DROPPED, "tolerance", "metricType", "useCachedMetrics")
#: Labels and annotations that kubectl and KEDA add by themselves.
_BOOKKEEPING = ("kubectl.kubernetes.io/", "scaledobject.keda.sh/name")


class Imported(NamedTuple):
    manifest: Json
    notes: tuple[Note, ...]


def import_scaled_objects(documents: Iterable[Json], options: ImportOptions, name: str | None = None) -> list[Imported]:
    """One scaler for each ScaledObject, or for the one called `name` or `namespace/name`."""
    objects = defaultdict(list)
    for document in documents:
        kind, own = str(document.get("kind")), str(dig(document, "metadata", "name"))
        if kind != "ScaledObject" and dig(document, "spec", "triggers") and dig(document, "spec", "scaleTargetRef"):
            raise InputError(f"{own[:253]!r} has triggers and a scaleTargetRef, but not kind: ScaledObject: correct it")
        objects[kind, own].append(document)
    chosen = [
        document
        for (kind, own), named in objects.items()
        for document in named
        if kind == "ScaledObject" and name in (None, own, f"{dig(document, 'metadata', 'namespace')}/{own}")
    ]
    if not chosen:
        if any(kind == "ScaledJob" for kind, _ in objects):
            raise InputError("a ScaledJob has no counterpart: QueueScaler scales long-running workers, not Jobs")
        missing = f"no ScaledObject named {name}" if name else "no ScaledObject"
        raise InputError(f"the input holds {missing}: try kubectl get scaledobjects,triggerauthentications -o yaml")
    return [_convert(upgraded(document), objects, options) for document in chosen]


def _convert(document: Json, objects: dict[tuple[str, str], list[Json]], options: ImportOptions) -> Imported:
    metadata = parse(KedaMetadata, document, "metadata")
    given = parse(ScaledObjectSpec, document, "spec", ignored=_NOT_IMPORTED)
    target = given.scale_target_ref
    if not target.name:
        raise InputError(f"ScaledObject {metadata.name}: spec.scaleTargetRef.name: name the workload that it scales")
    if TEMPLATE.search(f"{metadata.name} {metadata.namespace} {target.name}"):
        raise InputError(f"ScaledObject {metadata.name}: a name or namespace is a template: fill it in first")
    reported = dig(document, "status", "externalMetricNames")
    lookup = ObjectLookup(
        name=metadata.name,
        namespace=metadata.namespace,
        target=target,
        objects=objects,
        metric_names=tuple(map(str, reported)) if isinstance(reported, list) else (),
    )
    queues, shown, notes = gather_queues(given.triggers, lookup, options.prometheus_url)
    schedules, cron_notes = cron_schedules(given.triggers, given.max_replica_count)
    notes += cron_notes + _metadata_notes(document)
    if given.idle_replica_count is not None:
        message = "becomes minReplicas: there is no floor while active"
        notes.append(Note("Check", "spec.idleReplicaCount", message, "spec.minReplicas"))
    is_deployment = (target.api_version, target.kind) == ("apps/v1", "Deployment")
    spec = {
        "scaleTargetRef": ({} if is_deployment else {"apiVersion": target.api_version, "kind": target.kind})
        | {"name": target.name},
        "mode": "DryRun",
        "minReplicas": given.min_replica_count if given.idle_replica_count is None else given.idle_replica_count,
        "maxReplicas": given.max_replica_count,
        # Above zero replicas, the queue was read at each sync of the HPA, whatever pollingInterval said.
        "pollInterval": f"{min(given.polling_interval, SYNC_PERIOD):g}s" if given.polling_interval else None,
        "queues": queues or None,
        "workload": _workload(options, shown, notes),
        "fallback": _fallback(given, notes),
        "scaleIn": scale_in_limits(given, notes),
        "scaleOut": scale_out_limits(given, notes),
        "schedules": schedules or None,
        "forecast": {"timeZone": schedules[0]["timeZone"]} if schedules else None,
    }
    notes += _dropped_fields(given, "spec") + _formula_notes(document)
    identity = {"name": metadata.name, "namespace": metadata.namespace}
    manifest = _pruned({"apiVersion": f"{GROUP}/{VERSION}", "kind": KIND, "metadata": identity, "spec": spec})
    try:
        parse_scaler(manifest)
    except InputError as error:
        raise InputError(f"ScaledObject {metadata.name} would give an invalid QueueScaler: {error}") from None
    return Imported(manifest=manifest, notes=_final_notes(manifest, notes))


def _workload(options: ImportOptions, shown: Json, notes: list[Note]) -> Json:
    """`shown` is what the triggers show of it, which an option overrules."""
    concurrency = shown.get("concurrency") if options.concurrency is None else options.concurrency
    if options.service_time is None:
        message = "10s is a guess: set the mean time of one job"
        notes.append(Note("Action", "workload.serviceTime", message, "spec.workload.serviceTime"))
    if concurrency != shown.get("concurrency", concurrency):
        message = f"--concurrency is used, although the query suggests {shown['concurrency']}"
        notes.append(Note("Check", "workload.concurrency", message, "spec.workload.concurrency"))
    defaults = {"take 30s to start": options.startup_time, "run one job at a time": concurrency}
    if assumed := [text for text, value in defaults.items() if value is None]:
        notes.append(Note("Check", "workload", f"unless set, pods {' and '.join(assumed)}", "spec.workload"))
    return {
        "serviceTime": options.service_time or "10s",
        "startupTime": options.startup_time,
        "concurrency": concurrency,
        "acknowledge": shown.get("acknowledge"),
    }


def _metadata_notes(document: Json) -> list[Note]:
    notes = []
    if is_version1(document):
        message = "is KEDA 1's API, so parameters such as a host are read as names of environment variables"
        notes.append(Note("Check", "apiVersion", message))
    for block in ("labels", "annotations"):
        entries = dig(document, "metadata", block)
        keys = (
            [str(key) for key in entries if not str(key).startswith(_BOOKKEEPING)] if isinstance(entries, dict) else []
        )
        paused = [key for key in keys if key.startswith("autoscaling.keda.sh/paused")]
        message = "use mode: Paused, which leaves the replicas as they are"
        notes += [Note("Dropped", f"metadata.{block}[{key}]", message, "spec.mode") for key in paused]
        if len(keys) > len(paused):
            notes.append(Note("Dropped", f"metadata.{block}", "copy those that your own tools need"))
    return notes


def _formula_notes(document: Json) -> list[Note]:
    """A formula that only adds the triggers up says what the queues do anyway."""
    formula = dig(document, "spec", "advanced", "scalingModifiers", "formula")
    if formula is None or re.fullmatch(r"[\w\s+()]*", str(formula)):
        return []
    message = "did more than add the triggers up, which is all that is done here: keep only the queues that hold jobs"
    return [Note("Action", "spec.advanced.scalingModifiers.formula", message, "spec.queues")]


def _fallback(given: ScaledObjectSpec, notes: list[Note]) -> Json | None:
    if given.fallback is None:
        return None
    if given.fallback.behavior in ("currentReplicas", "currentReplicasIfLower"):
        notes.append(Note("Dropped", "spec.fallback", "while readings fail, the fleet is held and never shrunk"))
        return None
    if given.fallback.behavior != "currentReplicasIfHigher":
        notes.append(Note("Check", "spec.fallback", "never shrinks a larger fleet, where KEDA's does", "spec.fallback"))
    after = given.fallback.failure_threshold * (given.polling_interval or Keda().polling_interval)
    return {"after": format_duration(after), "replicas": min(given.fallback.replicas, given.max_replica_count)}


def _dropped_fields(block: KedaModel, place: str) -> list[Note]:
    notes = [Note("Dropped", f"{place}.{key}", _WHY_DROPPED.get(key, "has no counterpart")) for key in block.unread]
    for name, field in type(block).model_fields.items():
        if isinstance(inner := getattr(block, name), KedaModel):
            notes += _dropped_fields(inner, f"{place}.{field.alias}")
    return notes


def _final_notes(manifest: Json, notes: list[Note]) -> tuple[Note, ...]:
    """Each at a field that the manifest has, with an action for every placeholder, and the most urgent first."""
    notes = [note._replace(path=note.path and nearest_field(manifest, note.path)) for note in notes]
    marked = {note.path for note in notes if note.kind == "Action"}
    for path in fields_with_placeholders(manifest["spec"], "spec"):
        # The action for a Secret, or for a list's only item, is at the field that holds it.
        if not marked & {path, re.sub(r"(\[\d+\]|(?<=SecretRef)\.\w+)$", "", path)}:
            notes.append(Note("Action", "spec.triggers", f"the input does not give the part marked {UNKNOWN}", path))
    return tuple(sorted(dict.fromkeys(notes), key=lambda note: note.kind))


def _pruned(value: Any) -> Any:
    """Without the fields that are None, and the blocks which that leaves empty. An empty `tls` turns TLS on."""
    if isinstance(value, dict):
        fields = {key: _pruned(each) for key, each in value.items() if each is not None}
        return {key: each for key, each in fields.items() if each != {} or key == "tls"}
    return [_pruned(each) for each in value] if isinstance(value, list) else value
