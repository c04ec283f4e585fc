"""Databases, queues and processes that belong to one test."""

import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from unittest import mock
from urllib.parse import urlsplit

import psycopg
import redis
from django.conf import settings
from django.db import connections

from alcoserver import environment
from alcoserver.celery import app


def eventually(condition, seconds=60):
    """The first true value of `condition`. The limit only ends a hang; it asserts no speed."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "It never happened"
        time.sleep(0.05)
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@dataclass
class Cluster:
    database_url: str
    redis_url: str
    name: str
    """Of the template database."""

    @contextmanager
    def database(self, name, template="template0"):
        with psycopg.connect(self.database_url, autocommit=True) as admin:
            admin.execute(f"CREATE DATABASE {name} TEMPLATE {template} ENCODING 'UTF8'")
        try:
            yield urlsplit(self.database_url)._replace(path=f"/{name}").geturl()
        finally:
            with psycopg.connect(self.database_url, autocommit=True) as admin:
                admin.execute(f"DROP DATABASE {name} WITH (FORCE)")

    def copy(self, template=None):
        return self.database(f"{self.name}_{secrets.token_hex(4)}", template or self.name)

    def redis(self):
        return redis.Redis.from_url(self.redis_url.replace("redis+socket:", "unix:"))

    @contextmanager
    def queue(self):
        prefix = f"{self.name}_{secrets.token_hex(4)}"
        try:
            yield prefix
        finally:
            with self.redis() as client:
                for key in client.scan_iter(f"{prefix}:*"):
                    client.delete(key)


@contextmanager
def use_database(url):
    """Point Django, in every thread, at another database."""
    with mock.patch.dict(os.environ, DATABASE_URL=url):
        entry = environment.database()
    connections.close_all()
    with mock.patch.dict(connections["default"].settings_dict, entry):
        try:
            yield
        finally:
            connections.close_all()


@contextmanager
def use_broker(url, prefix):
    with mock.patch.dict(os.environ, REDIS_URL=url):
        address = environment.broker_url()
    options = {**settings.CELERY_BROKER_TRANSPORT_OPTIONS, "global_keyprefix": f"{prefix}:"}
    before = app.conf.broker_url, app.conf.broker_transport_options

    def point_at(address, options):
        app.conf.update(CELERY_BROKER_URL=address, CELERY_BROKER_TRANSPORT_OPTIONS=options)
        app._pool = app.amqp._producer_pool = None

    point_at(address, options)
    try:
        yield
    finally:
        point_at(*before)


class Live(ExitStack):
    """Runs the product's own commands against one test's database and queues."""

    def __init__(self, database_url, redis_url, prefix, data_dir):
        super().__init__()
        self.database_url, self.redis_url, self.prefix = database_url, redis_url, prefix
        self.environment = {
            **os.environ,
            "DJANGO_SETTINGS_MODULE": "alcoserver.settings",
            "DATABASE_URL": database_url,
            "REDIS_URL": redis_url,
            "ALCOSERVER_QUEUE_PREFIX": prefix,
            "ALCOSERVER_DATA_DIR": str(data_dir),
            "ALCOSERVER_SECRET_KEY": settings.SECRET_KEY,
        }

    def run(self, *arguments, **options):
        command = [sys.executable, "-m", "alcoserver.cli", *map(str, arguments)]
        return subprocess.run(
            command, env=self.environment, capture_output=True, text=True, timeout=300, **options
        )

    def start(self, *arguments, **variables):
        """Start a command in a process group of its own, which is killed when the test ends."""
        command = [sys.executable, "-m", "alcoserver.cli", *map(str, arguments)]
        process = subprocess.Popen(command, env=self.environment | variables, start_new_session=True)
        self.callback(self.kill, process)
        return process

    def worker(self, queue="results", processes=1):
        return self.start("worker", "--queue", queue, "--processes", processes)

    @staticmethod
    def kill(process):
        if process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
