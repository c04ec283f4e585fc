from datetime import date
from typing import Any

from django.core.validators import RegexValidator
from django.db import models
from django.db.models.functions import Upper
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import FAMILIES, MATERIALS
from measurements.language import translated_choices
from measurements.ledger.records import Evidence, Register
from measurements.sites.models import Site
from measurements.text import (
    CODE_LENGTH,
    NAME_LENGTH,
    validate_code,
    validate_line,
    validate_plain_code,
    validate_prose,
)


def family_choices() -> dict[str, Any]:
    return translated_choices({name: family.label for name, family in FAMILIES.items()})


def material_choices() -> dict[str, str]:
    return translated_choices(MATERIALS)


class Product(Register):
    """What a vessel holds. Products are shared by all sites."""

    ledger_kind = "product"

    code = models.CharField(_("code"), max_length=CODE_LENGTH, unique=True, validators=[validate_plain_code])
    name = models.CharField(_("name"), max_length=NAME_LENGTH, validators=[validate_line])
    family = models.CharField(_("family"), max_length=CODE_LENGTH, choices=family_choices)
    excise_code = models.CharField(
        _("excise product code"),
        max_length=4,
        blank=True,
        validators=[RegexValidator(r"\A[A-Z][0-9]{3}\Z", _("A letter and three digits, such as S200."))],
    )
    cn_code = models.CharField(
        _("CN code"),
        max_length=8,
        blank=True,
        validators=[RegexValidator(r"\A[0-9]{8}\Z", _("Eight digits, such as 22083030."))],
    )
    properties = models.JSONField(default=dict, blank=True, help_text="As its family declares them.")

    class Meta:
        verbose_name = _("product")
        verbose_name_plural = _("products")

    def __str__(self) -> str:
        return self.code


class Vessel(Register):
    class Kind(models.TextChoices):
        TANK = "tank", _("Tank")
        VAT = "vat", _("Vat")
        CASK = "cask", _("Cask")
        DRUM = "drum", _("Drum")
        IBC = "ibc", _("Intermediate bulk container")
        TANKER = "tanker", _("Road or rail tanker")
        PRESSURE_VESSEL = "pressure_vessel", _("Pressure vessel")
        OTHER = "other", _("Other")

    ledger_kind = "vessel"

    site = models.ForeignKey(Site, models.PROTECT, related_name="vessels", db_index=False)
    code = models.CharField(_("code"), max_length=CODE_LENGTH, validators=[validate_code])
    name = models.CharField(_("name"), max_length=NAME_LENGTH, blank=True, validators=[validate_line])
    kind = models.CharField(_("kind"), max_length=CODE_LENGTH, choices=Kind.choices)
    material = models.CharField(_("material"), max_length=CODE_LENGTH, choices=material_choices)
    location = models.CharField(_("location"), max_length=NAME_LENGTH, blank=True, validators=[validate_line])
    properties = models.JSONField(default=dict, blank=True, help_text="Its capacity and its expansion.")
    cask_type = models.CharField(
        _("cask type"),
        max_length=NAME_LENGTH,
        blank=True,
        validators=[validate_line],
        help_text=_("Such as bourbon barrel or sherry butt."),
    )
    locations = models.JSONField(
        default=list,
        db_default=[],
        blank=True,
        help_text="Once it has been moved, each `location` and the day `from` which it stood there.",
    )

    class Meta:
        verbose_name = _("vessel")
        verbose_name_plural = _("vessels")
        constraints = [models.UniqueConstraint(fields=["site", "code"], name="vessel_code_in_site")]
        indexes = [
            models.Index(fields=["code", "id"], name="vessel_by_code"),
            models.Index(Upper("code"), name="vessel_code_in_any_case"),
        ]

    def __str__(self) -> str:
        return self.code

    def location_on(self, day: date) -> str:
        """At that day's end."""
        earlier = [stay["location"] for stay in self.locations if stay["from"] <= day.isoformat()]
        return earlier[-1] if earlier else self.location

    @classmethod
    def subjects_of(cls, record: dict[str, int]) -> tuple[int | None, list[int]]:
        return record["id"], []


class CapacityTable(Evidence):
    """What a vessel holds at each level. Its rows are part of it, so that none can be added afterwards."""

    class Measures(models.TextChoices):
        DIP = "dip", _("Dip: depth of liquid")
        ULLAGE = "ullage", _("Ullage: space above the liquid")

    ledger_kind = "capacity_table"
    day_key = "valid_from"
    title_keys = ("certificate", "vessel")
    borrowed = {"site": "vessel__site__code"}

    vessel = models.ForeignKey(Vessel, models.PROTECT, related_name="capacity_tables")
    certificate = models.CharField(_("certificate"), max_length=NAME_LENGTH, validators=[validate_line])
    measures = models.CharField(_("measures"), max_length=10, choices=Measures.choices, default=Measures.DIP)
    valid_from = models.DateField(_("valid from"))
    valid_until = models.DateField(_("valid until"), null=True, blank=True)
    rows = models.JSONField(_("rows"), blank=True, help_text="Pairs of level in mm and volume in litres.")
    properties = models.JSONField(default=dict, blank=True, help_text="Its uncertainty.")
    note = models.TextField(_("note"), blank=True, validators=[validate_prose])

    class Meta(Evidence.Meta):
        verbose_name = _("capacity table")
        verbose_name_plural = _("capacity tables")

    def __str__(self) -> str:
        return f"{self.certificate} ({self.vessel})"

    @property
    def site(self) -> Site:
        return self.vessel.site
