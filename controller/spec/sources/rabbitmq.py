"""The schema of a RabbitMQ queue."""

from urllib.parse import SplitResult, unquote

from controller.spec.base import one_of
from controller.spec.duration import PositiveDuration
from controller.spec.sources.server import BaseUrl, HttpServer, Name, SecretRef

#: For each AMQP scheme, the scheme and default port of the management API.
_MANAGEMENT = {"amqp": ("http", 15672), "amqps": ("https", 15671)}


def management_address(url: SplitResult) -> tuple[SplitResult, str | None]:
    """The management API's address and the vhost, from a URL that has no credentials and ends in the vhost."""
    path, _, vhost = url.path.rpartition("/")
    url = url._replace(path=path.rstrip("/"), query="")
    if url.scheme in _MANAGEMENT:
        scheme, port = _MANAGEMENT[url.scheme]
        url = url._replace(scheme=scheme, netloc=f"{url.netloc.removesuffix(f':{url.port}')}:{port}")
    return url, unquote(vhost) or None


class RabbitMqSource(HttpServer):
    """A classic or quorum queue, read through RabbitMQ's management API. The user needs the management tag."""

    url: BaseUrl | None = None
    """The management API's address, such as http://rabbitmq:15672."""
    url_secret_ref: SecretRef | None = None
    """A Secret that holds a URL as workers and KEDA write it, with credentials and ending in the vhost. For amqp://
    the management API is taken to be on port 15672 of the same host, and for amqps:// on 15671."""
    vhost: Name | None = None
    """The virtual host. The default is the one in urlSecretRef, or else /."""
    queue: Name
    """The queue's name."""
    statistics_interval: PositiveDuration = 5.0
    """How often the server refreshes its statistics. They trail by up to twice this; polling faster gains nothing."""

    _one_url = one_of("url", "url_secret_ref")
