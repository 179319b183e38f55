"""Which server a kubeconfig leads to, and as whom."""

import logging
import os

import pytest
import trustme

from controller.operator.kube.credentials import Credentials
from controller.operator.settings import Settings
from tests.support.certificates import older_authority, strict_by_default
from tests.support.kubeconfigs import (
    AUTHORITY,
    Plugin,
    api_server,
    ask_as_operator,
    encoded,
    kubeconfig,
    write,
)

CLIENT = AUTHORITY.issue_cert("alice")
CERTIFICATE = {
    "client-certificate-data": encoded(CLIENT.cert_chain_pems[0]),
    "client-key-data": encoded(CLIENT.private_key_pem),
}
NO_CA = {"certificate-authority-data": None}
TOKEN, BEARER = {"token": "s3cret"}, {"authorization": "Bearer s3cret"}
EXEC = {"exec": {"apiVersion": "client.authentication.k8s.io/v1", "command": "./plugin", "interactiveMode": "Never"}}


@pytest.fixture
def folder(tmp_path):
    """Has the files that the kubeconfigs here name."""
    Plugin(tmp_path, token="from-plugin")
    write(tmp_path / "token", "from-file\n")
    for name, blob in {
        "ca": AUTHORITY.cert_pem,
        "crt": CLIENT.cert_chain_pems[0],
        "key": CLIENT.private_key_pem,
    }.items():
        blob.write_to_path(tmp_path / name)
    return tmp_path


@pytest.fixture
def merge(tmp_path, monkeypatch):
    """Puts each config in a folder of its own, and all in KUBECONFIG. None is a file that does not exist."""

    def merge(*configs):
        paths = [tmp_path / str(number) / "config" for number in range(len(configs))]
        for path, config in zip(paths, configs, strict=True):
            if config is not None:
                write(path, config)
        monkeypatch.setenv("KUBECONFIG", os.pathsep.join(map(str, paths)) + os.pathsep)

    return merge


def test_the_first_file_that_sets_a_current_context_decides_unless_a_flag_does(ask, server, merge):
    dev, prod = (kubeconfig(f"{server.url}/{name}", name=name) for name in ("dev", "prod"))
    merge(None, "", {"current-context": "", "users": None}, dev, prod)
    assert ask() is ask(context="prod") is None
    assert server.seen == [{"prefix": f"/{name}", "authorization": f"Bearer {name}"} for name in ("dev", "prod")]


def test_the_first_entry_of_a_name_is_taken_whole(ask, server, merge):
    later = kubeconfig(f"{server.url}/later", {"token": "later", "as": "admin"}, {"tls-server-name": "api.test"})
    merge(kubeconfig(server.url, TOKEN), later)
    assert (ask(), server.seen) == (None, [BEARER])


def test_each_entrys_paths_are_relative_to_its_own_file(ask, server, merge, tmp_path):
    config = kubeconfig(server.url, {"tokenFile": "token"}, NO_CA | {"certificate-authority": "ca"})
    merge(*({key: config[key]} for key in ("clusters", "users", "contexts", "current-context")))
    AUTHORITY.cert_pem.write_to_path(tmp_path / "0/ca")
    write(tmp_path / "1/token", "s3cret")
    assert (ask(), server.seen) == (None, [BEARER])


def test_the_flag_replaces_the_variable_and_its_file_must_exist(ask, server, merge, tmp_path):
    merge(kubeconfig(f"{server.url}/variable"))
    assert "config" in ask(tmp_path / "config")
    assert (ask(write(tmp_path / "config", kubeconfig(server.url, TOKEN))), server.seen) == (None, [BEARER])


@pytest.mark.parametrize("damage", ["token: [s3cret", "- s3cret", "users: s3cret", "twice"])
def test_a_damaged_file_is_never_passed_over(ask, server, merge, damage):
    good = kubeconfig(server.url)
    merge(good | {"users": good["users"] * 2} if damage == "twice" else damage, good)
    assert "0/config" in ask() and not server.seen
    assert "s3cret" not in ask_as_operator()


