"""Gives a command its data folder and its servers, embedded or external."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, cast

import psycopg
from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, connections
from django.db.backends.postgresql.base import DatabaseWrapper

from alcoserver import embedded, environment
from alcoserver.environment import StartupError
from alcoserver.serving import broker

_OLDEST_POSTGRES = 15
_CONNECT_SECONDS = 10


@contextmanager
def open_installation() -> Iterator[list[embedded.Lease]]:
    """Yield, once the database answers, the leases on whichever servers are embedded.

    An external broker is not asked: records can be made without it.
    """
    environment.prepare()
    # Settings were read before the command was known, and on a first run before these secrets existed.
    settings.SECRET_KEY = environment.secret_key()
    with ExitStack() as stack:
        leases = []
        if environment.database_is_embedded():
            leases.append(stack.enter_context(embedded.postgres_server(environment.data_dir())))
            _database().settings_dict["PASSWORD"] = environment.database()["PASSWORD"]
        if environment.broker_is_embedded():
            leases.append(stack.enter_context(embedded.valkey_server(environment.data_dir())))
        stack.callback(close_connections)
        with direct_connection() as direct:
            if (major := direct.info.server_version // 10_000) < _OLDEST_POSTGRES:
                raise StartupError(
                    f"The database is PostgreSQL {major}; {_OLDEST_POSTGRES} or newer is needed."
                )
            broker.keep_connecting(direct)
        yield leases


def direct_connection(variable: str = "DATABASE_URL") -> psycopg.Connection[Any]:
    """A connection apart from Django's, whose failure is put in one line."""
    parameters = {"connect_timeout": _CONNECT_SECONDS, **_database().get_connection_params()}
    try:
        return psycopg.connect(**parameters, autocommit=True)
    except psycopg.Error as error:
        raise database_failure(error, variable) from None


def close_connections() -> None:
    """Needed before a fork, which would share their sockets."""
    connections.close_all()


def database_failure(error: Exception, variable: str = "DATABASE_URL") -> StartupError:
    which = "the embedded database" if environment.database_is_embedded() else f"the database at {variable}"
    cause = str(error).strip().partition("\n")[0]
    return StartupError(f"Cannot use {which}: {cause}")


def _database() -> DatabaseWrapper:
    return cast(DatabaseWrapper, connections[DEFAULT_DB_ALIAS])
