"""What proves a kubeconfig's user to the API server, and the headers by which that user acts as another."""

import base64
import math
from dataclasses import dataclass
from urllib.parse import quote

from controller.operator.kube.credentials.schema import CredentialsError, KubeUser, data_or_file

#: The punctuation that a header's name may hold (RFC 9110, section 5.6.2), less the % that escapes the rest.
_HEADER_PUNCTUATION = "!#$&'*+-.^_`|~"


@dataclass(frozen=True, repr=False)
class UserLogin:
    #: The header's value.
    authorization: str | None = None
    certificate: str | None = None
    key: str | None = None
    #: In seconds since the epoch.
    expires: float = math.inf
    refresh_token: str = ""


def stored_login(user: KubeUser) -> UserLogin:
    """What the kubeconfig and the files that it names hold."""
    authorization = basic(user.username, user.password) if user.username else None
    if token := _token(user):
        authorization = bearer(token)
    return UserLogin(
        authorization=authorization,
        certificate=data_or_file(user.client_certificate_data, user.client_certificate),
        key=data_or_file(user.client_key_data, user.client_key),
    )


def bearer(token: str) -> str:
    if not token.strip().isprintable():
        raise CredentialsError("the token has a line break or a control character")
    return f"Bearer {token.strip()}"


def basic(username: str, password: str) -> str:
    return f"Basic {base64.b64encode(f'{username}:{password}'.encode()).decode()}"


def impersonation_headers(user: KubeUser) -> list[tuple[str, str]]:
    headers = [("Impersonate-User", user.as_user), ("Impersonate-Uid", user.as_uid)]
    headers = [(name, value) for name, value in headers if value]
    headers += [("Impersonate-Group", group) for group in user.as_groups]
    for key, values in user.as_user_extra.items():
        headers += [(f"Impersonate-Extra-{quote(key, safe=_HEADER_PUNCTUATION)}", value) for value in values]
    return headers


def _token(user: KubeUser) -> str:
    """The file's, with `token` as the fallback."""
    if user.token_file:
        try:
            if token := (data_or_file("", user.token_file) or "").strip():
                return token
            raise CredentialsError(f"{user.token_file} is empty")
        except CredentialsError:
            if not user.token:
                raise
    return user.token
