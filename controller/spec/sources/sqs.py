"""The schema of an Amazon SQS queue."""

import re
from typing import Self
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from controller.spec.base import ManifestBlock
from controller.spec.sources.server import BaseUrl, SecretRef, Server

#: A region's name is matched closely, since anyone can own a bucket's host such as sqs.s3-us-west-2.amazonaws.com.
AMAZON_HOST = re.compile(
    r"(?:vpce-[-a-z0-9]+\.sqs|sqs|sqs-fips)\.((?:[a-z]{2}|eusc)(?:-[a-z]+)+-[0-9]+)"
    r"\.(?:(?:vpce\.)?amazonaws\.com(?:\.cn)?|api\.aws)"
)


def amazon_region(url: str) -> str | None:
    """The region of one of Amazon's own SQS endpoints, and None for any other URL."""
    match = AMAZON_HOST.fullmatch(urlsplit(url).hostname or "")
    return match[1] if match else None


class AwsCredentials(ManifestBlock):
    """An access key."""

    access_key_id_secret_ref: SecretRef
    """The key's id."""
    secret_access_key_secret_ref: SecretRef
    """The key's secret."""
    session_token_secret_ref: SecretRef | None = None
    """The session token of a temporary key."""


class SqsSource(Server):
    """An Amazon SQS queue. It needs the permission sqs:GetQueueAttributes."""

    url: BaseUrl
    """The queue's URL. Requests go to its host."""
    region: str | None = Field(default=None, min_length=1, max_length=32, pattern=r"^[-a-z0-9]+$")
    """The region, if the url does not name it."""
    credentials: AwsCredentials | None = None
    """Without these the operator's own cloud identity is used, if the administrator allows that."""

    @model_validator(mode="after")
    def _region_is_known(self) -> Self:
        if self.region is None and amazon_region(self.url) is None:
            raise ValueError("the url does not name a region: set region")
        return self
