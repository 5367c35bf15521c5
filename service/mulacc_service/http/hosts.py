"""Which names a server without a key answers to on loopback.

A web page can point its own DNS name at 127.0.0.1. The browser then lets it read the answers, and only
the Host header, which still has the page's name, tells its requests from the user's own.
"""

import asyncio
import ipaddress
import socket
from fnmatch import fnmatchcase
from functools import cache, lru_cache

from starlette.types import Scope

from mulacc_service.refusals import excerpt
from mulacc_service.runtime.problems import Problem
from mulacc_service.settings import Settings, host_name, setting_name


class Hosts:
    """The check of one server."""

    def __init__(self, settings: Settings) -> None:
        own = host_name(socket.gethostname())
        local = ("*.localhost", "localhost.localdomain", own, f"{own.partition('.')[0]}.local")
        self._patterns = local + settings.allowed_host
        self._is_known = lru_cache(maxsize=64)(self._knows)

    async def check(self, scope: Scope, host: bytes) -> None:
        """Refuse a foreign name, unless the request came to an address beyond loopback."""
        if self._is_known(host):
            return
        address = _address((scope.get("server") or [""])[0])
        name = host_name(host.decode("latin-1"))
        if (address and not address.is_loopback) or name == await asyncio.to_thread(_full_name):
            return
        raise Problem(
            403,
            "host_not_allowed",
            f"this server has no key, so it does not answer to the name {excerpt(name)}: "
            f"use localhost, or allow that name ({setting_name('allowed_host')})",
        )

    def _knows(self, host: bytes) -> bool:
        name = host_name(host.decode("latin-1"))
        # Nobody outside can own an address, or a name of one word.
        return "." not in name or bool(_address(name)) or any(fnmatchcase(name, p) for p in self._patterns)


def hosts_of(settings: Settings) -> Hosts | None:
    """None for a server that a key guards, or that was opened to the network on purpose."""
    address = _address(settings.host)
    on_loopback = address.is_loopback if address else host_name(settings.host).endswith("localhost")
    return None if settings.has_keys or (settings.no_auth and not on_loopback) else Hosts(settings)


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(text)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


@cache
def _full_name() -> str:
    """The machine's name with its domain. Finding it may wait for DNS."""
    return host_name(socket.getfqdn())
