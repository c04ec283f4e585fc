"""Signed notes and checkpoints (c2sp.org/signed-note, c2sp.org/tlog-checkpoint). Needs no Django.

A key is replaced by a handover: a checkpoint whose two extension lines name the retired key and the next,
signed by both. The names are in the signed text because anybody can add a signature to a note.
"""

import base64
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import ClassVar, Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from measurements.ledger import mailed
from measurements.ledger.merkle import HASH_SIZE

LONGEST_NOTE = 128 * 1024
"""A verifier must take 16 signatures, and a post-quantum one has up to 5 kB, or 6.7 kB in base64."""

_LONGEST_FILE = 4 * 1024**2
"""A saved mail may have pictures."""
_NAME = r"[^\s+]+"
_SIGNATURE_LINE = re.compile(f"— ({_NAME}) (\\S+)")
_VKEY = re.compile(f"({_NAME})\\+([0-9a-f]{{8}})\\+(\\S+)")
_SIZE = re.compile(r"0|[1-9][0-9]{0,17}")
_FORBIDDEN = re.compile(r"[\x00-\x09\x0b-\x1f\ud800-\udfff]")
_RETIRED, _NEXT = "retired-key ", "next-key "


class NoteError(ValueError):
    """A note or a key is malformed, or a note lacks the signature asked for. The message says which."""


@dataclass(frozen=True)
class VerifierKey:
    """An Ed25519 key as signed notes write it. Its first byte says what it signs."""

    algorithm: ClassVar[bytes] = b"\x01"
    described: ClassVar[str] = "an Ed25519 key"

    name: str
    raw: bytes

    @classmethod
    def parse(cls, vkey: str) -> Self:
        match = None if _FORBIDDEN.search(vkey) else _VKEY.fullmatch(vkey)
        if match is None:
            raise NoteError("A public key is one line of the form name+id+key.")
        material = _decoded(match[3], "The public key")
        if len(material) != 33 or not material.startswith(cls.algorithm):
            raise NoteError(f"The public key is not {cls.described}.")
        key = cls(match[1], material[1:])
        if key.id.hex() != match[2]:
            raise NoteError("The public key does not match its own id, so it was copied wrongly.")
        return key

    @classmethod
    def all_in(cls, text: str) -> list[Self]:
        """The public keys of a text, each on a line of its own. Any other lines are passed over."""
        lines = (line.strip() for line in mailed.unwrapped(text).splitlines())
        keys = [cls.parse(line) for line in lines if _VKEY.fullmatch(line) and not line.startswith("#")]
        if not keys:
            raise NoteError("It holds no public key. A public key is one line of the form name+id+key.")
        return list(dict.fromkeys(keys))

    @property
    def id(self) -> bytes:
        return sha256(self.name.encode() + b"\n" + self.algorithm + self.raw).digest()[:4]

    @property
    def vkey(self) -> str:
        return f"{self.name}+{self.id.hex()}+{encoded(self.algorithm + self.raw)}"

    @property
    def fingerprint(self) -> str:
        """The SHA-256 of `vkey`. The id is too short to tell a key from one made to resemble it."""
        return sha256(self.vkey.encode()).hexdigest()


@dataclass(frozen=True)
class PublicKey(VerifierKey):
    """Of a ledger."""

    def signed(self, note: str) -> bool:
        """Whether `note` carries this key's signature. One that claims to and does not is an error."""
        text, signatures = split(note)
        own = [each[4:] for name, each in signatures if name == self.name and each[:4] == self.id]
        for signature in own:
            try:
                Ed25519PublicKey.from_public_bytes(self.raw).verify(signature, text.encode())
            except InvalidSignature:
                raise NoteError("The signature does not match the text: one of them was changed.") from None
        return bool(own)


@dataclass(frozen=True)
class Signer:
    name: str
    private: Ed25519PrivateKey

    @classmethod
    def generate(cls, name: str) -> Self:
        return cls(name, Ed25519PrivateKey.generate())

    @property
    def public(self) -> PublicKey:
        return PublicKey(self.name, self.private.public_key().public_bytes_raw())


def sign(text: str, *signers: Signer) -> str:
    signatures = ((each.name, each.public.id + each.private.sign(text.encode())) for each in signers)
    return text + "\n" + "".join(f"— {name} {encoded(signature)}\n" for name, signature in signatures)


def split(note: str) -> tuple[str, list[tuple[str, bytes]]]:
    """A note's text, and the name and bytes of each signature. Nothing is verified."""
    if len(note) > LONGEST_NOTE:
        raise NoteError("It is too long to be a signed note.")
    if _FORBIDDEN.search(note):
        raise NoteError("A signed note holds no control characters, and its lines end in a line feed alone.")
    text, blank, lines = note.rpartition("\n\n")
    if not blank or not lines.endswith("\n"):
        raise NoteError("A signed note is some lines of text, an empty line, and lines of signatures.")
    signatures = []
    for line in lines[:-1].split("\n"):
        match = _SIGNATURE_LINE.fullmatch(line)
        if match is None or len(signature := _decoded(match[2], "A signature")) < 5:
            raise NoteError("A signature's line is a dash (—), the key's name and the signature.")
        signatures.append((match[1], signature))
    return text + "\n", signatures


