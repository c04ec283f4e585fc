"""The installation's signing key, and the public keys that it had before.

All of them are in one private file of the data folder. None is taken from the database, whose superuser
could put a key of their own there.
"""

import json
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from django.conf import settings
from django.utils.translation import gettext as _

from measurements.durable import whole_file
from measurements.ledger.notes import PublicKey, Signer, Trust
from measurements.refusals import Conflict, Fault

KEY_FILE = "signing-key.json"


@dataclass(frozen=True)
class Keyring:
    signer: Signer
    retired: Mapping[PublicKey, int] = field(default_factory=dict)
    """Oldest first, each with the size of the ledger when it was retired."""
    handovers: tuple[str, ...] = ()
    """The notes by which an outsider who trusts one of these keys reaches the others, oldest first."""

    @property
    def public(self) -> PublicKey:
        return self.signer.public

    @property
    def origin(self) -> str:
        return self.signer.name

    @property
    def trust(self) -> Trust:
        return Trust({**self.retired, self.public: None})


def key_path() -> Path:
    return Path(settings.DATA_DIR) / KEY_FILE


def load_keyring(path: Path | None = None) -> Keyring | None:
    """None where this host has no key. `checkpoints.keyring` makes the first."""
    path = path or key_path()
    try:
        kept = json.loads(path.read_bytes())
        return Keyring(
            Signer(kept["origin"], Ed25519PrivateKey.from_private_bytes(bytes.fromhex(kept["private_key"]))),
            {PublicKey.parse(each["key"]): int(each["size"]) for each in kept["retired"]},
            tuple(kept["handovers"]),
        )
    except FileNotFoundError:
        return None
    except (OSError, ValueError, LookupError, TypeError) as error:
        message = _("The signing key %(path)s cannot be read: %(why)s.")
        why = error.strerror if isinstance(error, OSError) else _("it is damaged")
        raise Conflict(Fault("", message % {"path": path, "why": why})) from None


def create_keyring() -> Keyring:
    """Of several processes that try together, all end up with the same key."""
    save_keyring(Keyring(Signer.generate(f"alcoserver/{secrets.token_hex(12)}")), replace=False)
    created = load_keyring()
    assert created is not None
    return created


def save_keyring(ring: Keyring, *, replace: bool) -> None:
    kept = {
        "origin": ring.origin,
        "private_key": ring.signer.private.private_bytes_raw().hex(),
        "retired": [{"key": key.vkey, "size": size} for key, size in ring.retired.items()],
        "handovers": ring.handovers,
    }
    write_whole(key_path(), json.dumps(kept, indent=1) + "\n", 0o600, replace=replace)


def write_whole(path: Path, text: str, mode: int, *, replace: bool) -> None:
    """Write a file that is never seen in part, even after a power cut. Without `replace`, the first stays."""
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with whole_file(path, replace=replace, mode=mode) as file:
            file.write(text.encode())
    except OSError as error:
        if not (isinstance(error, FileExistsError) and path.exists()):
            message = _("Cannot write to the folder %(folder)s: %(why)s.")
            raise Conflict(Fault("", message % {"folder": path.parent, "why": error.strerror})) from None
