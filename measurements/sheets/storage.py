"""Keeping files in PostgreSQL, and reading them back a chunk at a time."""

import io
import re
from collections.abc import Iterator
from hashlib import sha256
from typing import IO, Any

from django.db import connection, transaction
from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from django.utils.translation import gettext as _

from measurements.ledger.copying import copy_rows
from measurements.ledger.records import recorded_models
from measurements.refusals import Fault, Refused
from measurements.sheets.models import Chunk, RecordedFile, StoredFile
from measurements.text import NAME_LENGTH
from measurements.web.downloads import download

CHUNK_BYTES = 1024 * 1024


class DamagedFile(Exception):
    """A stored file is missing, or is not what its hash says."""


def file_name(given: str) -> str:
    """What a sender calls a file, without its folders or anything that cannot be shown."""
    name = "".join(sign for sign in re.split(r"[/\\]", given)[-1] if sign.isprintable()).strip()
    return name[-NAME_LENGTH:] or "file"


def refuse_size(stream: IO[bytes], most: int) -> None:
    size = stream.seek(0, io.SEEK_END)
    if not size:
        raise Refused(Fault("file", _("The file is empty.")))
    if size > most:
        raise Refused(Fault("file", _("The file is larger than %(most)d MB.") % {"most": most >> 20}))


def pieces(stream: IO[bytes]) -> Iterator[bytes]:
    stream.seek(0)
    while piece := stream.read(CHUNK_BYTES):
        yield piece


def identify(stream: IO[bytes]) -> StoredFile:
    """The hash and size of a seekable stream. Stores nothing."""
    digest, size = sha256(), 0
    for piece in pieces(stream):
        digest.update(piece)
        size += len(piece)
    return StoredFile(digest.hexdigest(), size)


def store(stream: IO[bytes]) -> StoredFile:
    """Keep the content of a seekable stream, unless it is kept already."""
    file = identify(stream)
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(
            "INSERT INTO sheets_storedfile (sha256, size) VALUES (%s, %s) ON CONFLICT DO NOTHING",
            [file.sha256, file.size],
        )
        if cursor.rowcount:
            rows = ((file.sha256, position, piece) for position, piece in enumerate(pieces(stream)))
            copy_rows(Chunk, {"file_id": "text", "position": "int4", "data": "bytea"}, rows)
    return file


def content(digest: str) -> Iterator[bytes]:
    """The file with this SHA-256. If it does not match, `DamagedFile` comes in place of its last chunk."""
    return verified(digest, Chunk.objects.filter(file=digest).order_by("position"), "position")


def verified(digest: str, chunks: QuerySet[Any], key: str) -> Iterator[bytes]:
    """The `data` of `chunks`, fetched one at a time by `key`."""
    found, held = sha256(), b""
    for position in list(chunks.values_list(key, flat=True)):
        if held:
            yield held
        held = bytes(chunks.values_list("data", flat=True).get(**{key: position}))
        found.update(held)
    if found.hexdigest() != digest:
        message = _("The stored file %(hash)s is missing, or its content has changed.")
        raise DamagedFile(message % {"hash": digest})
    yield held


def served(name: str, size: int, chunks: Iterator[bytes]) -> StreamingHttpResponse:
    """A download that states its length, so that a client notices if a damaged file is cut short."""
    response = download(name, chunks)
    response["Content-Length"] = size
    return response


def file_faults() -> Iterator[str]:
    """A sentence for each file, stored or named by a record, whose content or size is not as stated."""
    stated = StoredFile.objects.values_list("sha256", "size")
    for model in recorded_models().values():
        if issubclass(model, RecordedFile):
            stated = stated.union(model._default_manager.values_list("sha256", "size"))
    for digest, size in stated.order_by("sha256"):
        try:
            found = sum(map(len, content(digest)))
        except DamagedFile as damage:
            yield str(damage)
        else:
            if found != size:
                message = _("The stored file %(hash)s has %(found)d bytes, but is listed with %(size)d.")
                yield message % {"hash": digest, "found": found, "size": size}