@pytest.mark.parametrize(
    ("user", "cluster", "seen"),
    [
        ({"token": "s3cret", "tokenFile": "token"}, {}, {"authorization": "Bearer from-file"}),
        ({"token": "s3cret", "tokenFile": "missing"}, {}, BEARER),
        ({"username": "a", "password": "b"}, {}, {"authorization": "Basic YTpi"}),
        (CERTIFICATE, {}, {"certificate": "alice"}),
        ({"client-certificate": "crt", "client-key": "key"} | TOKEN, {}, {"certificate": "alice"} | BEARER),
        (EXEC, {}, {"authorization": "Bearer from-plugin"}),
        (EXEC | TOKEN, {}, BEARER),
        (EXEC | CERTIFICATE, {}, {"certificate": "alice"}),
        (TOKEN | {"as": "bob"}, {}, BEARER | {"impersonate-user": "bob"}),
        (
            TOKEN | {"as": "bob", "as-uid": "7", "as-groups": ["a", "b"], "as-user-extra": {"x.io/50%": ["c", "d"]}},
            {},
            BEARER
            | {"impersonate-user": "bob", "impersonate-uid": "7", "impersonate-group": "a,b"}
            | {"impersonate-extra-x.io%2f50%25": "c,d"},
        ),
        (TOKEN, {"tls-server-name": "api.test"}, BEARER | {"server name": "api.test"}),
        (TOKEN, NO_CA | {"insecure-skip-tls-verify": True}, BEARER),
    ],
)
def test_the_server_sees_the_user_that_the_kubeconfig_describes(ask, server, folder, user, cluster, seen):
    assert (ask(write(folder / "config", kubeconfig(server.url, user, cluster))), server.seen) == (None, [seen])


@pytest.mark.parametrize(
    ("user", "cluster", "cause"),
    [
        (TOKEN | {"as-groups": ["admins"]}, {}, "need `as`"),
        (TOKEN | {"as-uid": "7"}, {}, "need `as`"),
        (TOKEN | {"username": "a", "password": "s3cret"}, {}, "both"),
        ({"token": ["s3cret"]}, {}, "token"),
        ({"tokenFile": "missing"}, {}, "missing"),
        (CERTIFICATE | {"client-key-data": None}, {}, "client-key"),
        (CERTIFICATE | {"client-key-data": "s3cret"}, {}, "client-key-data"),
        (CERTIFICATE | {"client-key-data": encoded(AUTHORITY.private_key_pem)}, {}, "client certificate"),
        (CERTIFICATE | {"client-certificate": "crt"}, {}, "both"),
        ({"auth-provider": {"name": "gcp"}}, {}, "gke-gcloud-auth-plugin"),
        ({"auth-provider": {"name": "azure"}}, {}, "kubelogin"),
        (EXEC | {"auth-provider": {"name": "oidc"}}, {}, "both"),
        ({"exec": EXEC["exec"] | {"command": "./missing", "installHint": "Ask IT"}}, {}, "missing"),
        ({"exec": EXEC["exec"] | {"command": "false"}}, {}, "status 1"),
        ({"exec": EXEC["exec"] | {"command": "echo", "args": ["s3cret"]}}, {}, "ExecCredential"),
        ({"exec": EXEC["exec"] | {"apiVersion": "client.authentication.k8s.io/v1beta1"}}, {}, "v1beta1"),
        ({"exec": EXEC["exec"] | {"interactiveMode": "Always"}}, {}, "terminal"),
        (TOKEN, {"certificate-authority": "ca"}, "both"),
        (TOKEN, {"insecure-skip-tls-verify": True}, "both"),
        (TOKEN, {"certificate-authority-data": "czNjcmV0"}, "certificate authority"),
        (TOKEN, {"certificate-authority-data": encoded(trustme.CA().cert_pem)}, "verify failed"),
        (TOKEN, NO_CA, "verify failed"),
        (TOKEN, {"tls-server-name": "other.test"}, "verify failed"),
    ],
)
def test_what_kubectl_refuses_is_refused_with_its_cause_and_no_secret(ask, server, folder, user, cluster, cause):
    error = ask(write(folder / "config", kubeconfig(server.url, user, cluster)))
    assert error and not server.seen
    assert ask is not ask_as_operator or (cause in error and "s3cret" not in error)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"current-context": None}, "no current-context"),
        ({"current-context": "gone"}, "no context named gone"),
        ({"clusters": []}, "no cluster named dev"),
        ({"users": []}, "no user named dev"),
    ],
)
def test_where_kubectl_would_guess_a_server_or_a_user_it_is_refused(server, tmp_path, change, cause):
    error = ask_as_operator(write(tmp_path / "config", kubeconfig(server.url) | change))
    assert cause in error and "s3cret" not in error


