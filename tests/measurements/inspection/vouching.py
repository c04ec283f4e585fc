"""A time-stamping authority and a witness on loopback. Neither uses the product's code for its signatures."""

import subprocess
import threading
import time
from base64 import b64decode, b64encode
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, HTTPServer

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from measurements.ledger.proofs import verify_consistency

PEM = serialization.Encoding.PEM


class Service:
    instead = None
    """A function of the request's body that answers in the service's place."""

    @contextmanager
    def serving(self):
        service, self.requests = self, []

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                service.requests.append((self.path, self.headers["Content-Type"], body))
                status, content = (service.instead or service.answer)(body)
                with suppress(OSError):
                    self.send_response(status)
                    self.send_header("Location", "/elsewhere")
                    self.end_headers()
                    self.wfile.write(content)

            def log_message(self, *arguments):
                pass

        with HTTPServer(("127.0.0.1", 0), Handler) as server:
            self.url = f"http://127.0.0.1:{server.server_port}/"
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            try:
                yield self
            finally:
                server.shutdown()


def _certificate(name, key, issuer, issuer_key, extension):
    subject, now = x509.Name.from_rfc4514_string(f"CN={name}"), datetime.now(UTC)
    builder = x509.CertificateBuilder(
        issuer.subject if issuer else subject,
        subject,
        key.public_key(),
        x509.random_serial_number(),
        (now - timedelta(1)).replace(tzinfo=None),
        (now + timedelta(1)).replace(tzinfo=None),
    )
    return builder.add_extension(extension, critical=True).sign(issuer_key, hashes.SHA256())


class Authority(Service):
    """`openssl ts`. Its replies carry its root too, which must earn it no trust."""

    def __init__(self, folder):
        folder.mkdir()
        self.folder, self.roots = folder, folder / "root.pem"
        root_key, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
        root = _certificate("Test root", root_key, None, root_key, x509.BasicConstraints(True, None))
        usage = x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.TIME_STAMPING])
        self.roots.write_bytes(root.public_bytes(PEM))
        (folder / "own.pem").write_bytes(
            _certificate("Test clock", key, root, root_key, usage).public_bytes(PEM)
        )
        (folder / "own.key").write_bytes(
            key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        )
        (folder / "serial").write_text("01\n")
        (folder / "ts.cnf").write_text(
            "[tsa]\ndefault_tsa = own\n[own]\nserial = serial\nsigner_cert = own.pem\nsigner_key = own.key\n"
            "certs = root.pem\nsigner_digest = sha256\ndefault_policy = 1.2.3.4\ndigests = sha256\n"
        )

    def answer(self, body):
        (self.folder / "query").write_bytes(body)
        command = ["openssl", "ts", "-reply", "-config", "ts.cnf", "-queryfile", "query"]
        return 200, subprocess.run(command, cwd=self.folder, capture_output=True, check=True).stdout


class Witness(Service):
    """As c2sp.org/tlog-witness has it. The public vectors hold it to that."""

    def __init__(self, *log_keys, name="witness.example"):
        self.name, self.private, self.log_keys, self.held = (
            name,
            Ed25519PrivateKey.generate(),
            [*log_keys],
            {},
        )
        material = b"\x04" + self.private.public_key().public_bytes_raw()
        self.id = sha256(name.encode() + b"\n" + material).digest()[:4]
        self.key = f"{name}+{self.id.hex()}+{b64encode(material).decode()}"
        self.clock = time.time

    def answer(self, body):
        request, text, lines = body.decode().split("\n\n")
        (old, *proof), (origin, size, root, *_) = request.split("\n"), text.split("\n")
        old, size, root = int(old.removeprefix("old ")), int(size), b64decode(root)
        keys = [key.split("+", 2)[2] for key in self.log_keys if key.startswith(f"{origin}+")]
        if not keys:
            return 404, b""
        if not any(_signed(key, text, line) for key in keys for line in lines.splitlines()):
            return 403, b""
        held, held_root = self.held.get(origin, (0, b""))
        if old > size:
            return 400, b""
        if old != held:
            return 409, f"{held}\n".encode()
        if proof if not old else not verify_consistency(old, size, [*map(b64decode, proof)], held_root, root):
            return 422, b""
        self.held[origin] = size, root
        return 200, self.line(text + "\n").encode()

    def line(self, text):
        now = int(self.clock())
        signature = self.private.sign(f"cosignature/v1\ntime {now}\n{text}".encode())
        return f"— {self.name} {b64encode(self.id + now.to_bytes(8) + signature).decode()}\n"


def _signed(key, text, line):
    public = Ed25519PublicKey.from_public_bytes(b64decode(key)[1:])
    try:
        public.verify(b64decode(line.split()[-1])[4:], f"{text}\n".encode())
    except InvalidSignature:
        return False
    return True
