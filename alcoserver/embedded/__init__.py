"""Real PostgreSQL and Valkey, run from a data folder for as long as any process uses them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from alcoserver.embedded.lease import Lease
from alcoserver.embedded.postgres import Postgres, postgres_bin_dir
from alcoserver.embedded.valkey import Valkey

__all__ = ["Lease", "Servers", "postgres_bin_dir", "postgres_server", "servers", "valkey_server"]


@dataclass(frozen=True)
class Servers:
    postgres: Lease
    valkey: Lease

    @property
    def database_url(self) -> str:
        return self.postgres.url

    @property
    def redis_url(self) -> str:
        return self.valkey.url


def postgres_server(data_dir: Path) -> Lease:
    """A context manager that starts or joins the folder's PostgreSQL."""
    return Lease(Postgres(data_dir.resolve()))


def valkey_server(data_dir: Path) -> Lease:
    """A context manager that starts or joins the folder's Valkey."""
    return Lease(Valkey(data_dir.resolve()))


@contextmanager
def servers(data_dir: Path) -> Iterator[Servers]:
    """Start or join both servers. The last process to leave stops them."""
    with postgres_server(data_dir) as postgres, valkey_server(data_dir) as valkey:
        yield Servers(postgres, valkey)
