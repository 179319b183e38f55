"""Builds TLS contexts from Secrets."""

import ssl
from typing import NamedTuple
from weakref import WeakValueDictionary

from controller.sources.failure import Cause, SourceError
from controller.sources.secrets import Secrets
from controller.spec.sources.server import Tls
from controller.tls import BadAuthorityError, BadKeyPairError, client_context

_DEFAULTS = Tls()
#: A context takes tens of milliseconds to build. Each is kept for as long as a pool uses it.
_CONTEXTS: WeakValueDictionary[tuple[str | bool | None, ...], ssl.SSLContext] = WeakValueDictionary()


class TlsClient(NamedTuple):
    """Equal for equal settings, so that it can be part of a pool's key."""

    context: ssl.SSLContext
    server_name: str | None


async def tls_client_for(scheme: str, tls: Tls | None, secrets: Secrets) -> TlsClient | None:
    """None for a scheme that is not encrypted."""
    if scheme in ("https", "rediss"):
        return await tls_client(tls, secrets)
    if tls is not None:
        raise SourceError(Cause.MISCONFIGURED, "tls is set but the URL is not encrypted")
    return None


async def tls_client(tls: Tls | None, secrets: Secrets) -> TlsClient:
    tls = tls or _DEFAULTS
    pem = [await secrets.text(ref) for ref in (tls.ca_secret_ref, tls.cert_secret_ref, tls.key_secret_ref)]
    key = (*pem, tls.insecure_skip_verify)
    if (context := _CONTEXTS.get(key)) is None:
        context = _CONTEXTS[key] = _context(pem[0], pem[1], pem[2], verify=not tls.insecure_skip_verify)
    return TlsClient(context=context, server_name=tls.server_name)


def tls_failure(error: BaseException) -> SourceError:
    """OpenSSL's own messages can quote the server's certificate, so they are left out."""
    if isinstance(error, ssl.SSLCertVerificationError):
        fix = "check its expiry, tls.caSecretRef and tls.serverName"
        return SourceError(Cause.TLS_FAILED, f"the server's certificate is not trusted: {fix}")
    return SourceError(Cause.TLS_FAILED, "TLS failed: check that the port speaks TLS, and the client's certificate")


def _context(authorities: str | None, certificate: str | None, key: str | None, *, verify: bool) -> ssl.SSLContext:
    try:
        return client_context(authorities, certificate, key, verify=verify)
    except BadAuthorityError:
        message = "tls.caSecretRef does not hold a certificate in PEM"
    except BadKeyPairError:
        message = "tls.certSecretRef and tls.keySecretRef must hold a certificate and its unencrypted key, in PEM"
    raise SourceError(Cause.MISCONFIGURED, message)
