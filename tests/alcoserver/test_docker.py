"""There is no Docker engine here. The compose file is read, and its processes are run as it states them."""

import io
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import psycopg
import pytest
import yaml

from alcoserver.embedded.postgres import Postgres
from alcoserver.serving.supervisor import Part
from tests.alcoserver.harness import ALCOSERVER, BEHIND, ROOT, Visitor, eventually
from tests.measurements.sheets.importing import HEADINGS, sheet
from tests.servers import free_port
from tests.warehouse import gauging_body

pytestmark = pytest.mark.startup

COMPOSE = (ROOT / "docker" / "compose.yaml").read_text()
SERVICES = yaml.safe_load(COMPOSE)["services"]
DOCKERFILE = (ROOT / "docker" / "Dockerfile").read_text()
IMAGE = DOCKERFILE.rpartition("\nFROM ")[2]
IMAGE_SETTINGS = dict(re.findall(r"^ENV (ALCOSERVER_\w+)=(\S+)$", IMAGE, re.M))
PROCESSES = ("web", "results", "batches", "scheduler")
VARIABLE = re.compile(r"\$\{(\w+):([-?])([^}]*)\}")

SETTING_UP = {
    "sites": {"code": "W1", "name": "Warehouse 1", "time_zone": "Europe/Warsaw", "rules": "oiml"},
    "products": {"code": "NMS", "name": "New make spirit", "family": "spirit"},
    "vessels": {"site": "W1", "code": "V1", "kind": "tank", "material": "steel"},
}


class Stack:
    """Stands in for Compose. Only hosts, ports, the containers' own folders and the sweep's pace differ."""

    def __init__(self, installation, postgres, scratch):
        self.installation, self.scratch = installation, scratch
        self.variables = postgres.passwords | {"REDIS_PASSWORD": secrets.token_hex(8)}
        self.ports = {"5432": postgres.port, "6379": free_port(), "8000": free_port()}
        self.path = os.pathsep.join(
            [str(Path(sys.executable).parent), str(postgres.bin_dir), os.environ["PATH"]]
        )

    def local(self, service, text):
        (self.scratch / service).mkdir(exist_ok=True)
        text = re.sub(r"\b(5432|6379|8000)\b", lambda port: str(self.ports[port[0]]), text)
        text = re.sub(r"@(postgres|redis):", "@127.0.0.1:", text).replace("0.0.0.0", "127.0.0.1")
        text = re.sub(r"^/data$", str(self.installation.folder), text).replace(
            "/tmp/heartbeat", str(self.scratch / service / "heartbeat")
        )
        return VARIABLE.sub(lambda m: self.variables[m[1]] if m[2] == "?" else m[3], text)

    def settings(self, service):
        stated = (IMAGE_SETTINGS if "build" in SERVICES[service] else {}) | SERVICES[service]["environment"]
        own = {"PATH": self.path, "ALCOSERVER_SWEEP_SECONDS": "2"}
        return {name: self.local(service, value) for name, value in stated.items()} | own

    def up(self, service):
        command = [self.local(service, word) for word in SERVICES[service]["command"]]
        program = ALCOSERVER if "build" in SERVICES[service] else []
        return self.installation.start(*command, program=program, **self.settings(service))

    def run(self, service, *arguments):
        finished = self.installation.run(*arguments, **self.settings(service))
        assert finished.returncode == 0, finished.stdout + finished.stderr
        return finished.stdout

    def is_healthy(self, service):
        form, *words = (self.local(service, word) for word in SERVICES[service]["healthcheck"]["test"])
        command = {"CMD": words, "CMD-SHELL": ["sh", "-c", *words]}[form]
        environment = self.installation.environment(**self.settings(service))
        return subprocess.run(command, env=environment, capture_output=True).returncode == 0


def test_the_image_is_not_root_and_is_built_from_what_the_context_lets_in():
    assert int(re.findall(r"^USER (\d+)", IMAGE, re.M)[-1]) != 0
    assert re.search(r'^ENTRYPOINT \["alcoserver"\]$', IMAGE, re.M)
    copied = {name for line in re.findall(r"^COPY ([^-].*) \S+$", DOCKERFILE, re.M) for name in line.split()}
    assert copied == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M))
    assert all((ROOT / name).exists() for name in copied)


def test_the_image_leaves_postgresql_half_of_dockers_ten_seconds_to_stop(settings, tmp_path):
    settings.STOP_SECONDS = float(IMAGE_SETTINGS["ALCOSERVER_STOP_SECONDS"])
    assert Part("scheduler", ["scheduler"], tmp_path).child._patience <= 5


def test_with_dockers_64_mb_the_embedded_database_keeps_out_of_dev_shm(blank, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=64 * 2**20))
    server = Postgres(blank.folder)
    server.prepare()
    server.link_sockets()
    with server.log.open("a") as log, server.running(log.fileno()):
        eventually(server.answers, "PostgreSQL")
        with psycopg.connect(server.url) as session:
            session.execute("SET debug_parallel_query = on")
            plan = session.execute("EXPLAIN ANALYZE SELECT count(*) FROM pg_class").fetchall()
            assert "Workers Launched: 1" in str(plan)
            assert "/dev/shm" not in Path(f"/proc/{session.info.backend_pid}/maps").read_text()
    server.unlink_sockets()


def test_no_password_has_a_default_and_only_the_migration_knows_the_owners():
    demanded = {name for name, form, _ in VARIABLE.findall(COMPOSE) if form == "?"}
    assert demanded == {f"{name}_PASSWORD" for name in ("POSTGRES", "OWNER", "APP", "REDIS")}
    assert not [
        default
        for name, form, default in VARIABLE.findall(COMPOSE)
        if "PASSWORD" in name and form == "-" and default
    ]
    assert {name for name, each in SERVICES.items() if "OWNER_PASSWORD" in str(each)} == {
        "postgres",
        "migrate",
    }
    assert {name for name, each in SERVICES.items() if "ports" in each} == {"web", "proxy"}


