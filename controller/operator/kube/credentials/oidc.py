"""A kubeconfig's `oidc` auth-provider. Unlike kubectl, it never writes a refreshed token back to the file."""

import base64
import json
import math
import time
from urllib.parse import quote_plus

import aiohttp
from yarl import URL

from controller.operator.kube.credentials.login import UserLogin, basic, bearer
from controller.operator.kube.credentials.proxy import open_session, proxy_for
from controller.operator.kube.credentials.schema import CredentialsError, OidcSettings, data_or_file
from controller.tls import BadAuthorityError, client_context

#: Seconds for each request to the issuer.
_TIMEOUT = 20.0


async def oidc_login(settings: OidcSettings, previous: UserLogin | None) -> UserLogin:
    """`previous` came from the same settings, and is due for renewal."""
    refresh_token = previous.refresh_token if previous else settings.refresh_token
    if settings.id_token and not (previous and refresh_token):
        stored = _login(settings.id_token, refresh_token)
        if stored.expires > time.time():
            return stored
    if not (refresh_token and settings.client_id and settings.idp_issuer_url):
        raise CredentialsError("there is no valid id-token, and no refresh-token, client-id or idp-issuer-url")
    try:
        return await _refresh(settings, refresh_token)
    except aiohttp.ClientResponseError as error:
        cause = f"the issuer answered {error.status}"
    except (aiohttp.ClientError, OSError) as error:
        cause = str(error) or "the issuer did not answer"
    except BadAuthorityError:
        cause = "idp-certificate-authority is not in PEM"
    except (ValueError, KeyError, TypeError, AttributeError):
        cause = "the issuer's answer is not that of OpenID Connect"
    raise CredentialsError(f"the id-token cannot be refreshed: {cause}")


async def _refresh(settings: OidcSettings, refresh_token: str) -> UserLogin:
    issuer = settings.idp_issuer_url.rstrip("/")
    tls = client_context(data_or_file(settings.idp_certificate_authority_data, settings.idp_certificate_authority))
    timeout = aiohttp.ClientTimeout(_TIMEOUT)
    async with open_session(proxy_for(URL(issuer), ""), lambda: tls) as session:
        async with session.get(f"{issuer}/.well-known/openid-configuration", timeout=timeout) as response:
            response.raise_for_status()
            endpoint = json.loads(await response.read())["token_endpoint"]
        form = {"grant_type": "refresh_token", "refresh_token": refresh_token, "client_id": settings.client_id}
        client = basic(quote_plus(settings.client_id), quote_plus(settings.client_secret))
        headers = {"Authorization": client} if settings.client_secret else {}
        async with session.post(endpoint, data=form, headers=headers, timeout=timeout) as response:
            response.raise_for_status()
            tokens = json.loads(await response.read())
    return _login(tokens["id_token"], tokens.get("refresh_token") or refresh_token)


def _login(id_token: str, refresh_token: str) -> UserLogin:
    try:
        _, claims, _ = id_token.split(".")
        expires = float(json.loads(base64.urlsafe_b64decode(f"{claims}==")).get("exp", math.inf))
    except (ValueError, TypeError, AttributeError):
        raise CredentialsError("the id-token is not a JSON Web Token") from None
    return UserLogin(authorization=bearer(id_token), expires=expires, refresh_token=refresh_token)
