from django.db import models


class ScheduledBackup(models.Model):
    """One attempt at a scheduled backup. Written only by `backups.scheduling`.

    It speaks of this server's files, so no backup carries it.
    """

    started_at = models.DateTimeField()
    finished_at = models.DateTimeField(null=True, help_text="Empty while it runs, or if it was cut off.")
    path = models.TextField()
    error = models.TextField(blank=True)

    def __str__(self) -> str:
        return self.path
