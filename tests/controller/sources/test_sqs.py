"""Signatures and identities, against moto."""

import json
import sys

import pytest

from controller.sources import AccessPolicy, Cause
from tests.support.brokers import moto_server
from tests.support.readers import AWS_KEY, read_once, reason, source_at
from tests.support.sockets import Scripted, http

POLICY = AccessPolicy(cloud_identity_namespaces=("trusted",))


def aws(service, server):
    import boto3

    return boto3.client(service, endpoint_url=server.url, region_name="us-east-1")


@pytest.mark.real
async def test_delayed_messages_are_not_waiting_and_a_missing_queue_is_not_empty(moto):
    url = aws("sqs", moto).create_queue(QueueName="delayed")["QueueUrl"]
    aws("sqs", moto).send_message(QueueUrl=url, MessageBody="x", DelaySeconds=900)
    source = {"url": url, "region": "us-east-1", "credentials": AWS_KEY}
    assert (await read_once({"sqs": source}))[:2] == (0, 0)
    assert reason(await read_once({"sqs": source | {"url": f"{url}-absent"}})) == Cause.NOT_FOUND


@pytest.mark.real
async def test_the_signature_is_valid_for_a_secrets_key_and_the_sdks_and_one_permission_is_enough(
    tmp_path, monkeypatch
):
    with moto_server(tmp_path, INITIAL_NO_AUTH_ACTION_COUNT="4") as server:
        iam, statement = aws("iam", server), {"Effect": "Allow", "Action": "sqs:GetQueueAttributes", "Resource": "*"}
        policy = json.dumps({"Version": "2012-10-17", "Statement": [statement]})
        url = aws("sqs", server).create_queue(QueueName="jobs")["QueueUrl"]
        iam.create_user(UserName="monitor")
        iam.put_user_policy(UserName="monitor", PolicyName="read", PolicyDocument=policy)
        key = iam.create_access_key(UserName="monitor")["AccessKey"]
        secrets = {"username": key["AccessKeyId"], "password": key["SecretAccessKey"]}
        own = {"url": url, "region": "us-east-1"}
        given = {"sqs": own | {"credentials": AWS_KEY}}
        assert (await read_once(given, secrets=secrets)).waiting == 0
        assert reason(await read_once(given, secrets=secrets | {"password": "wrong"})) == Cause.UNAUTHORIZED

        monkeypatch.setenv("AWS_ACCESS_KEY_ID", key["AccessKeyId"])
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", key["SecretAccessKey"])
        monkeypatch.setenv("AWS_ENDPOINT_URL_SQS", server.url)
        assert (await read_once({"sqs": own}, policy=POLICY, namespace="trusted")).waiting == 0


@pytest.mark.parametrize(("namespace", "is_administrators_endpoint"), [("tenant", True), ("trusted", False)])
async def test_the_operators_identity_needs_both_a_trusted_namespace_and_a_trusted_endpoint(
    monkeypatch, namespace, is_administrators_endpoint
):
    with Scripted(http("")) as server:
        if is_administrators_endpoint:
            monkeypatch.setenv("AWS_ENDPOINT_URL_SQS", f"http://127.0.0.1:{server.port}")
        reading = await read_once(source_at("sqs", server.port, credentials=None), policy=POLICY, namespace=namespace)
        assert reason(reading) == Cause.NOT_ALLOWED
        assert server.accepted == 0


async def test_without_the_sdk_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "botocore.auth", None)
    with Scripted() as server:
        assert "pip install boto3" in (await read_once(source_at("sqs", server.port))).failure.message
