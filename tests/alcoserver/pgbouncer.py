"""A real PgBouncer in transaction mode, in front of the tests' external PostgreSQL."""

import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import psycopg
import pytest

from alcoserver.embedded.account import postgres_account
from tests.alcoserver.harness import PATIENCE, eventually
from tests.servers import free_port


@contextmanager
def pgbouncer(postgres):
    """Gives `postgres` as it is reached through the pooler. Each transaction gets another session."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None:
        pytest.skip("pgbouncer is not installed")
    pooled, account = replace(postgres, port=free_port()), postgres_account()
    with tempfile.TemporaryDirectory(prefix="alcoserver-test-", dir="/tmp") as folder:
        Path(folder, "users").write_text(
            '"alcoserver" "{APP_PASSWORD}"\n"alcoserver_owner" "{OWNER_PASSWORD}"\n'.format_map(
                postgres.passwords
            )
        )
        Path(folder, "pgbouncer.ini").write_text(
            f"[databases]\nalcoserver = host=127.0.0.1 port={postgres.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {pooled.port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\nserver_round_robin = 1\n"
        )
        account.give(Path(folder))
        process = subprocess.Popen([program, "-q", "pgbouncer.ini"], cwd=folder, **account.process_options())
        try:
            for url in (pooled.app_url, pooled.owner_url):
                eventually(lambda url=url: _open_sessions(url), "PgBouncer")
            yield pooled
        finally:
            process.kill()
            process.wait(PATIENCE)


def _open_sessions(url):
    with suppress(psycopg.OperationalError), ExitStack() as stack:
        clients = [stack.enter_context(psycopg.connect(url)) for _ in range(3)]
        return [client.execute("SELECT 1") for client in clients]
