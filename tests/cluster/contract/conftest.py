"""Every test here runs twice, on the fake API and on the real one, so that the fake stays honest."""

import uuid
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import pytest

from controller.fake_kubernetes import FakeKubernetes
from tests.cluster.support.api import Api, path_of
from tests.cluster.support.kubelet import Kubelet


class Backend(NamedTuple):
    """`path(plural, ...)` is in a namespace of the test's own. `stranger` holds a token that is not known."""

    api: Api
    stranger: Api
    namespace: str
    path: Callable[..., str]
    forget_history: Callable[[], None]


@pytest.fixture(params=["fake", pytest.param("real", marks=pytest.mark.cluster)])
def backend(request, tmp_path):
    namespace = f"contract-{uuid.uuid4().hex[:8]}"

    def path(plural, *rest):
        return path_of(plural, namespace, *rest)

    if request.param == "fake":
        with (
            FakeKubernetes() as fake,
            closing(Api(fake.url, fake.token())) as api,
            closing(Api(fake.url, "wrong")) as stranger,
        ):
            api.create(path_of("namespaces"), {"metadata": {"name": namespace}})
            yield Backend(api, stranger, namespace, path, fake.expire_watches)
    else:
        plane = request.getfixturevalue("plane")
        plane.create_namespace(namespace)
        with (
            Kubelet(plane.api, namespace, tmp_path, startup=0),
            closing(Api(plane.url, "wrong", plane.certificate)) as stranger,
        ):
            # The real server's history begins where its cache did, long after version 1.
            yield Backend(plane.api, stranger, namespace, path, lambda: None)
        plane.api.delete(path_of("namespaces", None, namespace))


@pytest.fixture
def api(backend):
    return backend.api


@pytest.fixture
def path(backend):
    return backend.path
