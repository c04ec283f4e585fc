from datetime import datetime

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils.translation import gettext_lazy as _

from measurements.gauging.models import Gauging, Result, method_choices
from measurements.instruments.models import Calibration, Instrument
from measurements.ledger.records import Recorded, Register
from measurements.recalculation import cron, tally
from measurements.sites.models import Site, User
from measurements.text import CODE_LENGTH, NAME_LENGTH, validate_line, validate_plain_code, validate_prose
from measurements.vessels.models import CapacityTable, Product, Vessel


class Scope(models.Model):
    """Which of a site's standing gaugings are meant. What is empty does not narrow it."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="+")
    day_from = models.DateField(_("from"), null=True, blank=True)
    day_to = models.DateField(_("to"), null=True, blank=True)
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", null=True, db_index=False)
    vessel = models.ForeignKey(Vessel, models.PROTECT, related_name="+", null=True, db_index=False)
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", null=True, db_index=False)
    method = models.CharField(_("method"), max_length=CODE_LENGTH, choices=method_choices, blank=True)

    class Meta:
        abstract = True


class Schedule(Register, Scope):
    """Starts a run at each due time. Written only by `recalculation.schedules`."""

    ledger_kind = "schedule"
    off_ledger = ("served_until",)

    code = models.CharField(_("code"), max_length=CODE_LENGTH, validators=[validate_plain_code])
    cron = models.CharField(
        _("cron expression"),
        max_length=NAME_LENGTH,
        validators=[validate_line, cron.validate_cron],
        help_text=_(
            "Minute, hour, day of month, month and day of week, on the site's clock. "
            "“30 2 * * *” is every night at 02:30."
        ),
    )
    apply = models.BooleanField(_("apply the differences without asking"), default=False)
    served_until = models.DateTimeField(help_text="No time up to this one is due any more.")

    class Meta:
        verbose_name = _("schedule")
        verbose_name_plural = _("schedules")
        constraints = [models.UniqueConstraint(fields=["site", "code"], name="schedule_code_in_site")]

    def __str__(self) -> str:
        return self.code

    @property
    def next_due(self) -> datetime | None:
        """On the site's clock. It lies in the past for as long as a due time waits to be served."""
        due = cron.next_due(self.cron, self.site.zone, self.served_until)
        due = due and self.site.local(due)
        return None if due is None or self.is_retired(due.date()) or self.site.is_retired(due.date()) else due


class Stage(models.TextChoices):
    REPORT = "report", _("Reported")
    APPLIED = "applied", _("Applied")


class Run(Recorded, Scope):
    """A recalculation at one site: first a report, and then perhaps its application.

    Every change of state is logged, through `recalculation.states`. Progress is in its chunks.
    """

    class State(models.TextChoices):
        REPORTING = "reporting", _("Reporting")
        UNCHANGED = "unchanged", _("No difference")
        WAITING = "waiting", _("Waiting to be applied")
        APPLYING = "applying", _("Applying")
        APPLIED = "applied", _("Applied")
        DISMISSED = "dismissed", _("Dismissed")
        OBSOLETE = "obsolete", _("Obsolete")
        CANCELLED = "cancelled", _("Cancelled")
        FAILED = "failed", _("Failed")

    ACTIVE = (State.REPORTING, State.APPLYING)

    ledger_kind = "recalculation"
    title_keys = ("id",)
    off_ledger = ("size", "mail_at")

    reason = models.TextField(_("reason"), validators=[validate_prose])
    apply = models.BooleanField(_("apply the differences as soon as they are reported"), default=False)
    started_at = models.DateTimeField(_("started"))
    started_by = models.ForeignKey(User, models.PROTECT, related_name="+", null=True, db_index=False)
    schedule = models.ForeignKey(Schedule, models.PROTECT, related_name="runs", null=True, db_index=False)
    due_at = models.DateTimeField(null=True, blank=True)
    calibration = models.ForeignKey(Calibration, models.PROTECT, related_name="+", null=True, db_index=False)
    capacity_table = models.ForeignKey(
        CapacityTable, models.PROTECT, related_name="+", null=True, db_index=False
    )
    spans = models.JSONField(
        default=list, blank=True, help_text="For a certificate: each first and last day that it affects."
    )

    state = models.CharField(_("state"), max_length=10, choices=State.choices, default=State.REPORTING)
    state_since = models.DateTimeField()
    report = models.JSONField(null=True, blank=True, help_text="The report's totals, once it has ended.")
    applied = models.JSONField(null=True, blank=True, help_text="The totals of what was applied.")
    applied_by = models.ForeignKey(User, models.PROTECT, related_name="+", null=True, db_index=False)
    error = models.TextField(blank=True)

    size = models.IntegerField(null=True, blank=True, help_text="Gaugings in this stage, once it is split.")
    mail_at = models.DateTimeField(null=True, blank=True, help_text="When to try to tell the managers.")

    class Meta:
        verbose_name = _("recalculation")
        verbose_name_plural = _("recalculations")
        constraints = [models.UniqueConstraint(fields=["schedule", "due_at"], name="run_once_when_due")]
        indexes = [
            models.Index(fields=["state"], name="run_by_state"),
            models.Index(fields=["mail_at"], condition=models.Q(mail_at__isnull=False), name="run_to_mail"),
        ]

    def __str__(self) -> str:
        return f"#{self.pk}"

    @property
    def is_active(self) -> bool:
        return self.state in self.ACTIVE

    @property
    def stage(self) -> Stage:
        """The one that is under way, or was the last."""
        return Stage.APPLIED if self.state == self.State.APPLYING or self.applied else Stage.REPORT


