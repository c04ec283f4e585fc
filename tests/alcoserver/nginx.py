"""The real nginx, with the shipped configuration and a certificate that is made as the manual says."""

import grp
import http.client
import os
import pwd
import re
import shutil
import socket
import ssl
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass

import pytest

from tests.alcoserver.harness import PATIENCE, ROOT, eventually
from tests.servers import free_port

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
needs_nginx = pytest.mark.skipif(not (NGINX and shutil.which("mkcert")), reason="It needs nginx and mkcert")

CONFIGURATION = (ROOT / "docker" / "nginx.conf").read_text()
MANUAL = (ROOT / "docs" / "https.md").read_text()
NAME = "records.example.com"
PHONE = "127.0.0.7"


@dataclass
class Proxy:
    port: int
    plain_port: int
    trust: ssl.SSLContext

    @property
    def origin(self):
        return f"https://{NAME}:{self.port}"

    def connection(self):
        """As a phone's would be: from another address, and checking the certificate against the name."""
        plain = socket.create_connection(("127.0.0.1", self.port), PATIENCE, source_address=(PHONE, 0))
        connection = http.client.HTTPConnection(NAME, self.port)
        connection.auto_open = False
        connection.sock = self.trust.wrap_socket(plain, server_hostname=NAME)
        return connection


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def nginx(folder, web_port, more=""):
    """Only the ports and folders differ from the shipped file. `more` are directives for all of it."""
    folder.mkdir()
    making = re.search(r"^mkcert .*", MANUAL, re.M)[0].split()
    subprocess.run(making, cwd=folder, env=os.environ | {"CAROOT": str(folder)}, check=True)
    proxy = Proxy(free_port(), free_port(), ssl.create_default_context(cafile=folder / "rootCA.pem"))
    site = (
        CONFIGURATION.replace(":8000;", f":{web_port};")
        .replace("listen 80 ", f"listen 127.0.0.1:{proxy.plain_port} ")
        .replace("listen 443 ", f"listen 127.0.0.1:{proxy.port} ")
        .replace("/etc/nginx/tls/", "")
    )
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    own = " ".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid pid; user {_account()}; events {{}}\n"
        f"http {{ access_log off; {own} {more}\n{site}}}"
    )
    process = subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
    try:
        eventually(lambda: listens(proxy.port) or process.poll() is not None, "nginx")
        assert process.poll() is None
        yield proxy
    finally:
        process.kill()
        process.wait()


def _account():
    return f"{pwd.getpwuid(os.geteuid()).pw_name} {grp.getgrgid(os.getegid()).gr_name}"