@dataclass(frozen=True)
class TreeHead:
    """What a checkpoint states."""

    origin: str
    size: int
    root: bytes
    handover: tuple[PublicKey, PublicKey] | None = None
    """The key that is retired at this size, and the next."""

    @classmethod
    def unverified(cls, note: str) -> Self:
        lines = split(note)[0][:-1].split("\n")
        if len(lines) < 3 or not all(lines) or not _SIZE.fullmatch(lines[1]):
            raise NoteError("A checkpoint starts with three lines: origin, size and root hash.")
        root = _decoded(lines[2], "The root hash")
        if len(root) != HASH_SIZE:
            raise NoteError(f"The root hash has {len(root)} bytes, not {HASH_SIZE}.")
        handover = None
        if len(lines) == 5 and lines[3].startswith(_RETIRED) and lines[4].startswith(_NEXT):
            handover = PublicKey.parse(lines[3][len(_RETIRED) :]), PublicKey.parse(lines[4][len(_NEXT) :])
        return cls(lines[0], int(lines[1]), root, handover)

    @property
    def text(self) -> str:
        text = f"{self.origin}\n{self.size}\n{encoded(self.root)}\n"
        if self.handover is not None:
            text += f"{_RETIRED}{self.handover[0].vkey}\n{_NEXT}{self.handover[1].vkey}\n"
        return text


@dataclass(frozen=True)
class Trust:
    """The keys whose checkpoints are believed, each with the size at which it was retired, if it was."""

    keys: Mapping[PublicKey, int | None]

    @classmethod
    def of(cls, keys: Iterable[PublicKey], handovers: Iterable[str] = ()) -> Self:
        """Trust `keys`, and those to and from which they were handed over. `handovers` need no trust."""
        trusted: dict[PublicKey, int | None] = dict.fromkeys(keys)
        links = {_handover(note) for note in handovers}
        while reached := {link for link in links if link[0] in trusted or link[1] in trusted}:
            links -= reached
            for retired, following, size in reached:
                if trusted.get(retired) is not None:
                    raise NoteError(f"The key {retired.fingerprint} was handed over twice.")
                trusted[retired] = size
                trusted.setdefault(following, None)
        return cls(trusted)

    def open(self, note: str) -> TreeHead:
        """What a checkpoint states, provided that a trusted key signed it while that key was in use."""
        head = TreeHead.unverified(note)
        limits = [last for key, last in self.keys.items() if key.name == head.origin and key.signed(note)]
        if not limits:
            ours = any(key.name == head.origin for key in self.keys)
            raise NoteError(
                "It is not signed by a trusted key."
                if ours
                else f"It is of another ledger, {head.origin[:100]!r}, and not signed by a trusted key."
            )
        if all(last is not None and last < head.size for last in limits):
            raise NoteError(f"It covers {head.size} entries, but its key was retired at {limits[0]}.")
        return head


def is_handover(note: str) -> bool:
    try:
        _handover(note)
    except NoteError:
        return False
    return True


def parse_keys(text: str) -> list[PublicKey]:
    return PublicKey.all_in(text)


def tidied(text: str) -> str:
    """A note as it was signed, from one that went through an e-mail, an editor or a form."""
    found = _checkpoints_in(text)
    return found[0] if len(found) == 1 else _plain(text)


def read_text(path: Path) -> str:
    """A file, `tidied`."""
    return tidied(_read(path))


def read_keys(path: Path) -> list[PublicKey]:
    return parse_keys(_read(path))


def read_checkpoints(path: Path) -> list[str]:
    """Every one in a file, as it was signed. No signature is verified."""
    text = _read(path)
    found = _checkpoints_in(text) or [_plain(text)]
    for note in found:
        TreeHead.unverified(note)
    return found


def _plain(text: str) -> str:
    return text.removeprefix("\ufeff").replace("\r\n", "\n").strip() + "\n"


def _checkpoints_in(text: str) -> list[str]:
    plain = _plain(text)
    with suppress(NoteError):
        # Whatever its extension lines hold, a note that stands alone is left as it is.
        if "\n\n" not in split(plain)[0] and TreeHead.unverified(plain):
            return [plain]
    return mailed.checkpoints(mailed.unwrapped(plain))


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_LONGEST_FILE + 1)
    except OSError as error:
        raise NoteError(f"It cannot be read: {error.strerror}.") from None
    if len(content) > _LONGEST_FILE:
        raise NoteError("It is too long to be a checkpoint or a key.")
    if "\0" in (text := mailed.decoded(content)):
        raise NoteError("It is not UTF-8 text, nor UTF-16.")
    return text


def encoded(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _decoded(text: str, what: str) -> bytes:
    try:
        content = base64.b64decode(text, validate=True)
    except ValueError:
        content = None
    if content is None or encoded(content) != text:
        raise NoteError(f"{what} is not standard base64.")
    return content


def _handover(note: str) -> tuple[PublicKey, PublicKey, int]:
    head = TreeHead.unverified(note)
    if head.handover is None or not all(
        key.name == head.origin and key.signed(note) for key in head.handover
    ):
        raise NoteError("A handover must name two keys of one ledger, and be signed by both.")
    return *head.handover, head.size
