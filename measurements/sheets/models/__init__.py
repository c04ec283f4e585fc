from measurements.sheets.models.files import Attachment, Chunk, RecordedFile, StoredFile
from measurements.sheets.models.imports import (
    DifferingRow,
    Import,
    ImportedFile,
    ImportedRows,
    Kind,
    RemarkedRow,
    StagedChunk,
    duty_for,
)
from measurements.sheets.models.profiles import ImportProfile

__all__ = [
    "Attachment",
    "Chunk",
    "DifferingRow",
    "Import",
    "ImportProfile",
    "ImportedFile",
    "ImportedRows",
    "Kind",
    "RecordedFile",
    "RemarkedRow",
    "StagedChunk",
    "StoredFile",
    "duty_for",
]
