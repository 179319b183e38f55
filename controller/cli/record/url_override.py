"""`record --url`: reaches the queues at another address, keeping the database, vhost and credentials of each."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from controller.spec import InputError
from controller.spec.queue import SOURCE_FIELDS
from controller.spec.sources.server import check_url


class UrlOverride(NamedTuple):
    """`secret_keys` are the Secrets' names and keys that hold a URL."""

    address: str
    secret_keys: frozenset[tuple[str, str]]

    def in_secret(self, name: str, data: Mapping[str, bytes]) -> Mapping[str, bytes]:
        changed = dict(data)
        for key in (key for key in data if (name, key) in self.secret_keys):
            with suppress(ValueError):  # The reader will say what is wrong with it.
                changed[key] = _with_address(data[key].decode().strip(), self.address).encode()
        return changed


def override_urls(queues: list[dict[str, Any]], address: str) -> UrlOverride:
    """Changes the queues' own URLs in place. Those in Secrets are changed as they are read."""
    try:
        check_url(address)
    except ValueError as error:
        raise InputError(f"--url: {error}, as in redis://localhost:6379") from None
    keys = set()
    for source in (queue[kind] for queue in queues for kind in SOURCE_FIELDS if kind in queue):
        source.pop("sentinel", None)  # It would name an address inside the cluster.
        if reference := source.get("urlSecretRef"):
            keys.add((reference["name"], reference["key"]))
        else:
            source["url"] = _with_address(source["url"], address)
    return UrlOverride(address=address, secret_keys=frozenset(keys))


def _with_address(url: str, address: str) -> str:
    old, new = urlsplit(url), urlsplit(address)
    credentials = "".join(old.netloc.rpartition("@")[:2])
    path = new.path if new.path.strip("/") else old.path
    return old._replace(scheme=new.scheme, netloc=credentials + new.netloc, path=path).geturl()
