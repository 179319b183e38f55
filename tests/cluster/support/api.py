"""A plain HTTP client for the Kubernetes API, so that tests see status codes and bodies as they are."""

import json
from contextlib import contextmanager

import requests

MERGE_PATCH = "application/merge-patch+json"

_GROUPS = {
    "deployments": "apis/apps/v1",
    "replicasets": "apis/apps/v1",
    "statefulsets": "apis/apps/v1",
    "jobs": "apis/batch/v1",
    "cronjobs": "apis/batch/v1",
    "leases": "apis/coordination.k8s.io/v1",
    "horizontalpodautoscalers": "apis/autoscaling/v2",
    "poddisruptionbudgets": "apis/policy/v1",
    "customresourcedefinitions": "apis/apiextensions.k8s.io/v1",
    "queuescalers": "apis/queuescaler.dev/v1alpha1",
}


def path_of(plural, namespace=None, *rest):
    """For example `path_of("deployments", "shop", "workers", "scale")`."""
    scope = ["namespaces", namespace] if namespace else []
    return "/" + "/".join([_GROUPS.get(plural, "api/v1"), *scope, plural, *rest])


class Api:
    """`request` returns any response. The other methods return the body, and fail unless the request succeeded."""

    def __init__(self, url, token=None, certificate=None):
        self.url = url
        self._certificate = str(certificate) if certificate else True
        self._session = requests.Session()
        self._session.trust_env = False
        # The API server asks readers to come back while a cache is filling, as after a change to the CRD.
        patient = requests.adapters.Retry(20, connect=0, read=0, other=0, allowed_methods=["GET"])
        self._session.mount("https://", requests.adapters.HTTPAdapter(max_retries=patient, pool_maxsize=32))
        if token:
            self._session.headers["Authorization"] = f"Bearer {token}"

    def close(self):
        self._session.close()

    def request(self, method, path, body=None, content_type=None, stream=False, **query):
        content_type = content_type or (MERGE_PATCH if method == "PATCH" else "application/json")
        return self._session.request(
            method,
            self.url + path,
            params=query,
            **{"data" if isinstance(body, str) else "json": body},
            headers={"Content-Type": content_type},
            verify=self._certificate,
            stream=stream,
            timeout=90,
        )

    def get(self, path, **query):
        return _body(self.request("GET", path, **query))

    def items(self, path, **query):
        return self.get(path, **query)["items"]

    def find(self, path):
        """The object, or None if there is none."""
        response = self.request("GET", path)
        return None if response.status_code == 404 else _body(response)

    def create(self, path, body, **query):
        return _body(self.request("POST", path, body, **query))

    def replace(self, path, body):
        return _body(self.request("PUT", path, body))

    def patch(self, path, body):
        return _body(self.request("PATCH", path, body))

    def delete(self, path, **query):
        return _body(self.request("DELETE", path, **query))

    @contextmanager
    def watch(self, path, **query):
        """An iterator of watch events."""
        with self.request("GET", path, stream=True, watch="true", **query) as response:
            response.raise_for_status()
            yield (json.loads(line) for line in response.iter_lines(chunk_size=None) if line)


def _body(response):
    assert response.ok, f"{response.request.method} {response.url}: {response.status_code} {response.text}"
    return response.json()
