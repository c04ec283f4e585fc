"""An inspector's own records. They are on the ledger, and change nothing in the warehouse's book."""

from typing import Any

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from measurements.gauging.models import Reading
from measurements.ledger.records import Evidence, Recorded
from measurements.sites.models import Site
from measurements.text import CODE_LENGTH, NAME_LENGTH, validate_line, validate_prose
from measurements.vessels.models import Vessel


def _figure(label: Any, **options: Any) -> "models.CharField[str, str]":
    return models.CharField(label, max_length=CODE_LENGTH, **options)


class Visit(Recorded):
    """A sample as it was drawn, and the terms on which it is judged. Written only by `visits.services`."""

    ledger_kind = "visit"
    day_key = "day"
    title_keys = ("day", "site")

    site = models.ForeignKey(Site, models.PROTECT, related_name="visits")
    day = models.DateField(_("day"))
    seed = models.CharField(_("seed"), max_length=NAME_LENGTH, validators=[validate_line])
    draws = models.IntegerField(_("draws"))
    confidence = _figure(_("confidence (%)"))
    evaporation = _figure(_("evaporation from wood (% a year)"))
    uncertainty = _figure(_("your own uncertainty (%)"))
    ledger_size = models.BigIntegerField(help_text="The book was as the entries below this index made it.")
    unit = models.CharField(max_length=CODE_LENGTH)
    total = _figure(_("in vessels, by the book"))
    vessels = models.IntegerField(_("vessels in stock"))
    books_sha256 = models.CharField(max_length=64, help_text="Of the list from which it was drawn.")
    sample = models.JSONField(
        blank=True, help_text="Each `vessel` that was drawn, its `book`, and its `draws`."
    )
    recorded_at = models.DateTimeField(_("drawn at"))
    recorded_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")

    class Meta:
        verbose_name = _("visit")
        verbose_name_plural = _("visits")

    def __str__(self) -> str:
        return f"{self.site} {self.day}"


class SpotCheck(Evidence):
    """An inspector's regauge of a drawn vessel, beside the book as it then stood.

    The book's figures are kept here, so that no later entry can explain a shortage away.
    """

    ledger_kind = "spot_check"
    day_key = "day"
    title_keys = ("vessel", "day")

    site = models.ForeignKey(Site, models.PROTECT, related_name="+", db_index=False)
    visit = models.ForeignKey(Visit, models.PROTECT, related_name="checks")
    vessel = models.ForeignKey(Vessel, models.PROTECT, related_name="+", db_index=False)
    taken_at = models.DateTimeField(_("taken at"))
    day = models.DateField(_("day"))
    absent = models.BooleanField(help_text="It could not be found, or held nothing.")
    method = models.CharField(max_length=CODE_LENGTH, blank=True)
    options = models.JSONField(blank=True)
    readings = models.JSONField(blank=True)
    result = models.JSONField(null=True, blank=True, help_text="The engine's figures, with their `inputs`.")
    found = _figure(_("found"))
    found_uncertainty = _figure(_("its uncertainty"))
    book = _figure(_("book"))
    book_uncertainty = _figure(_("its uncertainty"))
    days_in_wood = models.IntegerField(help_text="Since the book's last figure.")
    note = models.TextField(_("note"), blank=True, validators=[validate_prose])

    class Meta(Evidence.Meta):
        verbose_name = _("spot check")
        verbose_name_plural = _("spot checks")
        constraints = [
            *Evidence.Meta.constraints,
            models.UniqueConstraint(
                fields=["visit", "vessel"],
                condition=models.Q(supersedes__isnull=True),
                name="one_check_a_visit",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.vessel} {self.day}"

    def as_readings(self) -> list[Reading]:
        """Unsaved, for a form that starts from them."""
        names = ("quantity", "value", "unit", "instrument_id")
        return [Reading(gauging_id=0, **{name: each[name] for name in names}) for each in self.readings]
