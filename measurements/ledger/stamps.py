"""Time stamps (RFC 3161): asking for one, and checking one. Needs no Django, and makes no connection."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from asn1crypto import tsp
from cryptography import x509
from rfc3161_client import (
    HashAlgorithm,
    TimestampRequestBuilder,
    VerificationError,
    VerifierBuilder,
    decode_timestamp_response,
)

LONGEST_STAMP = 64 * 1024

_GRANTED = 0
_HASHES = {f"2.16.840.1.101.3.4.2.{n}": name for n, name in enumerate(("sha256", "sha384", "sha512"), 1)}
_UNREADABLE = (
    ValueError,
    TypeError,
    LookupError,
    OverflowError,
    x509.InvalidVersion,
    x509.DuplicateExtension,
)


class StampError(ValueError):
    """A stamp or a certificate cannot be used. The message says why."""


class Request(NamedTuple):
    body: bytes
    nonce: int | None


def request(message: bytes) -> Request:
    """The authority gets only the SHA-256 of `message`."""
    built = TimestampRequestBuilder(message, HashAlgorithm.SHA256).build()
    return Request(built.as_bytes(), built.nonce)


class Stamp:
    """An authority's reply about `message`. Nothing that it says counts before `signer` has answered."""

    def __init__(self, reply: bytes, message: bytes) -> None:
        self._message = message
        try:
            self._reply = decode_timestamp_response(_in_order(reply))
            status = self._reply.status
            info = self._reply.tst_info if status == _GRANTED else None
            if info is not None:
                self.time: datetime = info.gen_time
                self.nonce: int | None = info.nonce
                imprint = info.message_imprint
                algorithm, digest = _HASHES.get(imprint.hash_algorithm.dotted_string), imprint.message
        except _UNREADABLE:
            raise StampError("It is not a time stamp.") from None
        if info is None:
            raise StampError(f"The authority did not grant a time stamp. Its status is {status}.")
        if algorithm is None or hashlib.new(algorithm, message).digest() != digest:
            raise StampError("The time stamp is of something else.")

    def signer(self, roots: Sequence[x509.Certificate]) -> str | None:
        """The authority's name, if it signed this, and its certificate then led to one of `roots`."""
        try:
            signed = self._reply.signed_data
            (named,) = signed.signer_infos
            # Some authorities leave their own certificate out, and it must then be among the roots.
            held = [x509.load_der_x509_certificate(each) for each in signed.certificates] or roots
            (own,) = {c for c in held if (c.issuer, c.serial_number) == (named.issuer, named.serial_number)}
            # The library trusts a certificate that it is given, so it gets none from the reply.
            given = None if signed.certificates else own
            verifier = VerifierBuilder(roots=list(roots), tsa_certificate=given).build()
            verifier.verify_message(self._reply, self._message)
            names = own.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
            return str(names[0].value) if names else own.subject.rfc4514_string()
        except (VerificationError, *_UNREADABLE):
            return None


def _in_order(reply: bytes) -> bytes:
    """The library reads only sorted certificates, and OpenSSL does not sort them. The order is unsigned."""
    try:
        signed = tsp.TimeStampResp.load(reply)["time_stamp_token"]["content"]
        certificates = [each.dump() for each in signed["certificates"]]
    except _UNREADABLE:
        return reply
    return reply.replace(b"".join(certificates), b"".join(sorted(certificates)), 1)


def read_roots(path: Path) -> list[x509.Certificate]:
    """A file of certificates in PEM, or of one in DER."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise StampError(f"It cannot be read: {error.strerror}.") from None
    try:
        if b"-----BEGIN" in content:
            return x509.load_pem_x509_certificates(content)
        return [x509.load_der_x509_certificate(content)]
    except _UNREADABLE:
        raise StampError("It holds no certificate.") from None
