"""Witnesses' signatures on checkpoints (c2sp.org/tlog-cosignature and tlog-witness). Needs no Django."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import ClassVar

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from measurements.ledger import notes
from measurements.ledger.notes import NoteError

_LAST_SECOND = int(datetime(9999, 1, 1, tzinfo=UTC).timestamp())


@dataclass(frozen=True)
class WitnessKey(notes.VerifierKey):
    algorithm: ClassVar[bytes] = b"\x04"
    described: ClassVar[str] = "a witness's Ed25519 key"

    def cosigned(self, note: str, lines: str = "") -> tuple[datetime, str] | None:
        """When this witness cosigned `note`, by its own lines or `lines`, and which says so.

        A false line is an error.
        """
        text, signatures = notes.split(note + lines)
        if text != notes.split(note)[0]:
            raise NoteError("A cosignature is a line that starts with a dash (—).")
        found = []
        for name, signature in signatures:
            if name == self.name and signature[:4] == self.id:
                seconds = int.from_bytes(signature[4:12])
                signed = f"cosignature/v1\ntime {seconds}\n{text}".encode()
                try:
                    Ed25519PublicKey.from_public_bytes(self.raw).verify(signature[12:], signed)
                except InvalidSignature:
                    raise NoteError("The cosignature does not match the checkpoint.") from None
                if not 0 < seconds < _LAST_SECOND:
                    raise NoteError("The cosignature states no time.")
                found.append((datetime.fromtimestamp(seconds, UTC), f"— {name} {notes.encoded(signature)}\n"))
        return min(found, default=None)


def request_body(old_size: int, proof: Sequence[bytes], note: str) -> bytes:
    """For `add-checkpoint`. The proof leads to `note` from the size that the witness last cosigned."""
    return "\n".join([f"old {old_size}", *map(notes.encoded, proof), "", note]).encode()
