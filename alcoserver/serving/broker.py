"""Whether the broker can be used, and whether its certificate is verified."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import kombu
import psycopg
import redis
from django.conf import settings
from django.utils.translation import gettext as _

from alcoserver import environment, redis_url
from alcoserver.celery import app
from alcoserver.environment import StartupError
from measurements.home.conditions import Condition

_OLDEST_REDIS = "6.2"
_CONNECT_SECONDS = 10

# A new database gets the first migration of `alcoserver` before that of `sessions`, since apps go by the
# alphabet. One that release 0.1 made had the second long before, and may not have the first yet.
_PREDATES_VERIFYING = """
    SELECT (SELECT app FROM django_migrations WHERE app IN ('alcoserver', 'sessions') ORDER BY id LIMIT 1)
        = 'sessions'
"""


def depends_on_origin() -> bool:
    """Whether REDIS_URL asks for TLS and leaves open if the certificate is verified."""
    return environment.broker() != environment.broker(verify_by_default=False)


def keep_connecting(database: psycopg.Connection[Any]) -> None:
    """An installation that began without verifying may have a certificate that nothing vouches for."""
    with suppress(psycopg.errors.UndefinedTable, psycopg.errors.InsufficientPrivilege):
        if depends_on_origin() and database.execute(_PREDATES_VERIFYING).fetchone() == (True,):
            settings.CELERY_BROKER_URL = environment.broker(verify_by_default=False).for_celery
            app.conf.update(CELERY_BROKER_URL=settings.CELERY_BROKER_URL)


def condition() -> Condition:
    if not redis_url.parse(settings.CELERY_BROKER_URL).unverified:
        return Condition({})
    warning = _(
        "The connection to Redis is encrypted, but does not verify the server's certificate. "
        "To verify it, give REDIS_URL the option ssl_cert_reqs=required, and no ssl_check_hostname=false."
    )
    return Condition({}, warnings=[warning])


def check_broker() -> None:
    for option, path in environment.broker().files.items():
        if not os.access(Path(path), os.R_OK):
            raise StartupError(f"Cannot read {path}, which REDIS_URL names in {option}.")
    options = {"socket_timeout": _CONNECT_SECONDS, "socket_connect_timeout": _CONNECT_SECONDS}
    options |= environment.broker().transport_options
    try:
        with kombu.Connection(app.conf.broker_url, transport_options=options) as broker:
            broker.ensure_connection(max_retries=0)
            channel: Any = broker.default_channel
            # Asked by trying what workers need: a hosted Redis may hide its version, or make one up.
            key = settings.CELERY_BROKER_TRANSPORT_OPTIONS["global_keyprefix"] + "check"
            channel.client.zrange(key, 0, 0, byscore=True)
    except (kombu.exceptions.KombuError, redis.RedisError, ValueError, ImportError) as error:
        raise broker_failure(error) from None


def broker_failure(error: Exception) -> StartupError:
    which = "the embedded Valkey" if environment.broker_is_embedded() else "the Redis at REDIS_URL"
    cause = str(error).strip().partition("\n")[0].rstrip(".")
    return StartupError(f"Cannot use {which}: {cause}.{_advice(cause.lower())}")


def _advice(cause: str) -> str:
    if "certificate is not valid for" in cause:
        return " Use the host name that its certificate bears."
    if "certificate verify failed" in cause and "expired" not in cause:
        return " To trust a private authority, add ?ssl_ca_certs=/PATH/TO/AUTHORITY.pem to REDIS_URL."
    if "syntax error" in cause or "unknown command" in cause:
        return f" It lacks a command that workers need: Redis {_OLDEST_REDIS} or newer, or Valkey, has them."
    return ""
