"""What a request's headers say of where it came from."""

import re
from ipaddress import IPv6Address, ip_address

from starlette.datastructures import Headers

_CLIENT_HEADERS = (
    *("X-Forwarded-For", "X-Real-IP", "X-Original-Forwarded-For", "Forwarded-For"),
    *("Client-IP", "X-Client-IP", "X-Cluster-Client-IP", "True-Client-IP"),
    *("CF-Connecting-IP", "Fastly-Client-IP", "Fly-Client-IP", "X-Envoy-External-Address"),
)
_HOST_HEADERS = ("X-Forwarded-Host", "X-Original-Host")
_UNIX_SOCKET = "unix:"  # what nginx gives as the address of a client on one


def is_loopback(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    mapped = address.ipv4_mapped if isinstance(address, IPv6Address) else None
    return (mapped or address).is_loopback


def without_port(host: str) -> str:
    if host.startswith("["):
        return host[1:].partition("]")[0]
    return host.partition(":")[0] if host.count(":") == 1 else host


def remote_header(headers: Headers) -> str | None:
    """The name of a header which shows that a proxy forwarded this from another host.

    Every hop counts, as a client can put loopback before its own address, and so does one that is
    hidden or `unknown`. If no address is given, the host that the client asked for decides. The
    connection's own address is of no use: uvicorn has replaced it by one hop of X-Forwarded-For.
    """
    hops = _listed(headers, _CLIENT_HEADERS, "for") or _listed(headers, _HOST_HEADERS, "host")
    for name, host in hops:
        if host != _UNIX_SOCKET and not is_loopback(without_port(host)):
            return name
    return None


def _listed(headers: Headers, names: tuple[str, ...], field: str) -> list[tuple[str, str]]:
    """Each entry of these headers and of one field of RFC 7239's, with its header's name."""
    found = [(name, x) for name in names for line in headers.getlist(name) for x in line.split(",")]
    for pair in re.split("[,;]", ",".join(headers.getlist("Forwarded"))):
        key, _, value = pair.partition("=")
        if key.strip().lower() == field:
            found.append(("Forwarded", value))
    return [(name, host) for name, entry in found if (host := entry.strip(' \t"'))]
