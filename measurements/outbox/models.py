import uuid

from django.db import models


class Letter(models.Model):
    """One message to one recipient, since a mail server may take it for one and refuse it for another.

    It is work to do, and no evidence. Written by `outbox.sending`.
    """

    recipient = models.TextField()
    subject = models.TextField()
    text = models.TextField()
    token = models.UUIDField(default=uuid.uuid4, help_text="Gives every attempt the same Message-ID.")
    queued_at = models.DateTimeField()

    due_at = models.DateTimeField(null=True, help_text="When to try next. Empty once it has been sent.")
    attempts = models.IntegerField(default=0)
    error = models.TextField(blank=True, help_text="Why the last attempt failed.")
    sent_at = models.DateTimeField(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["due_at"], condition=models.Q(sent_at=None), name="letter_undelivered")
        ]

    def __str__(self) -> str:
        return f"{self.subject}, to {self.recipient}"
