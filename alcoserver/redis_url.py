"""REDIS_URL, as redis-py and hosting companies spell it, taken apart for Celery.

Celery's kombu takes the options of TLS from a URL, and the others only beside it. It also stops verifying
the server when it is told nothing, or something that it does not know, so nothing reaches it unchecked.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

_SHAPE = (
    "must look like redis://:PASSWORD@HOST:PORT/0, rediss://… or unix:///PATH, "
    "with special characters percent-encoded"
)
_TRUTH = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)


def _flag(text: str) -> bool:
    return _TRUTH[text.lower()]


def _seconds(text: str) -> float:
    if not 0 < (seconds := float(text)) < 1e6:
        raise ValueError
    return seconds


def _count(text: str) -> int:
    if not text.isdecimal():
        raise ValueError
    return int(text)


def _requirement(text: str) -> str:
    # To a client, an optional certificate is a required one.
    word = text.lower().removeprefix("cert_")
    return {"required": "required", "optional": "required", "none": "none"}[word]


_Readers = dict[str, tuple[Callable[[str], Any], str]]
_TEXT, _SECONDS = (str, "text"), (_seconds, "a number of seconds")
_FLAG, _COUNT = (_flag, "true or false"), (_count, "a whole number")
_FILES = ("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile")
_IN_THE_URL: _Readers = {
    "ssl_cert_reqs": (_requirement, "required or none"),
    "ssl_check_hostname": _FLAG,
    **dict.fromkeys((*_FILES, "ssl_ca_data", "ssl_password", "ssl_ciphers", "credential_provider"), _TEXT),
}
_BESIDE_IT: _Readers = {
    "socket_timeout": _SECONDS,
    "socket_connect_timeout": _SECONDS,
    "socket_keepalive": _FLAG,
    "retry_on_timeout": _FLAG,
    "health_check_interval": _COUNT,
    "max_connections": _COUNT,
    "client_name": _TEXT,
}
_KNOWN: _Readers = {"db": _COUNT, "username": _TEXT, "password": _TEXT, **_BESIDE_IT, **_IN_THE_URL}
_OTHER_NAMES = {"virtual_host": "db", "connect_timeout": "socket_connect_timeout"}


class UrlError(ValueError):
    """Its message goes on from "REDIS_URL", and holds no value: any might be a password."""


@dataclass(frozen=True)
class RedisUrl:
    for_celery: str
    transport_options: dict[str, Any]
    files: dict[str, str]
    """The paths that it names, by option."""
    unverified: bool
    """Whether it uses TLS without making sure who answers."""


def parse(url: str, *, verify_by_default: bool = True) -> RedisUrl:
    try:
        parts = urlsplit(url)
        by_socket = parts.scheme in {"unix", "redis+socket"} and bool(parts.path)
        by_network = parts.scheme in {"redis", "rediss"} and parts.port != 0
    except ValueError:
        raise UrlError(_SHAPE) from None
    options = _options(parts.query) if by_socket or by_network else {}
    if not (by_socket or (by_network and (parts.path in ("", "/") or parts.path[1:].isdecimal()))):
        raise UrlError(_SHAPE)

    login, _, host = parts.netloc.rpartition("@")
    user, _, password = login.partition(":")
    user = user or quote(options.get("username", ""), safe="")
    password = password or quote(options.get("password", ""), safe="")
    address = f"{user}:{password}@{host}" if user or password else host

    query = {name: value for name, value in options.items() if name in _IN_THE_URL}
    tls_options = [name for name in query if name.startswith("ssl_")]
    scheme, path = parts.scheme, parts.path
    if by_socket:
        if tls_options:
            raise UrlError(f"has the option {tls_options[0]}, but a socket has no TLS")
        scheme, query = "redis+socket", query | ({"virtual_host": options["db"]} if "db" in options else {})
    elif "db" in options:
        path = f"/{options['db']}"
    if scheme == "rediss" or tls_options:
        query.setdefault("ssl_cert_reqs", "required" if verify_by_default or tls_options else "none")
    return RedisUrl(
        f"{scheme}://{address}{path}?{urlencode(query)}".removesuffix("?"),
        {name: value for name, value in options.items() if name in _BESIDE_IT},
        {name: options[name] for name in _FILES if name in options},
        query.get("ssl_cert_reqs") == "none" or query.get("ssl_check_hostname") is False,
    )


def _options(query: str) -> dict[str, Any]:
    options = {}
    for given, text in parse_qsl(query, keep_blank_values=True):
        name = _OTHER_NAMES.get(given, given)
        if "@" in given + text and name not in _KNOWN:
            # The rest of a password with a question mark in it.
            raise UrlError(_SHAPE)
        if name not in _KNOWN:
            raise UrlError(
                f"has the option {given!r}, which is not understood. These are: {', '.join(_KNOWN)}"
            )
        read, form = _KNOWN[name]
        try:
            if text:
                options[name] = read(text)
        except (ValueError, KeyError):
            raise UrlError(f"has the option {given}, which must be {form}") from None
    return options
