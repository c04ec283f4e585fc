"""Finding keys and checkpoints in what mail programs, shells and editors make of them.

This can be lenient, because nothing that it finds is believed before its signature is verified.
"""

import codecs
import html
import quopri
import re
from collections.abc import Iterator
from email import message_from_bytes
from email.message import Message

_HEADER = re.compile(r"^(content-type|content-transfer-encoding|mime-version):", re.IGNORECASE | re.MULTILINE)
_BREAK = re.compile(r"<(br|/?p|/?div|/?pre|/?tr)\b[^<>]*>", re.IGNORECASE)
_TAG = re.compile(r"<[^<>]*>")
_QUOTING = re.compile(r"^[>\s]+")
_HEAD = re.compile(
    r"^(\S+)\n+([0-9]{1,18})\n+([A-Za-z0-9+/]{43}=)\n+(?:retired-key\s(\S+)\n+next-key\s(\S+)\n+)?",
    re.MULTILINE,
)
# A console's code page turns the dash into as many as three other characters, and a mail wraps the line.
_SIGNATURE = re.compile(
    r"\S{1,3}\s+([^\s+]+)\s+((?:[A-Za-z0-9+/]{4}){22,}[A-Za-z0-9+/]{2}[A-Za-z0-9+/=]{2})\n+"
)


def decoded(content: bytes) -> str:
    """UTF-8 or UTF-16. Of any other encoding the ASCII survives, which is all that is signed."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if content[start:16:2] == bytes(8):
            return content.decode(encoding, "replace")
    return content.decode("utf-8-sig", "replace")


def unwrapped(text: str) -> str:
    """What a reader of this mail would see, less the marks of quoting and the space around each line."""
    text = text.removeprefix("\ufeff").replace("\r\n", "\n")
    if _HEADER.search(text.partition("\n\n")[0]):
        try:
            text = "\n\n".join(_parts(message_from_bytes(text.encode(errors="replace"))))
        except RecursionError:
            return ""
    elif "=E2=80=94" in text and text.isascii():
        # A mail's source without its headers, in which the signature's dash is quoted-printable.
        text = decoded(quopri.decodestring(text.encode()))
    return "".join(f"{_QUOTING.sub('', line).rstrip()}\n" for line in text.replace("\xa0", " ").splitlines())


def checkpoints(text: str) -> list[str]:
    """Each different one in an `unwrapped` text. One that has lost its signature is given without."""
    found: dict[str, dict[str, None]] = {}
    for head in _HEAD.finditer(text):
        handover = f"retired-key {head[4]}\nnext-key {head[5]}\n" if head[4] else ""
        signatures, end = found.setdefault(f"{head[1]}\n{head[2]}\n{head[3]}\n{handover}\n", {}), head.end()
        while line := _SIGNATURE.match(text, end):
            signatures[f"— {line[1]} {line[2]}\n"], end = None, line.end()
    return [signed + "".join(signatures) for signed, signatures in found.items()]


def _parts(mail: Message) -> Iterator[str]:
    for part in mail.walk():
        if isinstance(content := part.get_payload(decode=True), bytes):
            text = decoded(content)
            if part.get_content_type() == "text/html":
                yield html.unescape(_TAG.sub("", _BREAK.sub("\n", text)))
            elif "\0" not in text:
                yield text
