"""Requests as they come over a real network: through nginx and TLS, past it, and in chunks."""

import http.client
import json
import re
import socket
import subprocess
import sys
from contextlib import closing, contextmanager
from http.cookies import SimpleCookie
from urllib.parse import urlencode

import pytest
import yaml
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.http import HttpResponse
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from alcoserver import forwarding
from alcoserver.environment import StartupError
from measurements.ledger.models import Entry
from measurements.sheets.attachments import MOST_BYTES
from measurements.sheets.models import Attachment, Chunk
from measurements.sites import users
from measurements.sites.tokens import issue_token
from measurements.vessels.models import Vessel
from measurements.web.uploads import MOST_FILE_BYTES
from tests.alcoserver.harness import PATIENCE, ROOT, Running, eventually, status_of
from tests.alcoserver.nginx import CONFIGURATION, MANUAL, NAME, PHONE, needs_nginx, nginx
from tests.servers import free_port
from tests.warehouse import Browser, text_of

PASSWORD = "a-long-enough-phrase"
MB = 1024 * 1024
JSON = {"Content-Type": "application/json"}
FORM = {"Content-Type": "application/x-www-form-urlencoded"}
VESSEL = {"site": "W1", "code": "V2", "kind": "tank", "material": "steel"}


def web_server(live, start=("-m", "alcoserver.cli"), **settings):
    port = free_port()
    command = [sys.executable, *start, "web", "--port", str(port), "--processes", "1"]
    web = Running(command, env=live.environment | {"ALCOSERVER_ACCESS_LOG": "1"} | settings)
    live.callback(web.end)
    eventually(lambda: status_of(f"http://127.0.0.1:{port}/health/") == 200, "the web server")
    return web, port


class Caller:
    """Keeps cookies. A body that is an iterator goes in chunks."""

    def __init__(self, connect, **headers):
        self.connect, self.headers, self.cookies = connect, headers, SimpleCookie()

    def ask(self, path, body=None, headers=()):
        cookies = {"Cookie": "; ".join(f"{name}={each.value}" for name, each in self.cookies.items())}
        with closing(self.connect()) as connection:
            method = "GET" if body is None else "POST"
            connection.request(method, path, body, self.headers | cookies | dict(headers))
            answer = connection.getresponse()
            answer.text = answer.read().decode()
        for line in answer.headers.get_all("Set-Cookie", ()):
            self.cookies.load(line)
        return answer

    def login_form(self):
        token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', self.ask("/admin/login/").text)[1]
        return urlencode({"username": "manager", "password": PASSWORD, "csrfmiddlewaretoken": token}).encode()


def direct(port, source="127.0.0.1"):
    return lambda: http.client.HTTPConnection("127.0.0.1", port, PATIENCE, source_address=(source, 0))


def in_chunks(body, size=7):
    return (body[start : start + size] for start in range(0, len(body), size))


def certificate(w1, size):
    """A form that attaches a PDF of this size."""
    file = SimpleUploadedFile("c.pdf", b"%PDF-1.4\n".ljust(size - 7, b" ") + b"\n%%EOF\n")
    body = encode_multipart(BOUNDARY, {"file": file, "calibration": w1.calibrate().pk})
    return body, {"Content-Type": MULTIPART_CONTENT}


@pytest.fixture
def token(live, w1, settings):
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.PBKDF2PasswordHasher"]
    users.set_password(actor=None, user=w1.manager, password=PASSWORD)
    return f"Token {issue_token(actor=None, user=w1.manager)[1]}"


@needs_nginx
def test_the_recipe_serves_logins_links_and_uploads_over_tls(live, w1, token, tmp_path):
    settings = dict(each.split("=") for each in re.search(r"^export (.*)", MANUAL, re.M)[1].split())
    web, port = web_server(live, **settings)
    with nginx(tmp_path / "nginx", port) as proxy:
        phone = Caller(proxy.connection, Origin=proxy.origin)
        answer = phone.ask("/admin/login/?next=/admin/", phone.login_form(), FORM)
        assert (answer.status, answer.headers["Location"]) == (302, "/admin/")
        assert phone.cookies["sessionid"]["secure"]
        home = phone.ask("/admin/")
        assert "/admin/logout/" in home.text
        assert "max-age" in home.headers["Strict-Transport-Security"]

        false = {"X-Forwarded-For": "192.0.2.1", "X-Forwarded-Host": "localhost", "X-Forwarded-Proto": "http"}
        program = Caller(proxy.connection, Authorization=token, **false)
        listed = json.loads(program.ask("/api/v1/sites/?page_size=1").text)
        assert listed["next"].startswith(f"{proxy.origin}/api/v1/sites/?")
        web.wait_for(rf"GET /api/v1/sites/ 200 .* user=manager from={PHONE}\n")

        assert program.ask("/api/v1/attachments/", *certificate(w1, 8 * MB)).status == 201
        assert Attachment.objects.get().size == 8 * MB
        assert program.ask("/api/v1/vessels/", in_chunks(json.dumps(VESSEL).encode()), JSON).status == 201
        refused = program.ask("/api/v1/imports/", b"", {"Content-Length": str(206 * MB)})
        assert (refused.status, json.loads(refused.text)["code"]) == (413, "too_large")

        plain = Caller(direct(proxy.plain_port), Host=NAME).ask("/admin/?a=1")
        assert (plain.status, plain.headers["Location"]) == (308, f"https://{NAME}/admin/?a=1")

        past = Caller(direct(port, "127.0.0.9"), **false | {"X-Forwarded-Proto": "https"}).ask(
            "/admin/login/"
        )
        assert (past.status, past.headers["Location"]) == (301, f"https://127.0.0.1:{port}/admin/login/")
        web.wait_for(r"from 127.0.0.9 are ignored(?s:.*)GET /admin/login/ 301 .* from=127.0.0.9\n")

        web.process.terminate()
        web.wait()
        down = program.ask("/api/v1/sites/")
        assert (down.status, json.loads(down.text)["code"]) == (503, "unavailable")


