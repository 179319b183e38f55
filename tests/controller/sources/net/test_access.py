"""The administrator's policy. These tests pass strings to pure functions: nothing is looked up or connected to."""

import pytest
from yarl import URL

from controller.sources import AccessPolicy, Cause, SourceError
from controller.sources.sqs import is_trusted
from controller.spec import InputError


def allows(policy, host, address):
    try:
        policy.check_name(host)
        policy.check_address(host, address)
    except SourceError as error:
        assert error.cause == Cause.NOT_ALLOWED
        return False
    return True


@pytest.mark.parametrize(
    "address",
    [
        *("169.254.0.1", "169.254.255.255", "fe80::1", "fe80::1%eth0", "::ffff:169.254.0.1", "64:ff9b::a9fe:1"),
        *("fd00:ec2::23", "fd20:ce::254", "100.100.100.200", "168.63.129.16"),
    ],
)
def test_link_local_and_metadata_addresses_are_refused_unless_the_administrator_allows_them(address):
    assert not allows(AccessPolicy(), "broker", address)
    assert not allows(AccessPolicy(allowed_hosts=("broker", "0.0.0.0/0", "::/0")), "broker", address)
    assert allows(AccessPolicy(allow_link_local=True), "broker", address)


@pytest.mark.parametrize("address", ["127.0.0.1", "127.9.9.9", "::1", "0.0.0.0", "::", "::ffff:127.0.0.1"])
def test_loopback_is_refused_on_request(address):
    assert allows(AccessPolicy(), "broker", address)
    assert not allows(AccessPolicy(allow_loopback=False), "broker", address)


@pytest.mark.parametrize(
    ("host", "address", "allowed"),
    [
        ("redis.jobs.svc", "192.0.2.1", True),
        ("REDIS.jobs.svc.", "192.0.2.1", True),
        ("jobs.svc", "192.0.2.1", False),
        ("redis.evil-jobs.svc", "192.0.2.1", False),
        ("redis.jobs.svc.example", "192.0.2.1", False),
        ("prometheus", "192.0.2.1", True),
        ("prometheus.example", "192.0.2.1", False),
        ("anything", "198.51.100.7", True),
        ("198.51.100.7", "198.51.100.7", True),
        ("anything", "::ffff:198.51.100.7", True),
        ("anything", "198.51.101.7", False),
    ],
)
def test_an_allow_list_takes_names_suffixes_and_ranges(host, address, allowed):
    policy = AccessPolicy(allowed_hosts=("*.jobs.svc", "prometheus", "198.51.100.0/24"))
    assert allows(policy, host, address) == allowed


def test_a_name_outside_a_list_of_names_is_refused_before_it_is_looked_up():
    with pytest.raises(SourceError):
        AccessPolicy(allowed_hosts=("*.svc",)).check_name("data.example")


@pytest.mark.parametrize("entry", ["", "*", "http://redis", "redis:6379", "re*dis", "10.0.0.0/33"])
def test_a_malformed_entry_is_an_error_and_not_a_hole(entry):
    with pytest.raises(InputError, match="allowed host"):
        AccessPolicy(allowed_hosts=(entry,))


def test_the_cloud_identity_is_allowed_only_to_the_namespaces_named():
    assert not AccessPolicy().allows_cloud_identity("jobs")
    assert not AccessPolicy(cloud_identity_namespaces=("other",)).allows_cloud_identity("jobs")
    assert AccessPolicy(cloud_identity_namespaces=("jobs",)).allows_cloud_identity("jobs")
    assert AccessPolicy(cloud_identity_namespaces=("*",)).allows_cloud_identity("jobs")


@pytest.mark.parametrize(
    ("url", "trusted"),
    [
        ("https://sqs.eu-west-1.amazonaws.com/", True),
        ("https://sqs.us-gov-west-1.amazonaws.com/", True),
        ("https://sqs.cn-north-1.amazonaws.com.cn/", True),
        ("https://vpce-0a1-b2.sqs.eu-west-1.vpce.amazonaws.com/", True),
        ("http://sqs.eu-west-1.amazonaws.com/", False),
        ("https://sqs.eu-west-1.amazonaws.com:8443/", False),
        ("https://sqs.eu-west-1.amazonaws.com.example/", False),
        ("https://sqs.s3-us-west-2.amazonaws.com/", False),
        ("https://api.execute-api.eu-west-1.amazonaws.com/", False),
    ],
)
def test_the_cloud_identity_goes_only_to_amazons_own_sqs_hosts(url, trusted, monkeypatch):
    monkeypatch.delenv("AWS_ENDPOINT_URL", raising=False)
    assert is_trusted(URL(url)) == trusted
