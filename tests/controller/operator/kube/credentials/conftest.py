"""A test that takes `ask` states what kubectl does: it runs once with the operator, and once with the real kubectl."""

import pytest

from tests.support.kubeconfigs import api_server, ask_as_kubectl, ask_as_operator


@pytest.fixture(params=["operator", pytest.param("kubectl", marks=pytest.mark.cluster)])
def ask(request):
    return ask_as_operator if request.param == "operator" else ask_as_kubectl


@pytest.fixture
def server():
    with api_server() as server:
        yield server


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    """The working directory is not the kubeconfig's, and the developer's proxies are unknown."""
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    for name in ("http_proxy", "https_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