IMPATIENT = """
import sys
from alcoserver import cli
from measurements.downloads import trickling
trickling.PATIENCE, trickling.BEAT = 0.3, 0.1
sys.exit(cli.main())
"""


@needs_nginx
def test_a_slow_pack_is_never_silent_and_arrives_whole_or_visibly_broken(live, w1, token, tmp_path):
    behind = {"ALCOSERVER_TRUSTED_PROXIES": "127.0.0.1", "ALCOSERVER_ALLOWED_HOSTS": NAME}
    web, port = web_server(live, ("-c", IMPATIENT), **behind)
    period = {"site": None, "from": "2026-03-01", "to": "2026-03-31"}
    headers = JSON | {"Authorization": token}

    @contextmanager
    def held_up(caller):
        """The pack waits for the table of attached files."""
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(f"LOCK TABLE {Chunk._meta.db_table}")
            caller.request("POST", "/api/v1/packs/", json.dumps(period), headers)
            answer = caller.getresponse()
            assert (answer.status, answer.headers["Content-Type"]) == (200, "application/zip")
            assert "Content-Length" not in answer.headers
            yield answer, cursor

    with nginx(tmp_path / "nginx", port, "proxy_read_timeout 3s;") as proxy:
        program = Caller(proxy.connection, Authorization=token)
        assert program.ask("/api/v1/attachments/", *certificate(w1, 1000)).status == 201
        with closing(proxy.connection()) as caller:
            with held_up(caller) as (answer, _):
                # At a tenth of a second each, these outlast nginx's patience.
                start = answer.read(40)
            (tmp_path / "pack.zip").write_bytes(start + answer.read())
        assert (
            answer.headers["Content-Disposition"]
            == 'attachment; filename="pack-all-sites-2026-03-01-2026-03-31.zip"'
        )
        assert live.run("verify_pack", tmp_path / "pack.zip").returncode == 0
        assert Entry.objects.get(action="pack.exported").content["request"] == answer.headers["X-Request-ID"]

        with closing(proxy.connection()) as caller, held_up(caller) as (answer, cursor):
            waiting = (
                "SELECT pg_cancel_backend(pid) FROM pg_locks WHERE relation = %s::regclass AND NOT granted"
            )
            waiting += " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
            eventually(lambda: cursor.execute(waiting, [Chunk._meta.db_table]).fetchall(), "the pack's query")
            with pytest.raises(http.client.IncompleteRead):
                answer.read()
        web.wait_for(rf"{answer.headers['X-Request-ID']}.*broken off.*canceling statement")
        assert Entry.objects.filter(action="pack.exported").count() == 1

        assert program.ask("/api/v1/packs/", json.dumps(period | {"to": "2026-02-01"}), JSON).status == 400


def test_nginx_admits_what_the_product_admits(settings):
    most = int(re.search(r"client_max_body_size (\d+)m;", CONFIGURATION)[1]) * MB
    assert most == MOST_FILE_BYTES + settings.DATA_UPLOAD_MAX_MEMORY_SIZE


def test_the_composed_proxy_uses_the_same_file_and_is_the_one_that_the_manual_names(tmp_path):
    services = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())["services"]
    stated = dict(re.findall(r"^(\w+)=(\S+)$", MANUAL, re.M))
    proxy = services[stated["ALCOSERVER_TRUSTED_PROXIES"]]
    assert proxy["profiles"] == [stated.pop("COMPOSE_PROFILES")]
    assert stated.keys() <= services["web"]["environment"].keys()

    (tmp_path / "conf.d").mkdir()
    for source, target, _mode in (each.replace("/etc/nginx/", "").split(":") for each in proxy["volumes"]):
        (tmp_path / target).symlink_to(ROOT / "docker" / source)
    preparing = proxy["command"][-1].partition("&&")[0].replace("/etc/nginx/", "")
    subprocess.run(["sh", "-c", preparing], cwd=tmp_path, check=True)
    written = (tmp_path / "conf.d" / "default.conf").read_text()
    assert set(re.findall(r"proxy_pass (.*);", written)) == {"http://web:8000"}
    assert (tmp_path / "tls").is_symlink()


