"""Encrypting a backup to public keys, in the format of age (age-encryption.org/v1)."""

from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import pyrage

from measurements.durable import whole_file
from measurements.refusals import Fault, Refused

_STARTS = b"age-encryption.org/", b"-----BEGIN AGE ENCRYPTED FILE-----"
_LONGEST_KEY_FILE = 2**16


def recipients(keys: Sequence[str]) -> list[Any]:
    found = []
    for number, key in enumerate(keys, 1):
        try:
            found.append((pyrage.ssh if key.startswith("ssh-") else pyrage.x25519).Recipient.from_str(key))
        except pyrage.RecipientError:
            # It is not shown, since it may be the private key by mistake.
            raise _refusal(
                f"Key {number} to encrypt backups to is not a public key. One starts with age1 or ssh-, "
                "and `alcoserver backup_key` makes one."
            ) from None
    return found


def create_key(path: Path) -> str:
    """Write a private key as age-keygen does, and give the public one."""
    identity = pyrage.x25519.Identity.generate()
    try:
        with whole_file(path, replace=False) as file:
            file.write(f"# public key: {identity.to_public()}\n{identity}\n".encode())
    except FileExistsError:
        raise _refusal(f"{path} exists already, and backups may depend on it. Choose another name.") from None
    except OSError as error:
        raise _refusal(f"Cannot write {path}: {error.strerror}.") from None
    return str(identity.to_public())


def is_encrypted(start: bytes) -> bool:
    return start.startswith(_STARTS)


def encrypt(plain: IO[bytes], target: IO[bytes], keys: Sequence[str]) -> None:
    guarded = _Guarded(target)
    try:
        pyrage.encrypt_io(plain, guarded, recipients(keys))
    except (pyrage.EncryptError, OSError) as error:
        raise guarded.error or _refusal(f"The backup could not be encrypted: {error}.") from None
    if guarded.error:
        raise guarded.error


def decrypt(source: IO[bytes], plain: IO[bytes], key_file: Path) -> None:
    guarded = _Guarded(plain)
    try:
        pyrage.decrypt_io(source, guarded, _identities(key_file))
    except (pyrage.DecryptError, OSError) as error:
        if "no matching keys" in str(error).lower():
            raise _refusal(f"{source.name} was encrypted to another key than that in {key_file}.") from None
        raise guarded.error or _refusal(f"{source.name} is damaged: it cannot be decrypted.") from None
    if guarded.error:
        raise guarded.error


class _Guarded:
    """Keeps the cause of a failed write, such as a full disk, which pyrage would drop."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.error: BaseException | None = None

    def write(self, content: bytes) -> int:
        try:
            return self._file.write(content)
        except BaseException as error:
            self.error = error
            raise

    def flush(self) -> None:
        """Whoever opened the file does that."""


def _identities(path: Path) -> list[Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_LONGEST_KEY_FILE)
    except OSError as error:
        raise _refusal(f"Cannot read {path}: {error.strerror}.") from None
    lines = [line.strip() for line in content.decode("utf-8-sig", errors="replace").splitlines()]
    try:
        if content.startswith(b"-----BEGIN"):
            return [pyrage.ssh.Identity.from_buffer(content)]
        if found := [pyrage.x25519.Identity.from_str(line) for line in lines if line and line[0] != "#"]:
            return found
    except pyrage.IdentityError:
        pass
    raise _refusal(
        f"{path} holds no private key of age or SSH that can be used without a passphrase. "
        "For any other, decrypt the backup with `age --decrypt` first."
    )


def _refusal(message: str) -> Refused:
    return Refused(Fault("", message))
