"""Like passwords, these are no records: the ledger is told what happened to them, never what they hold."""

from django.db import models

from measurements.sites.models import User


class Device(models.Model):
    """A browser in which a user has logged in. Written only by `logins.lockouts`."""

    user = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    digest = models.CharField(max_length=64, help_text="The SHA-256 of its cookie.")
    last_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "digest"], name="device_known_once")]

    def __str__(self) -> str:
        return self.digest[:8]


class SecondFactor(models.Model):
    """An authenticator app, and recovery codes. Written only by `logins.factors`."""

    user = models.OneToOneField(User, models.PROTECT, related_name="+", primary_key=True)
    secret = models.CharField(max_length=64)
    last_step = models.BigIntegerField(help_text="Of the last code that was accepted: none counts twice.")
    wrong_codes = models.IntegerField(default=0, help_text="Since the last right one.")
    recovery_digests = models.JSONField(help_text="The SHA-256 of each recovery code that is left.")
    added_at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.user)


class Identity(models.Model):
    """Who a user is at the provider of single sign-on. Written only by `logins.identities`.

    Only the issuer and the subject name one person for good. A name or an e-mail address can be taken over.
    """

    user = models.OneToOneField(User, models.PROTECT, related_name="+", primary_key=True)
    issuer = models.TextField()
    subject = models.CharField(max_length=255)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["issuer", "subject"], name="identity_linked_once")]

    def __str__(self) -> str:
        return self.subject
