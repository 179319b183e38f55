"""Finds a trigger's parameters where KEDA would: in its metadata, its authentication or the pod's environment."""

import base64
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from controller.keda_import.objects import AuthenticationSpec, Json, KedaTargetRef, KedaTrigger, dig, parse

NoteKind = Literal["Action", "Check", "Dropped"]


class Note(NamedTuple):
    """`Action`: the scaler is incomplete until it is done. `Check`: a guess or a change of meaning. `Dropped`: not
    carried over. `field` is a path in the ScaledObject, or in the QueueScaler if it has no counterpart."""

    kind: NoteKind
    field: str
    message: str


class ParameterValue(NamedTuple):
    """`text` is None if the input does not reveal it. `secret` is a reference to where it is kept."""

    text: str | None = None
    secret: Json | None = None


@dataclass(frozen=True)
class ObjectLookup:
    """Looks up what the ScaledObject `name` refers to, among the other objects in the input."""

    name: str
    namespace: str | None
    target: KedaTargetRef
    #: By kind and name.
    objects: dict[tuple[str, str], list[Json]]

    def find(self, kind: str, name: object) -> Json | None:
        named = self.objects.get((kind, str(name)), [])
        same = [each for each in named if dig(each, "metadata", "namespace") == self.namespace]
        possible = same or [each for each in named if None in (self.namespace, dig(each, "metadata", "namespace"))]
        return possible[0] if possible else None

    def in_secret(self, name: object, key: object) -> ParameterValue:
        secret = self.find("Secret", name)
        text = dig(secret, "stringData", str(key))
        if text is None and (encoded := dig(secret, "data", str(key))) is not None:
            try:
                text = base64.b64decode(str(encoded)).decode()
            except ValueError:
                text = None
        return ParameterValue(text=None if text is None else str(text).strip(), secret={"name": name, "key": key})

    def in_config_map(self, name: object, key: object) -> ParameterValue:
        text = dig(self.find("ConfigMap", name), "data", str(key))
        return ParameterValue(None if text is None else str(text))

    def in_environment(self, variable: str, container_name: str | None = None) -> ParameterValue:
        containers = _list_at(self.find(self.target.kind, self.target.name), "spec", "template", "spec", "containers")
        wanted = container_name or self.target.env_source_container_name
        container = next((each for each in containers if wanted in (None, dig(each, "name"))), None)
        for entry in reversed(_list_at(container, "env")):
            if dig(entry, "name") == variable:
                if reference := dig(entry, "valueFrom", "secretKeyRef"):
                    return self.in_secret(dig(reference, "name"), dig(reference, "key"))
                if reference := dig(entry, "valueFrom", "configMapKeyRef"):
                    return self.in_config_map(dig(reference, "name"), dig(reference, "key"))
                return ParameterValue(None if entry.get("value") is None else str(entry["value"]))
        for entry in reversed(_list_at(container, "envFrom")):
            prefix = str(dig(entry, "prefix") or "")
            for find_value, field in ((self.in_secret, "secretRef"), (self.in_config_map, "configMapRef")):
                value = find_value(dig(entry, field, "name"), variable.removeprefix(prefix))
                if value.text is not None and variable.startswith(prefix):
                    return value
        return ParameterValue()


class TriggerParameters:
    """Remembers which parameters were read, so that the rest can be listed. No secret's text leaves it."""

    def __init__(self, trigger: KedaTrigger, place: str, lookup: ObjectLookup, notes: list[Note]) -> None:
        self._place, self._lookup, self._notes = place, lookup, notes
        self._values: dict[str, tuple[str, ParameterValue]] = {}
        self._taken: set[str] = set()
        self._add_authentication(trigger)
        for key, text in trigger.parameters.items():
            name = key.removesuffix("FromEnv")
            if text and (name == key or name not in self._values):
                value = ParameterValue(text) if name == key else lookup.in_environment(text)
                self._values[name] = (f"{place}.metadata.{key}", value)

    def note(self, kind: NoteKind, name: str, message: str) -> None:
        field = self._values[name][0] if name in self._values else self._place
        self._notes.append(Note(kind, field, message))

    def take(self, *names: str) -> tuple[str, ParameterValue | None]:
        """The first of the names that is set, and its value."""
        self._taken.update(names)
        return next(((name, self._values[name][1]) for name in names if name in self._values), (names[0], None))

    def text(self, *names: str, placeholder: str | None = None) -> str | None:
        """A value that is no secret. With a placeholder, it is required."""
        name, value = self.take(*names)
        if value is not None and value.text is not None:
            return value.text
        if value is not None or placeholder is not None:
            fix = f"replace {placeholder}" if placeholder else "set it by hand"
            self.note("Action", name, f"the input does not give {name}: {fix}, or import the object that holds it too")
        return placeholder

    def is_on(self, name: str) -> bool:
        return (self.text(name) or "").lower() in ("true", "enable", "1")

    def secret(self, *names: str) -> Json | None:
        name, value = self.take(*names)
        return None if value is None else value.secret or self.new_secret(name)

    def new_secret(self, name: str, key: str | None = None) -> Json:
        """A reference to a Secret that the user is to make."""
        secret = f"{self._lookup.name[:200]}-source"
        key = f"{key or name}-{self._place.rpartition('[')[2][:-1]}"
        self.note("Action", name, f"must come from a Secret: put it in the key {key} of a Secret named {secret}")
        return {"name": secret, "key": key}

    def login(self, user: str = "username", password: str = "password") -> Json:
        _, value = self.take(user)
        literal = value.text if value and not value.secret else None
        return {
            "username": literal,
            "usernameSecretRef": None if literal else self.secret(user),
            "passwordSecretRef": self.secret(password),
        }

    def tls(self) -> Json:
        return {
            "caSecretRef": self.secret("ca"),
            "certSecretRef": self.secret("cert", "Cert"),
            "keySecretRef": self.secret("key"),
            "insecureSkipVerify": self.is_on("unsafeSsl") or None,
        }

    def unused(self) -> list[str]:
        return [name for name in self._values if name not in self._taken]

    def _add_authentication(self, trigger: KedaTrigger) -> None:
        if (reference := trigger.authentication_ref) is None:
            return
        place, lookup = f"{self._place}.authenticationRef", self._lookup
        document = lookup.find(reference.kind, reference.name)
        if document is None:
            message = f"the {reference.kind} {reference.name} is not in the input"
            self._notes.append(Note("Action", place, f"{message}: import it too, or add the credentials"))
            return
        spec = parse(AuthenticationSpec, document, "spec")
        found = [(each, lookup.in_environment(each.name, each.container_name)) for each in spec.env]
        found += [(each, lookup.in_config_map(each.name, each.key)) for each in spec.config_map_target_ref]
        found += [(each, lookup.in_secret(each.name, each.key)) for each in spec.secret_target_ref]
        self._values |= {each.parameter: (f"{place} ({each.parameter})", value) for each, value in found}
        if reference.kind != "TriggerAuthentication" and spec.secret_target_ref:
            names = ", ".join(sorted({each.name for each in spec.secret_target_ref}))
            message = f"a scaler reads Secrets only in its own namespace: copy {names} from KEDA's"
            self._notes.append(Note("Action", place, message))
        for provider in spec.unread:
            message = "only Secrets, and the operator's own AWS identity for SQS, can supply credentials"
            self._notes.append(Note("Dropped", f"{place} ({provider})", message))


def _list_at(value: Any, *path: str) -> list[Any]:
    return found if isinstance(found := dig(value, *path), list) else []
