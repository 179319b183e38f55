"""What the administrator lets scalers reach. Pure checks: they run before a socket exists."""

import re
from dataclasses import dataclass
from functools import cached_property
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

from controller.sources.failure import Cause, SourceError
from controller.spec import InputError

#: Instance metadata and credential services that lie outside the link-local ranges: Amazon's and Google's over
#: IPv6, Alibaba's, Azure's WireServer and Oracle's.
_METADATA = tuple(map(ip_network, ("fd00:ec2::/32", "fd20:ce::254", "100.100.100.200", "168.63.129.16", "192.0.0.192")))
#: IPv6 ranges whose last 32 bits are the IPv4 address that is really reached: mapped, and NAT64.
_WRAPPED_IPV4 = tuple(map(IPv6Network, ("::ffff:0:0/96", "64:ff9b::/96", "64:ff9b:1::/48")))
_HOST_PATTERN = re.compile(r"(\*\.)?[a-z0-9_]([-a-z0-9_.]*[a-z0-9_])?")


@dataclass(frozen=True)
class AccessPolicy:
    """Raises InputError for an entry of `allowed_hosts` that is not a host name, `*.suffix`, address or CIDR range."""

    #: Empty allows any host.
    allowed_hosts: tuple[str, ...] = ()
    allow_link_local: bool = False
    allow_loopback: bool = True
    #: The namespaces whose scalers may use the process's own cloud credentials. `*` is all.
    cloud_identity_namespaces: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for entry in self.allowed_hosts:
            if _network(entry) is None and not _HOST_PATTERN.fullmatch(_canonical(entry)):
                raise InputError(
                    f"allowed host {entry!r}: write a name, *.suffix, address or CIDR range, with no scheme or port"
                )

    @cached_property
    def _networks(self) -> list[IPv4Network | IPv6Network]:
        return [network for entry in self.allowed_hosts if (network := _network(entry))]

    def _lists_name(self, host: str) -> bool:
        host = _canonical(host)
        names = (_canonical(entry) for entry in self.allowed_hosts)
        is_name = _network(host) is None
        return is_name and any(host.endswith(name[1:]) if name[0] == "*" else host == name for name in names)

    def check_name(self, host: str) -> None:
        """Refuses a host that no address could make acceptable, so that it is not even looked up."""
        if self.allowed_hosts and not self._networks and not self._lists_name(host):
            raise _not_listed()

    def check_address(self, host: str, address: str) -> None:
        """Refuses to connect to `address`, which `host` is or resolved to."""
        target = _unwrapped(address)
        if not self.allow_link_local and (target.is_link_local or any(target in known for known in _METADATA)):
            raise SourceError(
                Cause.NOT_ALLOWED, "the host has a link-local or cloud metadata address, which is refused"
            )
        if not self.allow_loopback and (target.is_loopback or target.is_unspecified):
            raise SourceError(Cause.NOT_ALLOWED, "the host has a loopback address, which is refused")
        if self.allowed_hosts and not self._lists_name(host) and not self.allows_under_any_name(address):
            raise _not_listed()

    def allows_under_any_name(self, address: str) -> bool:
        """Whether `allowed_hosts` is empty or has the address's range."""
        return not self.allowed_hosts or any(_unwrapped(address) in network for network in self._networks)

    def allows_cloud_identity(self, namespace: str) -> bool:
        return "*" in self.cloud_identity_namespaces or namespace in self.cloud_identity_namespaces

    lends_cloud_identity = allows_cloud_identity  # The name that the first release gave it.


def _not_listed() -> SourceError:
    return SourceError(Cause.NOT_ALLOWED, "the host is not among the operator's allowed hosts: ask its administrator")


def _canonical(host: str) -> str:
    return host.lower().removesuffix(".")


def _network(entry: str) -> IPv4Network | IPv6Network | None:
    try:
        return ip_network(entry, strict=False)
    except ValueError:
        return None


def _unwrapped(text: str) -> IPv4Address | IPv6Address:
    address = ip_address(text.partition("%")[0])
    if any(address in network for network in _WRAPPED_IPV4):
        return IPv4Address(int(address) & 0xFFFFFFFF)
    return address
