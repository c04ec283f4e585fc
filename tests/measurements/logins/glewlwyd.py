"""Glewlwyd, an OpenID provider from Debian, on loopback and with a database of its own."""

import shutil
import sqlite3
import subprocess
from contextlib import closing, contextmanager
from pathlib import Path

import requests
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.alcoserver.harness import PATIENCE, eventually, status_of
from tests.servers import free_port

TABLES = Path("/usr/share/dbconfig-common/data/glewlwyd/install/sqlite3")
INSTALLED = shutil.which("glewlwyd") and TABLES.exists()
CLIENT, SECRET, PASSWORD = "alcoserver", "the-clients-secret", "the-providers-password"
PEOPLE = ("anna", "bert")

_CONFIGURATION = """
port={port}
bind_address="127.0.0.1"
external_url="http://127.0.0.1:{port}"
login_url="login.html"
api_prefix="api"
log_mode="console"
log_level="WARNING"
cookie_secure=0
session_key="PROVIDER"
admin_scope="g_admin"
profile_scope="g_profile"
hash_algorithm="SHA512"
user_module_path="/usr/lib/glewlwyd/user"
user_middleware_module_path="{folder}/none"
client_module_path="/usr/lib/glewlwyd/client"
user_auth_scheme_module_path="/usr/lib/glewlwyd/scheme"
plugin_module_path="/usr/lib/glewlwyd/plugin"
database={{type="sqlite3"; path="{folder}/database";}};
"""


class Provider:
    def __init__(self, port):
        self.api = f"http://127.0.0.1:{port}/api"
        self.issuer = f"{self.api}/oidc"

    def session(self, name, password=PASSWORD):
        session = requests.Session()
        session.trust_env = False
        session.hooks["response"] = [lambda answer, **sent: answer.raise_for_status()]
        session.post(f"{self.api}/auth/", json={"username": name, "password": password}, timeout=PATIENCE)
        return session

    def furnish(self, way_back):
        """As its administrator would. A new database has this login."""
        key, pem = rsa.generate_private_key(65537, 2048), serialization.Encoding.PEM
        private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        public = key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo)
        parameters = {
            **{"iss": self.issuer, "jwt-type": "rsa", "jwt-key-size": "256", "jwks-show": True},
            **{"key": private.decode(), "cert": public.decode(), "email-claim": "mandatory"},
            **{"auth-type-code-enabled": True, "pkce-allowed": True, "pkce-mandatory": True},
            **{"allowed-scope": ["openid"], "subject-type": "public"},
        }
        client = {
            **{"client_id": CLIENT, "confidential": True, "client_secret": SECRET, "enabled": True},
            **{"redirect_uri": [way_back], "authorization_type": ["code"], "scope": []},
            "token_endpoint_auth_method": ["client_secret_basic"],
        }
        with self.session("admin", "password") as admin:
            plugin = {"module": "oidc", "name": "oidc", "parameters": parameters}
            admin.post(f"{self.api}/mod/plugin/", json=plugin)
            admin.post(f"{self.api}/client/", json=client)
            for name in PEOPLE:
                person = {"username": name, "password": PASSWORD, "email": f"{name}@example.com"}
                admin.post(f"{self.api}/user/", json=person | {"scope": ["openid", "g_profile"]})

    def sign_on(self, name, address):
        """What its login page does, for a browser that was sent to `address`. Gives the way back."""
        assert address.startswith(self.issuer)
        with self.session(name) as person:
            person.put(f"{self.api}/auth/grant/{CLIENT}", json={"scope": "openid"})
            return person.get(f"{address}&g_continue", allow_redirects=False).headers["Location"]


@contextmanager
def glewlwyd(folder, way_back):
    port = free_port()
    (folder / "none").mkdir()
    (folder / "configuration").write_text(_CONFIGURATION.format(port=port, folder=folder))
    with closing(sqlite3.connect(folder / "database")) as database:
        database.executescript(f"PRAGMA synchronous = off; {TABLES.read_text()}")
    process = subprocess.Popen(["glewlwyd", "--config-file", folder / "configuration"])
    try:
        eventually(lambda: status_of(f"http://127.0.0.1:{port}/config") or process.poll(), "Glewlwyd")
        provider = Provider(port)
        provider.furnish(way_back)
        yield provider
    finally:
        process.kill()
        process.wait()
