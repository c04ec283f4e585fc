"""Runs the product as its users do, and finds its processes without asking the product."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import urllib.parse
import urllib.request
from contextlib import suppress
from pathlib import Path

import psutil
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

ROOT = Path(__file__).resolve().parents[2]
ALCOSERVER = [sys.executable, str(ROOT / "manage.py")]
PATIENCE = 180
BEHIND = "DROP TABLE django_session; DELETE FROM django_migrations WHERE app = 'sessions'"
"""Leaves a database one quick migration short."""


def eventually(condition, what):
    deadline = time.monotonic() + PATIENCE
    while True:
        asked = time.monotonic()
        if result := condition():
            return result
        assert asked < deadline, f"Gave up waiting for {what}"
        # A costly question, such as a search of all processes, must not starve what it is waiting for.
        time.sleep(min(0.05 + 5 * (time.monotonic() - asked), 0.5))


def status_of(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10) as response:
            return response.status
    except OSError as error:
        return getattr(error, "code", None)


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def refusal(finished):
    """The message of a command that refused as it should: status 1, one line, no output."""
    assert (finished.returncode, finished.stdout) == (1, ""), finished.stderr
    assert len(finished.stderr.splitlines()) == 1, finished.stderr
    return finished.stderr


class Visitor:
    """An HTTP client with cookies. An answer that is an error raises."""

    def __init__(self, url, token=None):
        self.url = url
        handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        self._opener = urllib.request.build_opener(*handlers)
        self._opener.addheaders = [("Authorization", f"Token {token}")] if token else []

    def get(self, path):
        return self._send(path)

    def listed(self, route):
        return json.loads(self.get(f"api/v1/{route}/"))["results"]

    def post(self, route, body):
        return self._send(f"api/v1/{route}/", json.dumps(body).encode(), {"Content-Type": "application/json"})

    def upload(self, route, content, **fields):
        body = encode_multipart(BOUNDARY, {"file": SimpleUploadedFile("sheet.csv", content), **fields})
        return self._send(f"api/v1/{route}/", body, {"Content-Type": MULTIPART_CONTENT})

    def log_in(self, name, password):
        """The page that the login leads to."""
        token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', self.get("admin/login/").decode())[1]
        form = {"username": name, "password": password, "csrfmiddlewaretoken": token, "next": "/admin/"}
        page = self._send("admin/login/", urllib.parse.urlencode(form).encode()).decode()
        assert "/admin/logout/" in page
        return page

    def _send(self, path, body=None, headers=()):
        request = urllib.request.Request(self.url + path, body, dict(headers))
        with self._opener.open(request, timeout=PATIENCE) as response:
            self.request_id = response.headers["X-Request-ID"]
            return response.read()


class Running:
    """A command in the background, in a process group of its own as a shell would put it."""

    def __init__(self, command, **options):
        self._output = tempfile.TemporaryFile("a+b")  # noqa: SIM115 - closed by `end`
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=self._output,
            stderr=self._output,
            start_new_session=True,
            **options,
        )

    @property
    def output(self):
        return os.pread(self._output.fileno(), 1_000_000, 0).decode()

    def wait_for(self, pattern):
        eventually(lambda: re.search(pattern, self.output) or self.process.poll() is not None, pattern)
        found = re.search(pattern, self.output)
        assert found, self.output
        return found

    @property
    def url(self):
        return self.wait_for(r"running at (\S+)\n(?s:.*)Ctrl-C")[1]

    @property
    def port(self):
        return self.url.rstrip("/").rpartition(":")[2]

    def signal_group(self, number):
        os.killpg(self.process.pid, number)

    def wait(self):
        self.process.stdin.close()
        return self.process.wait(PATIENCE)

    def end(self):
        self.process.terminate()
        self.wait()
        self._output.close()


class Installation:
    def __init__(self, folder):
        self.folder = folder
        self._started = []

    def environment(self, **settings):
        foreign = ("ALCOSERVER_", "DATABASE_URL", "REDIS_URL", "DJANGO_", "MAKE", "MFLAGS", "PORT")
        # Or each of the many processes would compile the whole product again.
        foreign += ("PYTHONDONTWRITEBYTECODE",)
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        return inherited | {"ALCOSERVER_DATA_DIR": str(self.folder)} | settings

    def run(self, *arguments, program=ALCOSERVER, **settings):
        return subprocess.run(
            [*program, *arguments],
            env=self.environment(**settings),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )

    def start(self, *arguments, program=ALCOSERVER, **settings):
        self._started.append(Running([*program, *arguments], env=self.environment(**settings)))
        return self._started[-1]

    def serve(self, *arguments, port="0", **settings):
        return self.start("serve", "--port", port, *arguments, **settings)

    def processes(self, *words):
        """The living processes of this data folder whose command line holds all of `words`."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                command = process.cmdline()
                ours = (
                    Path(process.cwd()).is_relative_to(self.folder)
                    or str(self.folder) in command
                    or process.environ().get("ALCOSERVER_DATA_DIR") == str(self.folder)
                )
                if ours and is_alive(process) and all(word in " ".join(command) for word in words):
                    found.append(process)
        return found

    def listening(self):
        addresses = set()
        for process in self.processes():
            with suppress(psutil.NoSuchProcess):
                sockets = process.net_connections("inet")
                addresses |= {each.laddr for each in sockets if each.status == psutil.CONN_LISTEN}
        return {f"{host}:{port}" for host, port in addresses}

    def leader(self, *words):
        """The one such process that was not forked from another of them."""
        found = self.processes(*words)
        leaders = []
        for process in found:
            with suppress(psutil.Error):
                if process.parent() not in found:
                    leaders.append(process)
        return leaders[0] if len(leaders) == 1 else None

    def close(self):
        for running in self._started:
            running.end()
        for process in self.processes():
            with suppress(psutil.NoSuchProcess):
                process.kill()