class Chunk(models.Model):
    """A part of a stage. A worker locks it, and commits its tally with all else that it wrote.

    So the work of a worker that dies is undone whole, and its chunk is free again at once.
    """

    run = models.ForeignKey(Run, models.PROTECT, related_name="chunks")
    position = models.IntegerField()
    gaugings = ArrayField(models.BigIntegerField())
    size = models.IntegerField()
    tally = models.JSONField(null=True)
    done_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.run_id}/{self.position}"


class Difference(models.Model):
    """How one gauging came out otherwise. It is not evidence: the results that are applied are.

    Its links have no constraints, which would cost a query a row, and point at rows that cannot go.
    """

    run = models.ForeignKey(Run, models.DO_NOTHING, "differences", db_index=False, db_constraint=False)
    stage = models.CharField(_("stage"), max_length=10, choices=Stage.choices)
    gauging = models.ForeignKey(Gauging, models.DO_NOTHING, "+", db_index=False, db_constraint=False)
    old_result = models.ForeignKey(Result, models.DO_NOTHING, "+", db_index=False, db_constraint=False)
    new_result = models.ForeignKey(
        Result, models.DO_NOTHING, "+", null=True, db_index=False, db_constraint=False
    )
    causes = models.JSONField()
    status = models.CharField(_("new status"), max_length=10, choices=Result.Status.choices)
    figures = models.JSONField(help_text="The new values, declared figures, uncertainties and flags.")
    stock = models.TextField(blank=True, help_text="The figure that `before` and `after` are of, if any.")
    before = models.TextField(blank=True)
    after = models.TextField(blank=True)

    class Meta:
        verbose_name = _("difference")
        verbose_name_plural = _("differences")
        constraints = [models.UniqueConstraint(fields=["run", "stage", "gauging"], name="difference_once")]
        indexes = [
            models.Index(
                fields=["status", "run", "stage", "gauging"],
                condition=~models.Q(status="ok"),
                name="difference_not_ok",
            )
        ]

    def __str__(self) -> str:
        return str(self.gauging)

    @property
    def site(self) -> Site:
        return self.run.site

    @property
    def change(self) -> str:
        return self.stock and tally.change(self.before, self.after)


class Trigger(models.Model):
    """A certificate that was stored, for which it is not yet known whether it affects any gauging."""

    calibration = models.ForeignKey(Calibration, models.PROTECT, related_name="+", null=True, db_index=False)
    capacity_table = models.ForeignKey(
        CapacityTable, models.PROTECT, related_name="+", null=True, db_index=False
    )
    spans = models.JSONField(help_text="First day, last day, and the certificate that now applies between.")
    awaits = models.JSONField(null=True, help_text="The transactions that may be computing without it.")

    def __str__(self) -> str:
        return str(self.calibration or self.capacity_table)
