"""The fields of a kubeconfig's contexts, clusters and users, and the combinations that kubectl refuses."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, model_validator
from pydantic.alias_generators import to_camel
from yarl import URL

#: What replaces each auth-provider that kubectl dropped in 1.26.
_SUCCESSORS = {"gcp": "gke-gcloud-auth-plugin", "azure": "kubelogin"}


class CredentialsError(Exception):
    """Its message names the cause, and quotes no secret."""


def _beside_kubeconfig(path: str, info: ValidationInfo) -> str:
    return str(Path(info.context or "", path))


def _from_base64(text: str) -> str:
    try:
        return base64.b64decode("".join(text.split()), validate=True).decode(errors="replace")
    except ValueError:
        raise ValueError("is not base64") from None


def _server(text: str) -> str:
    try:
        url = URL(text)
    except ValueError:
        raise ValueError("is not a URL") from None
    if url.scheme not in ("http", "https") or not url.host:
        raise ValueError("must begin with https:// or http://")
    if url.user or url.password:
        raise ValueError("must not hold a user name or a password")
    return str(url.with_query(None).with_fragment(None)).rstrip("/")


def _command(command: str, info: ValidationInfo) -> str:
    """A bare name is looked up in PATH."""
    return command if Path(command).name == command else _beside_kubeconfig(command, info)


_File = Annotated[str, AfterValidator(_beside_kubeconfig)]
#: Written in base64, and held decoded.
_Pem = Annotated[str, AfterValidator(_from_base64)]


class Section(BaseModel):
    """As in Go, a field that is null or empty is not set."""

    model_config = ConfigDict(
        alias_generator=lambda name: name.replace("_", "-"), extra="allow", frozen=True, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _without_empty_fields(cls, fields: Any) -> Any:
        return {k: v for k, v in fields.items() if v not in (None, "")} if isinstance(fields, dict) else fields

    def unknown_fields(self) -> Iterator[str]:
        yield from (name for name in self.model_extra or () if name != "extensions")
        for _, value in self:
            if isinstance(value, Section):
                yield from value.unknown_fields()

    def _refuse_both(self, one: str, other: str) -> None:
        if getattr(self, one) and getattr(self, other):
            fields = type(self).model_fields
            raise ValueError(f"sets both {fields[one].alias} and {fields[other].alias}")


SectionT = TypeVar("SectionT", bound=Section)


def parse(section: type[SectionT], fields: Any, subject: str, folder: Path | None = None) -> SectionT:
    """Paths are relative to `folder`."""
    try:
        return section.model_validate(fields, context=folder)
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"]))
        problem = first["msg"].removeprefix("Value error, ")
        raise CredentialsError(": ".join(filter(None, (subject, field, problem)))) from None


class KubeContext(Section):
    cluster: str
    user: str = ""
    namespace: str = ""


class Extension(Section):
    name: str = ""
    extension: Any = None


class KubeCluster(Section):
    server: Annotated[str, AfterValidator(_server)]
    certificate_authority: _File = ""
    certificate_authority_data: _Pem = ""
    insecure_skip_tls_verify: bool = False
    tls_server_name: str = ""
    proxy_url: str = Field("", repr=False)
    disable_compression: bool = False
    extensions: tuple[Extension, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._refuse_both("certificate_authority", "certificate_authority_data")
        self._refuse_both("certificate_authority", "insecure_skip_tls_verify")
        self._refuse_both("certificate_authority_data", "insecure_skip_tls_verify")
        return self


class PluginVariable(Section):
    name: str
    value: str = Field("", repr=False)


class ExecPlugin(Section):
    model_config = ConfigDict(alias_generator=to_camel)

    api_version: str
    command: Annotated[str, AfterValidator(_command)]
    args: tuple[str, ...] = Field((), repr=False)
    env: tuple[PluginVariable, ...] = ()
    install_hint: str = ""
    interactive_mode: Literal["Never", "IfAvailable", "Always"] = "IfAvailable"
    provide_cluster_info: bool = False


class OidcSettings(Section):
    id_token: str = Field("", repr=False)
    refresh_token: str = Field("", repr=False)
    client_id: str = ""
    client_secret: str = Field("", repr=False)
    idp_issuer_url: str = ""
    idp_certificate_authority: str = ""
    idp_certificate_authority_data: _Pem = ""
    #: kubectl does not use it either: a refresh cannot widen the scopes.
    extra_scopes: str = ""


class AuthProvider(Section):
    name: str
    config: OidcSettings = OidcSettings()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name != "oidc":
            successor = _SUCCESSORS.get(self.name, "an exec plugin")
            raise ValueError(f"{self.name} is not supported, nor is it by kubectl: use {successor}")
        return self


class KubeUser(Section):
    token: str = Field("", repr=False)
    token_file: _File = Field("", alias="tokenFile")
    username: str = ""
    password: str = Field("", repr=False)
    client_certificate: _File = ""
    client_certificate_data: _Pem = ""
    client_key: _File = ""
    client_key_data: _Pem = Field("", repr=False)
    exec: ExecPlugin | None = None
    auth_provider: AuthProvider | None = None
    as_user: str = Field("", alias="as")
    as_uid: str = ""
    as_groups: tuple[str, ...] = ()
    as_user_extra: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    @property
    def has_certificate(self) -> bool:
        return bool(self.client_certificate or self.client_certificate_data)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._refuse_both("token", "username")
        self._refuse_both("token_file", "username")
        self._refuse_both("exec", "auth_provider")
        self._refuse_both("client_certificate", "client_certificate_data")
        self._refuse_both("client_key", "client_key_data")
        if self.has_certificate and not (self.client_key or self.client_key_data):
            raise ValueError("has a client certificate and no client-key")
        if (self.as_uid or self.as_groups or self.as_user_extra) and not self.as_user:
            raise ValueError("as-uid, as-groups and as-user-extra need `as`")
        return self


def data_or_file(data: str, path: str) -> str | None:
    """The text of a pair of fields such as client-key-data and client-key."""
    try:
        return data or (Path(path).read_text(errors="replace") if path else None)
    except OSError as error:
        raise CredentialsError(f"cannot read {path}: {error.strerror}") from None
