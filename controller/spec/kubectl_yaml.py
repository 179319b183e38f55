"""Parses YAML and JSON into the values that kubectl would send to the API server.

PyYAML does the syntax. Its own values are not used, because its YAML differs from Go's: it reads `5e-05` and `n` as
text and `12:30` and `2027-01-01` as a number and a date, and it refuses a bare `=`, a local tag and a reused anchor.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple, cast

import yaml

#: Far above any real manifest, while a hostile one cannot exhaust memory or the stack.
MAX_DEPTH = 64
MAX_VALUES = 500_000
_PAST_THE_LIMITS = f"past the limit of {MAX_DEPTH} levels of nesting or {MAX_VALUES:,} values"

_SafeLoader = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader

_MEANINGS = {"null ~": None, "true yes y on": True, "false no n off": False}
_WORDS = {"": None} | {
    spelling: meaning
    for words, meaning in _MEANINGS.items()
    for word in words.split()
    for spelling in (word, word.capitalize(), word.upper())
}
_NOT_FINITE = re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)")
_OCTAL = re.compile(r"[-+]?0[0-7]+")
_DECIMAL = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_TYPED_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("null", "bool", "int", "float")}
_JSON_SPACE = re.compile(r"[ \t\r\n]*")


class RepeatedKey(NamedTuple):
    key: str
    #: Unknown in JSON.
    line: int | None


class Parser:
    """Parses one file. Of a key that is set twice the last value counts, and `repeated_key` tells of it."""

    def __init__(self) -> None:
        self._values = 0
        #: Each anchor's value, and the number of values in it.
        self._anchors: dict[str | None, tuple[Any, int]] = {}
        #: By the id of the mapping, which is kept so that the id is not used again.
        self._repeated: dict[int, tuple[dict[str, Any], RepeatedKey]] = {}

    def documents(self, text: str) -> list[Any]:
        """Raises yaml.YAMLError or ValueError."""
        try:
            documents = list(self._json_documents(text))
        except json.JSONDecodeError:
            events = yaml.parse(text, _SafeLoader)
            documents = [self._value(event, events, 0) for event in events if isinstance(event, yaml.NodeEvent)]
        # JSON has not been measured yet, and nor has the depth that aliases add.
        if sum(1 for document in documents for _ in _within(document)) > MAX_VALUES:
            raise ValueError(_PAST_THE_LIMITS)
        return documents

    def repeated_key(self, value: Any) -> RepeatedKey | None:
        """A key that was set twice, anywhere within a value from `documents`."""
        found = (self._repeated[id(inner)][1] for inner in _within(value) if id(inner) in self._repeated)
        return next(found, None)

    def _json_documents(self, text: str) -> Iterator[Any]:
        """Several may follow one another, as `jq` prints them."""
        decoder, end = json.JSONDecoder(object_pairs_hook=self._json_object), 0
        while (start := cast(re.Match[str], _JSON_SPACE.match(text, end)).end()) < len(text):
            try:
                document, end = decoder.raw_decode(text, start)
            except RecursionError:
                raise ValueError(_PAST_THE_LIMITS) from None
            yield document

    def _json_object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            if key in mapping:
                self._repeated.setdefault(id(mapping), (mapping, RepeatedKey(key=key, line=None)))
            mapping[key] = value
        return mapping

    def _value(self, event: yaml.NodeEvent, events: Iterator[yaml.Event], depth: int) -> Any:
        """The value that begins with `event`. Values are counted as if aliases were expanded."""
        before = self._values
        is_alias = isinstance(event, yaml.AliasEvent)
        if is_alias and event.anchor not in self._anchors:
            raise _error(event, "an alias names no anchor before it: put text that begins with * in quotes")
        value, size = self._anchors[event.anchor] if is_alias else (None, 1)
        self._values += size
        if depth > MAX_DEPTH or self._values > MAX_VALUES:
            raise _error(event, _PAST_THE_LIMITS)
        if isinstance(event, yaml.ScalarEvent):
            is_plain = event.tag is None and event.implicit[0]
            value = _scalar(event.value) if is_plain or event.tag in _TYPED_TAGS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, events, depth + 1) for item in _children(events)]
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(events, depth + 1)
        if event.anchor and not is_alias:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _mapping(self, events: Iterator[yaml.Event], depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        written = set()
        for event in _children(events):
            key = self._value(event, events, depth)
            value = self._value(next(_children(events)), events, depth)
            if isinstance(key, dict | list):
                raise _error(event, "a key must be text: if this is a template, render it first")
            if key == "<<":
                for merged in reversed(value) if isinstance(value, list) else [value]:
                    if not isinstance(merged, dict):
                        raise _error(event, "<< merges a mapping or a list of mappings")
                    mapping.update(merged)
                continue
            key = key if isinstance(key, str) else json.dumps(key)
            if key in written:
                line = cast(yaml.Mark, event.start_mark).line + 1
                self._repeated.setdefault(id(mapping), (mapping, RepeatedKey(key=key, line=line)))
            written.add(key)
            mapping[key] = value
        return mapping


def _children(events: Iterator[yaml.Event]) -> Iterator[yaml.NodeEvent]:
    """The first event of each value in the collection that is open. The caller takes the rest of each."""
    while isinstance(event := next(events), yaml.NodeEvent):
        yield event


def _within(value: Any, depth: int = 0) -> Iterator[Any]:
    if depth > MAX_DEPTH:
        raise ValueError(_PAST_THE_LIMITS)
    yield value
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _within(inner, depth + 1)


def _scalar(text: str) -> Any:
    """What a value without quotes means."""
    if text in _WORDS:
        return _WORDS[text]
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    if text[0] in "+-.0123456789" and text.isascii():
        number = text.replace("_", "")
        with suppress(ValueError):
            return int(number, 8 if _OCTAL.fullmatch(number) else 0)
        if _DECIMAL.fullmatch(number):
            return float(number)
    return text


def _error(event: yaml.Event, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(None, None, problem, cast(yaml.Mark, event.start_mark))
