from collections.abc import Iterator

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty
from measurements.instruments.models import Instrument
from measurements.ledger.records import Recorded
from measurements.sheets.models.files import Attachment, RecordedFile
from measurements.sites.models import Site
from measurements.text import NAME_LENGTH
from measurements.vessels.models import Vessel


class Kind(models.TextChoices):
    GAUGINGS = "gaugings", _("Gaugings")
    VESSELS = "vessels", _("Vessels")
    INSTRUMENTS = "instruments", _("Instruments")
    CAPACITY_TABLE = "capacity_table", _("Capacity table")
    CALIBRATION = "calibration", _("Calibration")
    STOCK = "stock", _("Opening stock")


def duty_for(kind: str) -> Duty:
    return {Kind.GAUGINGS.value: Duty.GAUGE, Kind.STOCK.value: Duty.MANAGE}.get(kind, Duty.CALIBRATE)


class ImportedFile(RecordedFile):
    """A file from which something was recorded, and how it was read."""

    ledger_kind = "imported_file"

    kind = models.CharField(max_length=20, choices=Kind.choices)
    columns = models.JSONField()
    fixed = models.JSONField()
    settings = models.JSONField()

    class Meta:
        verbose_name = _("imported file")
        verbose_name_plural = _("imported files")
        indexes = [models.Index(fields=["sha256"], name="imported_file_by_hash")]


class ImportedRowsQuerySet(models.QuerySet["ImportedRows"]):
    def origin_of(self, kind: str, pk: int) -> tuple[ImportedFile, int] | None:
        """The file and the line from which a gauging, vessel, instrument or opening stock was recorded."""
        for rows in self.filter(file__kind=kind, last_id__gte=pk, first_id__lte=pk).select_related("file"):
            for line, recorded in rows.pairs():
                if recorded == pk:
                    return rows.file, line
        return None


class ImportedRows(Recorded):
    """Which lines of a file became which records, for one batch."""

    ledger_kind = "imported_rows"
    title_keys = ("name",)
    borrowed = {
        "site": "file__site__code",
        "name": "file__name",
        "sha256": "file__sha256",
        "kind": "file__kind",
    }

    file = models.ForeignKey(ImportedFile, models.PROTECT, related_name="batches")
    first_line = models.IntegerField()
    last_line = models.IntegerField()
    first_id = models.BigIntegerField()
    last_id = models.BigIntegerField(db_index=True)
    runs = models.JSONField(
        help_text="Each is a line, its record's id, and for how many lines both count up."
    )

    objects = ImportedRowsQuerySet.as_manager()

    class Meta:
        verbose_name = _("batch from")
        verbose_name_plural = _("imported batches")

    def pairs(self) -> Iterator[tuple[int, int]]:
        """Each line, with the id of its record."""
        return ((line + step, pk + step) for line, pk, count in self.runs for step in range(count))


class Import(models.Model):
    """A file on its way to the record: working state, written only by `sheets.importing`.

    It proves nothing, and is deleted if nothing comes of it. What it records is on the ledger, as `original`.
    """

    class State(models.TextChoices):
        CHECKING = "checking", _("Checking")
        CHECKED = "checked", _("Checked")
        UNREADABLE = "unreadable", _("Unreadable")
        RECORDING = "recording", _("Recording")
        STOPPED = "stopped", _("Stopped")
        RECORDED = "recorded", _("Recorded")

    BUSY = (State.CHECKING, State.RECORDING)

    site = models.ForeignKey(Site, models.PROTECT, related_name="+")
    kind = models.CharField(_("kind"), max_length=20, choices=Kind.choices)
    vessel = models.ForeignKey(Vessel, models.PROTECT, related_name="+", null=True)
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", null=True)
    name = models.CharField(_("file"), max_length=NAME_LENGTH)
    sha256 = models.CharField(max_length=64)
    size = models.BigIntegerField()
    options = models.JSONField()
    created_at = models.DateTimeField()
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", db_index=False)
    """Who asked for the latest step. The rows are recorded in this name."""

    state = models.CharField(_("state"), max_length=20, choices=State.choices)
    turn = models.IntegerField(default=0)
    """Counts users' requests, so that a pass notices when it is no longer wanted."""
    good_rows_only = models.BooleanField(default=False)
    records_next = models.BooleanField(default=False)
    """Whether this check leads straight on to recording, if every row passes."""
    checked_from = models.BigIntegerField(default=0)
    """The ledger's size when the last check began."""
    last_line = models.IntegerField(default=0)
    touched_at = models.DateTimeField()
    attempts = models.SmallIntegerField(default=0)

    rows = models.IntegerField(default=0)
    new = models.IntegerField(default=0)
    repeated = models.IntegerField(default=0)
    passed_over = models.IntegerField(default=0)
    refused = models.IntegerField(default=0)
    recorded = models.IntegerField(default=0)
    understood = models.JSONField(default=dict)
    preview = models.JSONField(default=dict)
    faults = models.JSONField(default=list)
    """Why the file as a whole is refused, or why the work stopped."""
    original = models.OneToOneField(ImportedFile, models.PROTECT, related_name="job", null=True)
    attachment = models.ForeignKey(Attachment, models.PROTECT, related_name="+", null=True)

    class Meta:
        verbose_name = _("import")
        verbose_name_plural = _("imports")
        indexes = [
            models.Index(
                fields=["touched_at"],
                condition=models.Q(state__in=["checking", "recording"]),
                name="import_busy",
            ),
            models.Index(fields=["touched_at"], condition=models.Q(original=None), name="import_unrecorded"),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def done(self) -> int:
        """The rows that the current or last pass has been through."""
        return self.new + self.repeated + self.passed_over + self.refused

    @property
    def is_busy(self) -> bool:
        return self.state in self.BUSY

    @property
    def duty(self) -> Duty:
        return duty_for(self.kind)

    @property
    def is_certificate(self) -> bool:
        return self.kind in (Kind.CAPACITY_TABLE, Kind.CALIBRATION)


class StagedChunk(models.Model):
    """Part of an upload from which nothing is recorded yet. Unlike a stored file, it can be discarded."""

    job = models.ForeignKey(Import, models.CASCADE, related_name="chunks")
    data = models.BinaryField()

    def __str__(self) -> str:
        return f"{self.job_id} #{self.pk}"


class RemarkedRow(models.Model):
    """A row that the last pass refused or passed over."""

    job = models.ForeignKey(Import, models.CASCADE, related_name="remarked", db_index=False)
    line = models.IntegerField()
    refused = models.BooleanField()
    label = models.TextField()
    remarks = models.JSONField()
    cells = models.JSONField(help_text="To hand back. A number is a list of its digits alone.")

    class Meta:
        indexes = [models.Index(fields=["job", "line"], name="remarked_row_by_line")]

    def __str__(self) -> str:
        return str(self.line)


class DifferingRow(models.Model):
    """A row in which the last check found the sheet's own figures to be other than its readings give."""

    job = models.ForeignKey(Import, models.CASCADE, related_name="differing", db_index=False)
    line = models.IntegerField()
    label = models.TextField()
    figures = models.JSONField()
    readings = models.JSONField()

    class Meta:
        indexes = [models.Index(fields=["job", "line"], name="differing_row_by_line")]

    def __str__(self) -> str:
        return str(self.line)
