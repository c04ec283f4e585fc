"""An import's file: staged while it is previewed, and kept for good once anything is recorded from it."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO

from django.utils import timezone

from measurements.ledger.appending import log
from measurements.ledger.copying import copy_rows
from measurements.sheets import storage
from measurements.sheets.models import Import, ImportedFile, ImportedRows, StagedChunk, StoredFile
from measurements.sheets.options import as_columns


def stage(job: Import, stream: IO[bytes]) -> None:
    if not StoredFile.objects.filter(pk=job.sha256).exists():
        rows = ((job.pk, piece) for piece in storage.pieces(stream))
        copy_rows(StagedChunk, {"job_id": "int8", "data": "bytea"}, rows)


def content(job: Import) -> Iterator[bytes]:
    if StoredFile.objects.filter(pk=job.sha256).exists():
        return storage.content(job.sha256)
    return storage.verified(job.sha256, job.chunks.order_by("pk"), "pk")


@contextmanager
def local_copy(job: Import) -> Iterator[IO[bytes]]:
    """The reader goes through a file several times, and a workbook's in no order."""
    with tempfile.TemporaryFile() as stream:
        stream.writelines(content(job))
        yield stream


def keep(job: Import, stream: IO[bytes]) -> ImportedFile:
    """Store the file and put its hash on the ledger, once. Call it inside `logged()`, and save `job`."""
    if job.original is None:
        file = storage.store(stream)
        job.original = ImportedFile.objects.create(
            site=job.site,
            kind=job.kind,
            name=job.name,
            sha256=file.sha256,
            size=file.size,
            recorded_at=timezone.now(),
            recorded_by=job.actor,
            **as_columns({**job.options, **job.understood["settings"]}),
        )
        log(job.original, "recorded", actor=job.actor)
        job.chunks.only("pk").delete()
    return job.original


def trace(job: Import, stream: IO[bytes], recorded: Sequence[tuple[int, int]]) -> None:
    """Put on the ledger which line became which record, from pairs of line and id."""
    ids = [pk for _, pk in recorded]
    rows = ImportedRows.objects.create(
        file=keep(job, stream),
        first_line=recorded[0][0],
        last_line=recorded[-1][0],
        first_id=min(ids),
        last_id=max(ids),
        runs=_runs(recorded),
    )
    log(rows, "recorded", actor=job.actor)


def _runs(recorded: Iterable[tuple[int, int]]) -> list[list[int]]:
    runs: list[list[int]] = []
    for line, pk in recorded:
        if runs and (line, pk) == (runs[-1][0] + runs[-1][2], runs[-1][1] + runs[-1][2]):
            runs[-1][2] += 1
        else:
            runs.append([line, pk, 1])
    return runs
