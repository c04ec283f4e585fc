from django.db import models
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import INSTRUMENT_KINDS
from calculations.declarations import InstrumentKind
from measurements.language import translated_choices
from measurements.ledger.records import Evidence, Register
from measurements.sites.models import Site
from measurements.text import CODE_LENGTH, NAME_LENGTH, validate_code, validate_line, validate_prose


def kind_choices() -> dict[str, str]:
    return translated_choices({name: kind.label for name, kind in INSTRUMENT_KINDS.items()})


class Instrument(Register):
    """Whatever a reading is taken from. Once retired it counts as withdrawn, and its readings are flagged."""

    ledger_kind = "instrument"

    site = models.ForeignKey(Site, models.PROTECT, related_name="instruments", db_index=False)
    code = models.CharField(_("code"), max_length=CODE_LENGTH, validators=[validate_code])
    kind = models.CharField(_("kind"), max_length=CODE_LENGTH, choices=kind_choices)
    serial_number = models.CharField(
        _("serial number"), max_length=NAME_LENGTH, blank=True, validators=[validate_line]
    )
    name = models.CharField(
        _("make and model"), max_length=NAME_LENGTH, blank=True, validators=[validate_line]
    )
    properties = models.JSONField(default=dict, blank=True, help_text="As its kind declares them.")

    class Meta:
        verbose_name = _("instrument")
        verbose_name_plural = _("instruments")
        constraints = [models.UniqueConstraint(fields=["site", "code"], name="instrument_code_in_site")]

    def __str__(self) -> str:
        return self.code

    @classmethod
    def subjects_of(cls, record: dict[str, int]) -> tuple[int | None, list[int]]:
        return None, [record["id"]]

    @property
    def declaration(self) -> InstrumentKind:
        return INSTRUMENT_KINDS[self.kind]


class Calibration(Evidence):
    """A certificate. Its points are part of the row, so that none can be added to it afterwards."""

    ledger_kind = "calibration"
    day_key = "valid_from"
    title_keys = ("certificate", "instrument")
    borrowed = {"site": "instrument__site__code"}

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="calibrations")
    certificate = models.CharField(_("certificate"), max_length=NAME_LENGTH, validators=[validate_line])
    laboratory = models.CharField(
        _("laboratory"), max_length=NAME_LENGTH, blank=True, validators=[validate_line]
    )
    unit = models.CharField(_("unit"), max_length=CODE_LENGTH, validators=[validate_line])
    valid_from = models.DateField(_("valid from"))
    valid_until = models.DateField(_("valid until"))
    points = models.JSONField(_("points"), blank=True)
    properties = models.JSONField(
        default=dict, blank=True, help_text="As the instrument's kind declares them."
    )
    note = models.TextField(_("note"), blank=True, validators=[validate_prose])

    class Meta(Evidence.Meta):
        verbose_name = _("calibration")
        verbose_name_plural = _("calibrations")

    def __str__(self) -> str:
        return f"{self.certificate} ({self.instrument})"

    @property
    def site(self) -> Site:
        return self.instrument.site
