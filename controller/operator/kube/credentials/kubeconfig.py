"""Chooses a cluster and a user: from kubeconfig files, merged by kubectl's rules, or from the pod's service account."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import yaml

from controller.operator.kube.credentials.schema import (
    CredentialsError,
    KubeCluster,
    KubeContext,
    KubeUser,
    Section,
    SectionT,
    data_or_file,
    parse,
)
from controller.operator.settings import Settings

SERVICE_ACCOUNT = Path("/var/run/secrets/kubernetes.io/serviceaccount")
_DEFAULT_FILE = "~/.kube/config"


class ChosenContext(NamedTuple):
    #: Empty for a service account.
    name: str
    cluster: KubeCluster
    user: KubeUser
    namespace: str
    unknown_fields: tuple[str, ...] = ()


class ServiceAccount:
    """What the kubelet gives to a pod."""

    def __str__(self) -> str:
        return "the pod's service account"

    def read(self) -> ChosenContext:
        host, port = os.environ["KUBERNETES_SERVICE_HOST"], os.environ.get("KUBERNETES_SERVICE_PORT") or "443"
        server = f"https://[{host}]:{port}" if ":" in host else f"https://{host}:{port}"
        namespace = SERVICE_ACCOUNT / "namespace"
        return ChosenContext(
            name="",
            cluster=parse(KubeCluster, {"server": server, "certificate-authority": "ca.crt"}, "", SERVICE_ACCOUNT),
            user=parse(KubeUser, {"tokenFile": "token"}, "", SERVICE_ACCOUNT),
            namespace=(data_or_file("", str(namespace)) or "").strip() if namespace.exists() else "",
        )


class _KubeconfigFile(Section):
    """An entry is checked only once it is chosen."""

    current_context: str = ""
    contexts: tuple[dict[str, Any], ...] = ()
    clusters: tuple[dict[str, Any], ...] = ()
    users: tuple[dict[str, Any], ...] = ()


@dataclass(frozen=True)
class KubeconfigFiles:
    """The first file to set the current context wins, and so does the first entry of each name, as a whole."""

    #: Separated as in PATH.
    paths: str
    context: str | None

    def __str__(self) -> str:
        return self.paths

    def fixed_to(self, context: str) -> Self:
        return replace(self, context=context)

    def read(self) -> ChosenContext:
        names = map(os.path.expanduser, filter(None, self.paths.split(os.pathsep)))
        paths = [Path(name).absolute() for name in names]
        files = {path: file for path in paths if (file := _read_file(path)) is not None}
        if not files:
            raise CredentialsError("there is no such file")
        name = self.context or next((file.current_context for file in files.values() if file.current_context), None)
        if name is None:
            raise CredentialsError("there is no current-context, and no --context")
        context = _first_entry(files, "context", name, KubeContext)
        cluster = _first_entry(files, "cluster", context.cluster, KubeCluster)
        user = _first_entry(files, "user", context.user, KubeUser) if context.user else KubeUser.model_validate({})
        unknown = tuple(field for section in (context, cluster, user) for field in section.unknown_fields())
        return ChosenContext(name=name, cluster=cluster, user=user, namespace=context.namespace, unknown_fields=unknown)


def find_configuration(settings: Settings) -> KubeconfigFiles | ServiceAccount:
    named = str(settings.kubeconfig or os.environ.get("KUBECONFIG", ""))
    if not named and not settings.context and os.environ.get("KUBERNETES_SERVICE_HOST"):
        return ServiceAccount()
    return KubeconfigFiles(named or _DEFAULT_FILE, settings.context)


def _read_file(path: Path) -> _KubeconfigFile | None:
    """None only if there is no such file. To pass over one that cannot be read could lead to another cluster."""
    try:
        fields = yaml.safe_load(path.read_bytes())
    except FileNotFoundError:
        return None
    except OSError as error:
        raise CredentialsError(f"cannot read {path}: {error.strerror}") from None
    except (yaml.YAMLError, ValueError) as error:  # Its message would quote the line, which may hold a token.
        mark = getattr(error, "problem_mark", None)
        raise CredentialsError(f"{path} is not YAML" + (f", at line {mark.line + 1}" if mark else "")) from None
    if not isinstance(fields, dict | None):
        raise CredentialsError(f"{path} is not a kubeconfig")
    return parse(_KubeconfigFile, fields or {}, str(path))


def _first_entry(files: dict[Path, _KubeconfigFile], kind: str, name: str, section: type[SectionT]) -> SectionT:
    for path, file in files.items():
        entries = [entry for entry in getattr(file, f"{kind}s") if str(entry.get("name")) == name]
        if len(entries) > 1:
            raise CredentialsError(f"{path} has more than one {kind} named {name}")
        if entries:
            return parse(section, entries[0].get(kind) or {}, f"the {kind} {name}", path.parent)
    raise CredentialsError(f"there is no {kind} named {name}")
