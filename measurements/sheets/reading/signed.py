"""A file inside a signature (CMS, usually named `.p7m`), as laboratories and authorities send them."""

import base64
import io
import re
from typing import IO

from . import limits
from .refusals import Notice, Refusal, SheetError

_CMS = re.compile(
    rb"\x30(?:[\x00-\x80]|\x81.|\x82..|\x83...|\x84....)\x06\x09\*\x86H\x86\xf7\r\x01\x07", re.DOTALL
)
_ARMOUR = re.compile(rb"-----(?:BEGIN|END) [A-Z0-9 ]+-----")
_MOST_SIGNATURES = 5


def unwrapped(stream: IO[bytes]) -> tuple[IO[bytes], list[Notice]]:
    """The file that was signed, with a notice; any other file as it is. No signature is checked."""
    notices = []
    # Each signer may wrap the last one's file again.
    for _ in range(_MOST_SIGNATURES):
        stream.seek(0)
        start = stream.read(128)
        binary = bool(_CMS.match(start))
        if not (binary or _is_base64(start)):
            break
        stream = io.BytesIO(_content(whole(stream, "signed file"), binary=binary))
        notices = [
            Notice("This is a signed file (.p7m). What it holds was read; its signature was not checked.")
        ]
    stream.seek(0)
    return stream, notices


def whole(stream: IO[bytes], what: str) -> bytes:
    """The content of a file that can only be opened in memory."""
    stream.seek(0)
    content = stream.read(limits.WRAPPED_BYTES + 1)
    if len(content) > limits.WRAPPED_BYTES:
        cause = f"A {what} may have {limits.WRAPPED_BYTES // limits.MB} MB. Save the table in it as CSV."
        raise SheetError(Refusal(cause))
    return content


def _is_base64(start: bytes) -> bool:
    letters = re.match(rb"\s*(M[A-Za-z0-9+/]{23})", _ARMOUR.sub(b"", start))
    return bool(letters and _CMS.match(base64.b64decode(letters[1])))


def _content(wrapped: bytes, *, binary: bool) -> bytes:
    from asn1crypto.cms import ContentInfo

    try:
        envelope = ContentInfo.load(wrapped if binary else base64.b64decode(_ARMOUR.sub(b"", wrapped)))
        signed = envelope["content_type"].native == "signed_data"
        content = envelope["content"]["encap_content_info"]["content"].native if signed else None
    except Exception as error:
        # The library answers damage with any exception at all.
        raise SheetError(Refusal("This signed file (.p7m) is damaged. Ask for it again.")) from error
    if not signed:
        raise SheetError(Refusal("This is an encrypted file (.p7m). Decrypt it, and use the file inside."))
    if not isinstance(content, bytes):
        raise SheetError(Refusal("This is only a signature (.p7s). Use the file that it was made for."))
    return content
