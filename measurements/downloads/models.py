from pathlib import Path
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from measurements.progress import Stage
from measurements.sites.models import User


def downloads_folder() -> Path:
    return Path(settings.DATA_DIR, "downloads")


class State(models.TextChoices):
    WAITING = "waiting", _("Waiting")
    RUNNING = "running", _("Being made")
    READY = "ready", _("Ready")
    FAILED = "failed", _("Failed")


class Download(models.Model):
    """A file that was asked for. Written only by `downloads.services` and `downloads.making`.

    It is no record: the export itself goes on the ledger, as one that is waited for does. The file is in the
    data folder, because it may be large, lasts a day, and has no place in a backup.
    """

    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    title = models.TextField(_("what"))
    kind = models.CharField(max_length=20, help_text="A key of `making.MAKERS`.")
    asked = models.JSONField(help_text="What its maker is given.")
    request_id = models.CharField(max_length=32)
    requested_at = models.DateTimeField(_("asked for"))
    key = models.UUIDField(
        default=uuid4, help_text="Names its folder. After a restore, an id may come again."
    )

    state = models.CharField(_("state"), max_length=20, choices=State.choices, default=State.WAITING)
    woken_at = models.DateTimeField()
    attempts = models.SmallIntegerField(default=0)
    stage = models.CharField(max_length=20, choices=Stage.choices, default=Stage.READING)
    done = models.BigIntegerField(default=0, help_text="Rows or entries, within the stage.")
    total = models.BigIntegerField(null=True, help_text="Null where the stage cannot tell.")

    kept_until = models.DateTimeField(_("kept until"), null=True)
    error = models.TextField(blank=True)
    name = models.TextField(_("file"), blank=True)
    content_type = models.TextField(blank=True)
    size = models.BigIntegerField(_("size"), null=True, help_text="In bytes.")

    class Meta:
        verbose_name = _("download")
        verbose_name_plural = _("downloads")

    def __str__(self) -> str:
        return f"#{self.pk}"

    @property
    def is_finished(self) -> bool:
        return self.kept_until is not None

    @property
    def path(self) -> Path:
        return downloads_folder() / self.key.hex / "file"
