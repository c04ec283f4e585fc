from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from measurements.instruments.models import Calibration
from measurements.ledger.records import Recorded
from measurements.sites.models import Site
from measurements.text import NAME_LENGTH
from measurements.vessels.models import CapacityTable


class StoredFile(models.Model):
    """A file that is kept for good, named by its content. Written only by `sheets.storage`.

    Files are in PostgreSQL so that workers on other hosts, and backups, need nothing else.
    """

    sha256 = models.CharField(primary_key=True, max_length=64)
    size = models.BigIntegerField()

    def __str__(self) -> str:
        return self.sha256


class Chunk(models.Model):
    pk = models.CompositePrimaryKey("file", "position")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="chunks", db_index=False)
    position = models.IntegerField()
    data = models.BinaryField()

    def __str__(self) -> str:
        return f"{self.file_id} #{self.position}"


class RecordedFile(Recorded):
    """Puts the hash of a `StoredFile` on the ledger."""

    title_keys = ("name",)

    site = models.ForeignKey(Site, models.PROTECT, related_name="+")
    name = models.CharField(_("file"), max_length=NAME_LENGTH)
    sha256 = models.CharField(max_length=64)
    size = models.BigIntegerField()
    recorded_at = models.DateTimeField(_("recorded at"))
    recorded_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", db_index=False
    )

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.name


class Attachment(RecordedFile):
    """A certificate's own document. It also serves the versions that correct that certificate."""

    ledger_kind = "attachment"
    borrowed = {"instrument_id": "calibration__instrument", "vessel_id": "capacity_table__vessel"}

    calibration = models.ForeignKey(Calibration, models.PROTECT, related_name="attachments", null=True)
    capacity_table = models.ForeignKey(CapacityTable, models.PROTECT, related_name="attachments", null=True)

    class Meta:
        verbose_name = _("attachment")
        verbose_name_plural = _("attachments")
        constraints = [
            models.CheckConstraint(
                condition=models.Q(calibration__isnull=True) ^ models.Q(capacity_table__isnull=True),
                name="attachment_has_one_owner",
            ),
            models.UniqueConstraint(fields=["calibration", "sha256"], name="attached_to_calibration_once"),
            models.UniqueConstraint(fields=["capacity_table", "sha256"], name="attached_to_table_once"),
        ]

    @property
    def owner(self) -> Calibration | CapacityTable:
        owner = self.calibration or self.capacity_table
        assert owner is not None
        return owner
