import hashlib
import io
import random

import pytest
from django.db import IntegrityError, connection, transaction

from measurements.sheets import storage
from measurements.sheets.models import Chunk

CONTENT = random.Random(6).randbytes(storage.CHUNK_BYTES * 2 + 5)


def test_a_file_is_kept_once_under_its_hash(db):
    first, second = storage.store(io.BytesIO(CONTENT)), storage.store(io.BytesIO(CONTENT))
    assert first.sha256 == second.sha256 == hashlib.sha256(CONTENT).hexdigest()
    assert Chunk.objects.count() == 3
    assert b"".join(storage.content(first.sha256)) == CONTENT
    assert list(storage.file_faults()) == []


def test_a_changed_file_is_neither_served_whole_nor_passed(db):
    file = storage.store(io.BytesIO(CONTENT))
    with pytest.raises(IntegrityError), transaction.atomic():
        Chunk.objects.update(data=b"x")
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; ALTER TABLE sheets_chunk DISABLE TRIGGER insert_only")
    Chunk.objects.filter(position=1).update(data=b"x")
    with pytest.raises(storage.DamagedFile):
        list(storage.content(file.sha256))
    (fault,) = storage.file_faults()
    assert file.sha256 in fault
