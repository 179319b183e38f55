"""Builds the TLS contexts for brokers and for the API server. On Linux a private key never touches a disk."""

import os
import ssl
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager


class BadAuthorityError(Exception):
    """The authorities are not certificates in PEM."""


class BadKeyPairError(Exception):
    """The client's certificate and key are not a matching, unencrypted pair in PEM."""


def client_context(
    authorities: str | None, certificate: str | None = None, key: str | None = None, *, verify: bool = True
) -> ssl.SSLContext:
    """Trusts what a Go client such as kubectl would, on every Python. Without `authorities` it trusts the system's.

    Python 3.13's default context is not used, as it rejects older authorities, such as one with no key usage.
    """
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # A given authority need not be a root.
    try:
        if not verify:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        elif authorities is None:
            context.load_default_certs()
        else:  # A bundle's comments may be in any language, and the ssl module takes only ASCII.
            context.load_verify_locations(cadata=authorities.encode("ascii", "ignore").decode())
    except (ssl.SSLError, ValueError):
        raise BadAuthorityError from None
    if certificate is not None:
        try:
            with _as_file(f"{certificate}\n{key}\n") as path:
                context.load_cert_chain(path, password="")  # With no password, OpenSSL would prompt for one.
        except ssl.SSLError:
            raise BadKeyPairError from None
    return context


@contextmanager
def _as_file(text: str) -> Iterator[str]:
    """The ssl module loads a key only from a path."""
    if sys.platform == "linux":
        with os.fdopen(os.memfd_create("client-key"), "w") as file:
            print(text, file=file, flush=True)
            yield f"/proc/self/fd/{file.fileno()}"
    else:
        with tempfile.NamedTemporaryFile("w") as file:
            print(text, file=file, flush=True)
            yield file.name
