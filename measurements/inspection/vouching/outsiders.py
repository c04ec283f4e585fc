"""The services that the settings name, and how each is asked."""

import base64
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import ClassVar
from urllib.parse import urlsplit

import requests
import urllib3
from cryptography import x509
from django.conf import settings

from measurements.inspection.models import Voucher
from measurements.ledger import cosignatures, notes, stamps, tree
from measurements.ledger.cosignatures import WitnessKey
from measurements.ledger.models import Checkpoint
from measurements.ledger.notes import NoteError
from measurements.ledger.stamps import Stamp, StampError

SECONDS = 5
"""To connect, and again for the answer."""


class NotVouched(Exception):
    """It did not work this time. The message says why, and holds no password."""


class Objection(NotVouched):
    """A witness will go on refusing until somebody acts."""


@dataclass(frozen=True)
class Authority:
    kind: ClassVar[str] = Voucher.Kind.TIME_STAMP
    url: str

    @property
    def service(self) -> str:
        """Without any password or query."""
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"

    def vouch(self, checkpoint: Checkpoint, last_size: int) -> tuple[datetime, str]:
        try:
            roots, asked = trusted_roots(), stamps.request(checkpoint.note.encode())
            status, reply = _post(self.url, asked.body, "application/timestamp-query")
            if status != 200:
                raise NotVouched(f"It answered with the status {status}.")
            stamp = Stamp(reply, checkpoint.note.encode())
        except StampError as error:
            raise NotVouched(str(error)) from None
        if stamp.nonce != asked.nonce:
            raise NotVouched("Its answer is to another request.")
        if stamp.signer(roots) is None:
            raise NotVouched("Its signature does not lead to a certificate in ALCOSERVER_TIME_STAMP_ROOTS.")
        return stamp.time, base64.b64encode(reply).decode()


@dataclass(frozen=True)
class Witness:
    kind: ClassVar[str] = Voucher.Kind.COSIGNATURE
    key: WitnessKey
    url: str

    @property
    def service(self) -> str:
        return self.key.vkey

    def vouch(self, checkpoint: Checkpoint, last_size: int) -> tuple[datetime, str]:
        status, answer = self._add(checkpoint, last_size)
        if status == 409 and (held := answer.strip()).isdigit() and len(held) < 19:
            # An answer was lost on the way, or a backup was restored.
            status, answer = self._add(checkpoint, int(held))
        if status in (403, 404):
            raise Objection(
                f"It does not know this ledger's key (status {status}). Give its keeper {checkpoint.key}"
            )
        if status == 422:
            raise Objection("It has cosigned another history of this ledger. Verify the records.")
        if status != 200:
            raise NotVouched(f"It answered with the status {status}.")
        try:
            found = self.key.cosigned(checkpoint.note, answer.decode(errors="replace"))
        except NoteError as error:
            raise NotVouched(f"Its answer cannot be used. {error}") from None
        if found is None:
            raise NotVouched("Its answer is not signed by its key in ALCOSERVER_WITNESSES.")
        return found

    def _add(self, checkpoint: Checkpoint, old_size: int) -> tuple[int, bytes]:
        if old_size > checkpoint.size:
            raise Objection(
                f"It has cosigned {old_size} entries, and the latest checkpoint has {checkpoint.size}. "
                "Verify the records."
            )
        proof = tree.consistency_proof(old_size, checkpoint.size) if old_size else []
        body = cosignatures.request_body(old_size, proof, checkpoint.note)
        return _post(f"{self.url.rstrip('/')}/add-checkpoint", body, "text/plain; charset=utf-8")


Outsider = Authority | Witness


def witnesses() -> list[Witness]:
    return [Witness(WitnessKey.parse(key), url) for key, url in settings.WITNESSES]


def configured() -> list[Outsider]:
    return [*map(Authority, settings.TIME_STAMP_URLS), *witnesses()]


def trusted_roots() -> Sequence[x509.Certificate]:
    try:
        return stamps.read_roots(Path(settings.TIME_STAMP_ROOTS).expanduser())
    except StampError as error:
        raise StampError(f"The file in ALCOSERVER_TIME_STAMP_ROOTS cannot be used. {error}") from None


def name_of(service: str) -> str:
    """A witness's name, or an authority's address."""
    try:
        return WitnessKey.parse(service).name
    except NoteError:
        return service


def _post(url: str, body: bytes, content_type: str) -> tuple[int, bytes]:
    """Only to the address in the settings: a redirect is not followed."""
    headers = {"Content-Type": content_type, "Accept-Encoding": "identity"}
    try:
        with requests.post(
            url, body, headers=headers, timeout=SECONDS, allow_redirects=False, stream=True
        ) as answer:
            content, deadline = b"", time.monotonic() + SECONDS
            while piece := answer.raw.read1(notes.LONGEST_NOTE):
                content += piece
                if len(content) > stamps.LONGEST_STAMP:
                    raise NotVouched("Its answer is too long.")
                if time.monotonic() > deadline:
                    raise requests.Timeout
            return answer.status_code, content
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise NotVouched(f"It did not answer within {SECONDS} seconds.") from None
    except requests.exceptions.SSLError:
        raise NotVouched("No secure connection could be made. Its certificate may not be trusted.") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError):
        # The library's own words would repeat the address, with any secret in it.
        raise NotVouched("It cannot be reached, or it broke off.") from None