@pytest.mark.parametrize(
    ("field", "start", "cause"),
    [
        ("server", "", "https://"),
        ("server", "https://me:s3cret@", "password"),
        ("proxy-url", "ftp://me:s3cret@", "socks5"),
    ],
)
def test_a_url_of_the_wrong_form_is_refused(server, tmp_path, field, start, cause):
    cluster = {field: server.url.replace("https://", start)}
    error = ask_as_operator(write(tmp_path / "config", kubeconfig(server.url, cluster=cluster)))
    assert cause in error and "s3cret" not in error


async def test_the_log_names_the_server_first_and_then_each_unknown_field(merge, caplog):
    caplog.set_level(logging.INFO)
    dev = kubeconfig("https://dev.test", TOKEN | {"as": "bob", "as-group": "s3cret"})
    dev["contexts"][0]["context"]["namespace"] = "shop"
    merge(dev, kubeconfig("https://prod.test", name="prod"))
    assert (await Credentials.load(Settings())).namespace == "shop"
    first, second = caplog.messages
    assert "https://dev.test" in first and "bob" in first and "as-group" in second and "s3cret" not in caplog.text


def test_an_authority_that_fails_strict_checks_is_trusted_and_no_other(ask, tmp_path, monkeypatch):
    strict_by_default(monkeypatch)
    ours, other = older_authority(), older_authority()
    with api_server(ours.issue_cert("127.0.0.1")) as server:
        for authority in (other, ours):
            config = kubeconfig(server.url, TOKEN, {"certificate-authority-data": encoded(authority.cert_pem)})
            assert (ask(write(tmp_path / "config", config)) is None) == (authority is ours)
        assert server.seen == [BEARER]


def test_an_intermediate_authority_is_trusted_without_its_root(ask, tmp_path):
    intermediate = trustme.CA().create_child_ca()
    with api_server(intermediate.issue_cert("127.0.0.1")) as server:
        config = kubeconfig(server.url, TOKEN, {"certificate-authority-data": encoded(intermediate.cert_pem)})
        assert ask(write(tmp_path / "config", config)) is None


def test_a_plugin_gets_its_arguments_its_variables_and_the_cluster(ask, server, tmp_path):
    plugin = Plugin(tmp_path, token="s3cret")
    given = {"args": ["get", "token"], "env": [{"name": "REGION", "value": "north"}], "provideClusterInfo": True}
    extensions = [{"name": "client.authentication.k8s.io/exec", "extension": {"audience": "us"}}]
    config = kubeconfig(server.url, {"exec": plugin.config | given}, {"extensions": extensions})
    assert ask(write(tmp_path / "config", config)) is None
    cluster = {"server": server.url, "certificate-authority-data": encoded(AUTHORITY.cert_pem)}
    spec = {"interactive": False, "cluster": cluster | {"config": {"audience": "us"}}}
    info = {"apiVersion": plugin.config["apiVersion"], "kind": "ExecCredential", "spec": spec}
    assert plugin.runs == [{"args": "get token", "region": "north", "info": info}]