def test_every_process_shares_the_signing_key_and_waits_for_the_migration():
    for name in ("migrate", *PROCESSES):
        assert f"data:{IMAGE_SETTINGS['ALCOSERVER_DATA_DIR']}" in SERVICES[name]["volumes"]
    for name in PROCESSES:
        assert SERVICES[name]["depends_on"]["migrate"] == {"condition": "service_completed_successfully"}


@pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed")
def test_the_composed_processes_do_the_products_work_as_a_role_that_owns_nothing(
    fresh, migrated_postgres, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    with psycopg.connect(migrated_postgres.owner_url) as owner:
        owner.execute(BEHIND)
    stack = Stack(fresh, migrated_postgres, tmp_path)
    assert [name for name in ("postgres", "redis", *PROCESSES) if stack.is_healthy(name)] == ["postgres"]
    redis = stack.up("redis")
    migration = stack.up("migrate")
    assert migration.wait() == 0, migration.output
    eventually(lambda: stack.is_healthy("redis"), "Redis")
    running = {name: stack.up(name) for name in PROCESSES}
    token = stack.run("web", "create_user", "anna", "--role", "manager", "--token").split()[-1]
    for name in PROCESSES:
        eventually(lambda n=name: stack.is_healthy(n) or running[n].process.poll() is not None, name)
        assert stack.is_healthy(name), running[name].output

    anna = Visitor(f"http://127.0.0.1:{stack.ports['8000']}/", token)
    work_through(anna)
    assert re.search(
        rf"\[{anna.request_id}\] POST /api/v1/packs/ 200 \d+ ms user=anna", running["web"].output
    )
    stack.run("web", "backup", str(tmp_path / "backup.zip"))
    stack.run("web", "verify")
    for process in running.values():
        assert not re.search(f"ERROR|Traceback|GET /health/ 200|{token}", process.output), process.output
    assert not (fresh.folder / "postgres").exists()

    redis.process.terminate()
    assert redis.wait() == 0
    assert not stack.is_healthy("web")
    for name, process in running.items():
        process.process.terminate()
        assert process.wait() in (0, 143), process.output
        for heartbeat in (tmp_path / name).iterdir():
            os.utime(heartbeat, (0, 0))
        assert not stack.is_healthy(name)


def work_through(user):
    """Something of every subject, so that a right which the running role lacks shows here."""
    for route, body in SETTING_UP.items():
        user.post(route, body)
    for code, kind in (("A1", "alcoholometer"), ("T1", "thermometer")):
        user.post("instruments", {"site": "W1", "code": code, "kind": kind})
    first = json.loads(user.post("gaugings", gauging_body()))["id"]
    user.post("gaugings", gauging_body(volume="2000", supersedes=first, reason="Misread"))

    def pure_alcohol():
        latest = max(user.listed("gaugings"), key=lambda gauging: gauging["id"])
        return latest["result"] and latest["result"]["values"]["pure_alcohol"]

    before = eventually(pure_alcohol, "the result")
    assert float(before) == pytest.approx(2 * 444.950312, abs=2e-6)
    point = {"indication": "40.0", "correction": "0.50", "uncertainty": "0.05"}
    validity = {"valid_from": "2026-01-01", "valid_until": "2026-12-31"}
    certificate = {"site": "W1", "instrument": "A1", "certificate": "C-1", "unit": "%vol"}
    user.post("calibrations", certificate | validity | {"points": [point]})
    (run,) = eventually(
        lambda: [run for run in user.listed("recalculations") if run["state"] == "waiting"], "a run"
    )
    user.post(f"recalculations/{run['id']}/apply", {"reason": "The new certificate"})
    eventually(lambda: pure_alcohol() != before, "the recalculated result")

    import_and_keep_stock(user)
    user.post("verifications", {})
    eventually(lambda: user.listed("verifications")[0]["state"] == "passed", "the verification")
    pack = user.post("packs", {"site": "W1", "from": "2026-03-01", "to": "2026-03-31"})
    assert zipfile.ZipFile(io.BytesIO(pack)).testzip() is None


def import_and_keep_stock(user):
    def imported(content, details=(), **fields):
        job = json.loads(user.upload("imports", content.encode(), site="W1", **fields))
        return json.loads(user.post(f"imports/{job['id']}/record", dict(details)))["recorded"]

    assert imported("code,kind,material\nV2,tank,steel\n", kind="vessels") == 1
    certificate = {"certificate": "T-1", "valid_from": "2026-01-01"}
    assert imported("dip,volume\n0,0\n10,50\n", certificate, kind="capacity_table", vessel="V2") == 2
    content = HEADINGS + sheet("G-2", vessel="V2") + sheet("G-3", strength="413")
    assert imported(content, {"good_rows_only": True}) == 1

    (gauging,) = (each["id"] for each in user.listed("gaugings") if each["reference"] == "G-2")
    receipt = {"site": "W1", "reference": "M-1", "kind": "receipt", "destinations": [{"gauging": gauging}]}
    first = json.loads(user.post("movements", receipt))["id"]
    user.post("movements", receipt | {"lot": "L-1", "supersedes": first, "reason": "The lot was left out"})
    closing = json.loads(user.post("closings", {"site": "W1", "last_day": "2026-03-31"}))
    assert closing["checkpoint"]
    assert "444.950" in json.dumps(closing["statement"])