def test_a_chunked_body_is_read_within_the_same_limits(live, w1, token):
    web, port = web_server(live, ALCOSERVER_TRUSTED_PROXIES="192.0.2.1")
    program, vessel = Caller(direct(port), Authorization=token), json.dumps(VESSEL).encode()
    assert program.ask("/api/v1/vessels/", in_chunks(vessel.ljust(5 * MB + 1), MB), JSON).status == 413
    assert "required" in program.ask("/api/v1/vessels/", in_chunks(b""), JSON).text

    head = f"POST /api/v1/vessels/ HTTP/1.1\r\nHost: localhost\r\nAuthorization: {token}\r\n"
    head += "Content-Type: application/json\r\nTransfer-Encoding: chunked\r\n\r\n"
    for ending in (b"", b"zz\r\n"):
        with socket.create_connection(("127.0.0.1", port), PATIENCE) as raw:
            raw.sendall(b"%s%x\r\n%s\r\n%s" % (head.encode(), len(vessel), vessel, ending))
            raw.shutdown(socket.SHUT_WR)
            assert re.match(rb"HTTP/1.1 400 (?s:.*)The body broke off", raw.makefile("rb").read())
    assert not Vessel.objects.filter(code="V2").exists()
    assert program.ask("/api/v1/vessels/", in_chunks(vessel.ljust(5 * MB), MB), JSON).status == 201

    body, headers = certificate(w1, MOST_BYTES + 5 * MB)
    assert program.ask("/api/v1/attachments/", in_chunks(body, MB), headers).status == 413
    body, headers = certificate(w1, 8 * MB)
    assert program.ask("/api/v1/attachments/", in_chunks(body, 100_000), headers).status == 201
    assert Attachment.objects.get().size == 8 * MB

    # With a proxy named, this machine is a stranger too. Were it believed, the login would need a Referer.
    browser = Caller(direct(port), **{"X-Forwarded-Proto": "https"})
    too_much = browser.ask("/admin/login/", in_chunks(bytes(5 * MB + 1), MB), FORM)
    assert (too_much.status, "Log in before" in too_much.text) == (413, True)
    assert browser.ask("/admin/login/", in_chunks(browser.login_form()), FORM).status == 302
    assert "Traceback" not in web.output


@pytest.mark.parametrize(
    ("peer", "said", "caller"),
    [
        ("10.0.0.2", "192.0.2.1", "192.0.2.1"),
        ("10.0.0.2", "198.51.100.9, 192.0.2.1", "192.0.2.1"),
        ("10.0.0.2", "198.51.100.9, 192.0.2.1, 10.0.0.3", "192.0.2.1"),
        ("::ffff:10.0.0.2", "192.0.2.1:50123", "192.0.2.1"),
        ("127.0.0.1", "[2001:db8::7]:50123", "2001:db8::7"),
        ("10.0.0.2", "fe80::1%user=anna", "fe80::1"),
        ("10.0.0.2", "192.0.2.1, unknown", "10.0.0.2"),
        ("10.0.1.2", "192.0.2.1", "10.0.1.2"),
    ],
)
def test_the_caller_is_the_last_address_that_is_no_named_proxy(rf, settings, peer, said, caller):
    settings.TRUSTED_PROXIES = forwarding.named_proxies(["10.0.0.0/24", "localhost"])
    headers = {"X-Forwarded-For": said, "X-Forwarded-Proto": "https", "X-Forwarded-Host": "127.0.0.1:8443"}
    request = rf.get("/", REMOTE_ADDR=peer, headers=headers)
    forwarding.middleware(lambda request: HttpResponse())(request)
    assert request.META["REMOTE_ADDR"] == caller
    address = "http://testserver/" if peer == "10.0.1.2" else "https://127.0.0.1:8443/"
    assert request.build_absolute_uri() == address


@pytest.mark.parametrize("entry", ["*", "10.0.0.300", "10.0.0.1/24", "http://proxy"])
def test_a_proxy_that_is_no_address_or_name_is_refused(entry):
    with pytest.raises(StartupError, match=f"ALCOSERVER_TRUSTED_PROXIES.*{re.escape(entry)}"):
        forwarding.named_proxies([entry])


def test_a_login_through_a_proxy_that_hides_the_address_says_what_to_mend(db):
    answer = Browser(enforce_csrf_checks=True).post("/admin/login/", headers={"Origin": f"https://{NAME}"})
    assert answer.status_code == 403
    assert f"came from https://{NAME}, but this server was addressed as http://testserver" in text_of(answer)
