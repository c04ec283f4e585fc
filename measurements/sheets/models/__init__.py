from measurements.sheets.models.files import Attachment, Chunk, RecordedFile, StoredFile

__all__ = ["Attachment", "Chunk", "RecordedFile", "StoredFile"]
