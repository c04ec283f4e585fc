"""Where an installation keeps its data and finds its servers.

Reading never creates or starts anything, so settings can be loaded by commands that need no database.
"""

import hashlib
import os
import re
import secrets
from pathlib import Path
from typing import Any
from urllib.parse import quote

import dj_database_url

from alcoserver import redis_url
from alcoserver.database import ENGINE
from measurements.durable import whole_file

SECRET_KEY_FILE = "secret-key"
PASSWORD_FILE = "postgres-password"
OWNER_URL = "ALCOSERVER_OWNER_DATABASE_URL"
EMBEDDED_NAME = "alcoserver"
"""The embedded PostgreSQL's role and database."""
POSTGRES_PORT = 5432
"""Only names the socket's file: no TCP port is opened."""
POSTGRES_SOCKET = Path("postgres", f".s.PGSQL.{POSTGRES_PORT}")
VALKEY_SOCKET = Path("valkey", "socket")

# A socket's whole path has 103 bytes on macOS and 107 on Linux. libpq splits a host at commas, and each
# client has its own idea of quoting in URLs, so only plain characters are trusted.
_USABLE_FOR_SOCKETS = re.compile(r"[A-Za-z0-9_./-]{1,75}")


class StartupError(Exception):
    """Something that the operator must mend. The message is one line and holds no password."""


def data_dir() -> Path:
    if chosen := os.environ.get("ALCOSERVER_DATA_DIR"):
        return Path(chosen).expanduser().resolve()
    shared = Path(os.environ.get("XDG_DATA_HOME", ""))
    if not shared.is_absolute():
        shared = Path.home() / ".local" / "share"
    return (shared / "alcoserver").resolve()


def database_is_embedded() -> bool:
    return not os.environ.get("DATABASE_URL")


def broker_is_embedded() -> bool:
    return not os.environ.get("REDIS_URL")


def database(variable: str = "DATABASE_URL") -> dict[str, Any]:
    """The entry for Django's DATABASES."""
    url = embedded_database_url(data_dir()) if database_is_embedded() else os.environ[variable]
    try:
        entry = dict(dj_database_url.parse(url))
    except ValueError:
        entry = {}
    if entry.get("ENGINE") != "django.db.backends.postgresql" or not entry["NAME"]:
        raise StartupError(
            f"{variable} must look like postgresql://USER:PASSWORD@HOST:PORT/NAME, "
            "with special characters percent-encoded."
        )
    return {"OPTIONS": {}, **entry, "ENGINE": ENGINE}


def broker(*, verify_by_default: bool = True) -> redis_url.RedisUrl:
    url = embedded_redis_url(data_dir()) if broker_is_embedded() else os.environ["REDIS_URL"]
    try:
        return redis_url.parse(url, verify_by_default=verify_by_default)
    except redis_url.UrlError as error:
        raise StartupError(f"REDIS_URL {error}.") from None


def broker_url() -> str:
    """The broker's URL as Celery spells it."""
    return broker().for_celery


def secret_key() -> str:
    """The configured or generated key; before `prepare`, a throwaway."""
    return (
        os.environ.get("ALCOSERVER_SECRET_KEY")
        or read_secret(data_dir() / SECRET_KEY_FILE)
        or secrets.token_urlsafe(50)
    )


def prepare() -> None:
    """Create the data folder and its key, if they are missing."""
    folder = data_dir()
    create_folder(folder)
    if not os.environ.get("ALCOSERVER_SECRET_KEY"):
        create_secret(folder / SECRET_KEY_FILE)


def embedded_database_url(folder: Path) -> str:
    host = quote(str(socket_root(folder) / POSTGRES_SOCKET.parent), safe="")
    password = quote(read_secret(folder / PASSWORD_FILE), safe="")
    return f"postgresql://{EMBEDDED_NAME}:{password}@{host}:{POSTGRES_PORT}/{EMBEDDED_NAME}"


def embedded_redis_url(folder: Path) -> str:
    return f"redis+socket://{socket_root(folder) / VALKEY_SOCKET}"


def socket_root(folder: Path) -> Path:
    """The name by which clients reach the sockets in a data folder: its own, or that of a short link."""
    if _USABLE_FOR_SOCKETS.fullmatch(str(folder)):
        return folder
    # Not TMPDIR: it may be long itself, and may differ between processes that have to agree.
    return Path("/tmp", short_name(folder))


def short_name(folder: Path) -> str:
    """Stands for a data folder in the names of temporary files."""
    return f"alcoserver-{os.geteuid()}-{hashlib.sha256(bytes(folder)).hexdigest()[:16]}"


def create_folder(folder: Path) -> None:
    """Create a private folder. One that exists keeps its permissions: it may not be ours to change."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise StartupError(
            f"Cannot create the folder {folder}: {error.strerror}. Set ALCOSERVER_DATA_DIR to another."
        ) from None


def read_secret(path: Path) -> str:
    """A file's secret, or "" if there is none to be had."""
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def create_secret(path: Path) -> None:
    """Generate a secret once. Of several processes that try together, all end up reading the same one."""
    try:
        if not path.exists():
            with whole_file(path, replace=False) as file:
                file.write(f"{secrets.token_urlsafe(50)}\n".encode())
    except FileExistsError:
        pass
    except OSError as error:
        raise StartupError(f"Cannot write to the data folder {path.parent}: {error.strerror}.") from None
    if not read_secret(path):
        raise StartupError(f"{path} is empty, or belongs to another user.")
