"""The way to the API server, through real proxies."""

from contextlib import ExitStack

import pytest
from yarl import URL

from controller.operator.kube.credentials.proxy import proxy_for
from tests.support.kubeconfigs import ask_as_operator, kubeconfig, write
from tests.support.parts import free_port, require, serving
from tests.support.sockets import Relay, Scripted, http

BEARER = {"authorization": "Bearer dev"}


@pytest.fixture(scope="module")
def proxies(tmp_path_factory):
    """By scheme, each behind a relay that counts its connections."""
    folder, connect, socks = tmp_path_factory.mktemp("proxies"), free_port(), free_port()
    (folder / "conf").write_text(f"Listen 127.0.0.1\nPort {connect}\nBasicAuth me s3cret\n")
    commands = {
        connect: [require("tinyproxy"), "-d", "-c", "conf"],
        socks: [require("microsocks"), "-i", "127.0.0.1", "-p", socks, "-u", "me", "-P", "s3cret"],
    }
    with ExitStack() as stack:
        for port, command in commands.items():
            stack.enter_context(serving(command, folder, port))
        yield {"http": stack.enter_context(Relay(connect)), "socks5": stack.enter_context(Relay(socks))}


@pytest.mark.real
@pytest.mark.parametrize("scheme", ["http", "socks5"])
def test_proxy_url_is_used_whatever_no_proxy_says_and_tls_is_verified(
    ask, scheme, proxies, server, tmp_path, monkeypatch
):
    monkeypatch.setenv("NO_PROXY", "*")

    def error_with(password, name):
        cluster = {"proxy-url": f"{scheme}://me:{password}@127.0.0.1:{proxies[scheme].port}", "tls-server-name": name}
        return ask(write(tmp_path / "config", kubeconfig(server.url, cluster=cluster)))

    assert error_with("s3cret", "other.test") and error_with("s3cret", "api.test") is None
    refusal = error_with("mistaken", "api.test")
    assert refusal and server.seen == [BEARER | {"server name": "api.test"}]
    if ask is ask_as_operator:
        assert "proxy" in refusal and "mistaken" not in refusal and "Basic" not in refusal


@pytest.mark.real
@pytest.mark.parametrize(
    ("host", "variables", "expected"),
    [
        ("0.0.0.0", {"HTTPS_PROXY": "http://{http}"}, ["http"]),
        ("0.0.0.0", {"https_proxy": "{http}"}, ["http"]),
        ("0.0.0.0", {"HTTPS_PROXY": "socks5://{socks5}", "https_proxy": "{http}"}, ["socks5"]),
        ("0.0.0.0", {"HTTP_PROXY": "{http}"}, []),
        ("0.0.0.0", {"HTTPS_PROXY": "{http}", "NO_PROXY": "a.test, 0.0.0.0/8"}, []),
        ("0.0.0.0", {"HTTPS_PROXY": "{http}", "no_proxy": "0.0.0.0:{port}"}, []),
        ("0.0.0.0", {"HTTPS_PROXY": "{http}", "NO_PROXY": "0.0.0.0:1,.0,10.0.0.0/8"}, ["http"]),
        ("127.0.0.1", {"HTTPS_PROXY": "{http}"}, []),
    ],
)
def test_the_environment_chooses_the_proxy(ask, host, variables, expected, proxies, server, tmp_path, monkeypatch):
    before = {scheme: relay.accepted for scheme, relay in proxies.items()}
    addresses = {scheme: f"me:s3cret@127.0.0.1:{relay.port}" for scheme, relay in proxies.items()}
    for name, value in variables.items():
        monkeypatch.setenv(name, value.format(port=server.server_port, **addresses))
    assert ask(write(tmp_path / "config", kubeconfig(f"https://{host}:{server.server_port}"))) is None
    assert server.seen == [BEARER]
    assert [scheme for scheme, relay in proxies.items() if relay.accepted > before[scheme]] == expected


def test_a_request_without_tls_is_handed_to_the_proxy_with_its_password(ask, tmp_path):
    with Scripted(http({})) as plain, Scripted(http({})) as proxy:
        url, cluster = f"http://127.0.0.1:{plain.port}", {"proxy-url": f"http://a:b@127.0.0.1:{proxy.port}"}
        assert ask(write(tmp_path / "config", kubeconfig(url, cluster=cluster))) is None
    assert proxy.requests[0].startswith(f"GET {url}/version".encode()) and not plain.accepted
    assert b"Proxy-Authorization: Basic YTpi\r\n" in proxy.requests[0]


@pytest.mark.parametrize("scheme", ["http", "socks5"])
def test_a_proxy_that_is_down_is_not_gone_around(scheme, server, tmp_path):
    cluster = {"proxy-url": f"{scheme}://me:s3cret@127.0.0.1:{free_port()}"}
    error = ask_as_operator(write(tmp_path / "config", kubeconfig(server.url, cluster=cluster)))
    assert error and "s3cret" not in error and not server.seen


@pytest.mark.parametrize(
    ("no_proxy", "exempt", "not_exempt"),
    [
        ("Corp.test", ["corp.test", "api.corp.test:6443"], ["mycorp.test"]),
        (".corp.test", ["api.corp.test"], ["corp.test"]),
        ("*.corp.test", ["api.corp.test"], ["corp.test"]),
        ("corp.test:443", ["corp.test"], ["corp.test:6443"]),
        ("fd00::/8,2001:db8::1,[2001:db8::2]:443", ["[fd00::1]", "[2001:db8::1]", "[2001:db8::2]"], ["[2001:db8::3]"]),
        ("a.test,*", ["corp.test", "10.0.0.1"], []),
        (",:443", ["localhost", "[::1]"], ["corp.test", "corp.test."]),
    ],
)
def test_no_proxy_is_read_as_go_reads_it(no_proxy, exempt, not_exempt, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", "proxy.test:3128")
    monkeypatch.setenv("NO_PROXY", no_proxy)
    assert [host for host in exempt + not_exempt if proxy_for(URL(f"https://{host}"), "") is None] == exempt
