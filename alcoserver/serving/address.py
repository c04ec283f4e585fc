"""Where the web server listens."""

import errno
import http.client
import ipaddress
import os
import socket
from argparse import ArgumentParser, ArgumentTypeError

from alcoserver.environment import StartupError


def add_address_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=_port, default=8000, metavar="N", help="Default 8000; 0 takes a free one."
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="Default 127.0.0.1. One that other machines can reach needs ALCOSERVER_ALLOWED_HOSTS.",
    )


def reserve(host: str, port: int) -> socket.socket:
    """Bind the port without listening yet: callers are refused, not kept waiting, until the server is up."""
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise StartupError(f"--host {host} is neither an address nor a known name.") from None
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    if not ipaddress.ip_address(address[0]).is_loopback and not os.environ.get("ALCOSERVER_ALLOWED_HOSTS"):
        raise StartupError(
            f"--host {host} lets other machines in. Set ALCOSERVER_ALLOWED_HOSTS to the names that they will "
            "use, separated by commas."
        )
    reserved = socket.socket(family)
    try:
        # On, to get past the closed connections of the last run; then off, to keep other programs out.
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind(address)
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 0)
    except OSError as error:
        reserved.close()
        if error.errno == errno.EADDRINUSE:
            raise StartupError(f"Port {port} is already in use. Choose another with --port.") from None
        raise StartupError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from None
    return reserved


def url_of(reserved: socket.socket) -> str:
    host, port = _local_address(reserved)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def is_healthy(reserved: socket.socket) -> bool:
    connection = http.client.HTTPConnection(*_local_address(reserved), timeout=5)
    try:
        connection.request("GET", "/health/", headers={"Host": "localhost"})
        return connection.getresponse().status == 200
    except (OSError, http.client.HTTPException):
        return False
    finally:
        connection.close()


def _local_address(reserved: socket.socket) -> tuple[str, int]:
    host, port = reserved.getsockname()[:2]
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise ArgumentTypeError("must be a number from 0 to 65535")
    return int(text)
