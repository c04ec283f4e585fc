"""A PostgreSQL of the tests' own that is set up as an operator's would be: TCP, passwords, docker/roles.sql.

It is the oldest supported version that this machine has, and failing that the bundled one.
"""

import os
import secrets
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psycopg

from alcoserver.embedded import postgres_bin_dir
from alcoserver.embedded.account import postgres_account
from tests.alcoserver.harness import PATIENCE, ROOT, eventually
from tests.servers import free_port

_INITDB = ("--username=postgres", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8", "--no-sync")
# Its way with bytes and its time zone differ from the embedded server's, as an operator's may.
_SETTINGS = ("--fsync=off", "--timezone=Asia/Kolkata", "--bytea_output=escape", "--unix_socket_directories=")


@dataclass
class External:
    bin_dir: Path
    port: int
    passwords: dict[str, str]

    def url(self, role, password):
        return f"postgresql://{role}:{self.passwords[password]}@127.0.0.1:{self.port}/alcoserver"

    def administer(self, *statements):
        """Gives the first row of the last statement, if it has any."""
        url = self.superuser_url.removesuffix("alcoserver") + "postgres"
        with psycopg.connect(url, autocommit=True) as superuser:
            for statement in statements:
                cursor = superuser.execute(statement)
            return cursor.fetchone() if cursor.description else None

    def run_roles_sql(self, role="postgres", **passwords):
        """Every administrator has the superuser's password."""
        address = ["-h", "127.0.0.1", "-p", str(self.port), "-d", "postgres"]
        return subprocess.run(
            [self.bin_dir / "psql", "-X", *address, "-U", role, "-f", ROOT / "docker" / "roles.sql"],
            env=os.environ | self.passwords | {"PGPASSWORD": self.passwords["POSTGRES_PASSWORD"]} | passwords,
            capture_output=True,
            text=True,
        )

    def rights(self):
        return self.administer("SELECT datdba, datacl::text FROM pg_database WHERE datname = 'alcoserver'")

    def renew(self, template):
        """Make the database again as a copy of `template`, with the rights that roles.sql gives on it."""
        self.administer(
            "DROP DATABASE IF EXISTS alcoserver WITH (FORCE)",
            f"CREATE DATABASE alcoserver OWNER alcoserver_owner TEMPLATE {template}",
            "REVOKE ALL ON DATABASE alcoserver FROM PUBLIC",
            "GRANT CONNECT ON DATABASE alcoserver TO alcoserver",
            "REVOKE alcoserver_owner FROM alcoserver",
        )

    @property
    def superuser_url(self):
        return self.url("postgres", "POSTGRES_PASSWORD")

    @property
    def owner_url(self):
        return self.url("alcoserver_owner", "OWNER_PASSWORD")

    @property
    def app_url(self):
        return self.url("alcoserver", "APP_PASSWORD")

    @property
    def both_roles(self):
        return {"DATABASE_URL": self.app_url, "ALCOSERVER_OWNER_DATABASE_URL": self.owner_url}


def oldest_programs():
    installed = {
        float(each.parents[1].name): each.parent for each in Path("/usr/lib/postgresql").glob("*/bin/initdb")
    }
    supported = sorted(version for version in installed if version >= 15)
    return installed[supported[0]] if supported else postgres_bin_dir()


@contextmanager
def bare_postgres(programs):
    """With no role but the superuser."""
    passwords = {f"{name}_PASSWORD": secrets.token_hex(8) for name in ("POSTGRES", "OWNER", "APP")}
    server = External(programs, free_port(), passwords)
    account, address = postgres_account(), ["-h", "127.0.0.1", "-p", str(server.port)]
    # Not under pytest's folders, which the account that root lends PostgreSQL cannot enter.
    with (
        tempfile.TemporaryDirectory(prefix="alcoserver-test-", dir="/tmp") as folder,
        account.programs(server.bin_dir, f"{Path(folder).name}-programs") as bin_dir,
    ):
        Path(folder, "password").write_text(passwords["POSTGRES_PASSWORD"])
        account.give(Path(folder))
        options = {"cwd": folder, "env": {"LC_ALL": "C", "PGDATA": "data"}, **account.process_options()}
        subprocess.run([bin_dir / "initdb", *_INITDB], check=True, **options)
        process = subprocess.Popen([bin_dir / "postgres", *address, *_SETTINGS], **options)
        try:
            eventually(lambda: not subprocess.call([bin_dir / "pg_isready", "-q", *address]), "PostgreSQL")
            yield server
        finally:
            process.send_signal(signal.SIGQUIT)
            process.wait(PATIENCE)


@contextmanager
def external_postgres():
    with bare_postgres(oldest_programs()) as server:
        finished = server.run_roles_sql()
        assert finished.returncode == 0, finished.stderr
        # Renewing must not grant what the file forgot.
        rights = server.rights()
        server.renew("template0")
        assert server.rights() == rights
        yield server
