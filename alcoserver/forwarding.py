"""What a proxy says of a request: the caller's address, and the scheme and host that the caller used.

Anybody can send these headers, so they count only from a proxy that ALCOSERVER_TRUSTED_PROXIES names.
"""

import logging
import re
import socket
import time
from collections.abc import Callable, Sequence
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import Any

from django.conf import settings
from django.core.exceptions import MiddlewareNotUsed
from django.http import HttpRequest, HttpResponseBase

from alcoserver.environment import StartupError

logger = logging.getLogger(__name__)

Address = IPv4Address | IPv6Address
Proxy = IPv4Network | IPv6Network | str
"""A network, or a host's name."""
Handler = Callable[[HttpRequest], HttpResponseBase]

_HEADERS = ("HTTP_X_FORWARDED_FOR", "HTTP_X_FORWARDED_PROTO", "HTTP_X_FORWARDED_HOST")
_NAME = re.compile(r"(?:[\w-]{1,63}\.)*[A-Za-z][\w-]{0,62}", re.ASCII)
# Some proxies add the caller's port: 192.0.2.7:50123, or [2001:db8::7]:50123.
_WITH_PORT = re.compile(r"([0-9.]+):[0-9]+|\[(.*)\](?::[0-9]+)?")
# A container gets another address when it is made again.
_LOOK_UP_SECONDS = 10


def named_proxies(entries: Sequence[str]) -> list[Proxy]:
    try:
        return [entry if _NAME.fullmatch(entry) else ip_network(entry) for entry in entries]
    except ValueError as error:
        raise StartupError(
            f"ALCOSERVER_TRUSTED_PROXIES takes addresses, networks such as 10.0.0.0/24, and names: {error}."
        ) from None


def middleware(get_response: Handler) -> Handler:
    if not settings.TRUSTED_PROXIES:
        raise MiddlewareNotUsed

    def forwarded(request: HttpRequest) -> HttpResponseBase:
        said = [request.META.pop(header, "") for header in _HEADERS]
        if any(said):
            peer = _address(request.META.get("REMOTE_ADDR", ""))
            if peer is not None and _is_proxy(peer):
                _believe(request.META, *said)
            else:
                _warn_once(str(peer))
        return get_response(request)

    return forwarded


def _believe(meta: dict[str, Any], callers: str, schemes: str, hosts: str) -> None:
    # Each proxy adds its own caller at the end. Whatever stands before the first stranger, that one wrote.
    for text in reversed(callers.split(",")):
        if (caller := _address(text)) is None:
            break
        meta["REMOTE_ADDR"] = str(caller)
        if not _is_proxy(caller):
            break
    if (scheme := _last(schemes).lower()) in ("http", "https"):
        meta["wsgi.url_scheme"] = scheme
    if host := _last(hosts):
        meta["HTTP_HOST"] = host


def _last(listed: str) -> str:
    return listed.rpartition(",")[2].strip()


def _address(text: str) -> Address | None:
    if found := _WITH_PORT.fullmatch(text := text.strip()):
        text = found[1] or found[2]
    try:
        # What follows a % is an interface's name, and may be any text.
        address = ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def _is_proxy(address: Address) -> bool:
    period = int(time.monotonic() / _LOOK_UP_SECONDS)
    return any(
        address in (_addresses_of(proxy, period) if isinstance(proxy, str) else proxy)
        for proxy in settings.TRUSTED_PROXIES
    )


@lru_cache(maxsize=64)
def _addresses_of(name: str, period: int) -> set[Address | None]:
    try:
        return {_address(str(found[4][0])) for found in socket.getaddrinfo(name, None)}
    except OSError as error:
        logger.warning("The proxy %s of ALCOSERVER_TRUSTED_PROXIES has no address: %s", name, error)
        return set()


@lru_cache(maxsize=256)
def _warn_once(peer: str) -> None:
    logger.warning("X-Forwarded headers from %s are ignored: it is not in ALCOSERVER_TRUSTED_PROXIES.", peer)
