"""What people state about stock. All of it is on the ledger."""

from typing import Any

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models.functions import Upper
from django.utils.translation import gettext_lazy as _

from measurements.ledger.records import Evidence, Recorded, Register
from measurements.sites.models import Site
from measurements.stock import labels
from measurements.text import CODE_LENGTH, NAME_LENGTH, validate_line, validate_plain_code, validate_prose
from measurements.vessels.models import Product, Vessel, material_choices


def _line(label: Any, length: int, **options: Any) -> "models.CharField[str, str]":
    return models.CharField(label, max_length=length, blank=True, validators=[validate_line], **options)


class Movement(Evidence):
    """Stock that came, went or changed. Written only by `stock.movements`.

    Its legs name gaugings by reference, which a gauging keeps through its corrections, so the movement is
    always worth what they now say. Only stock from outside can bring a `declared` quantity instead.
    A job can carry a vessel's `book` figure over, in place of a gauging before.
    """

    ledger_kind = "movement"
    day_key = "day"
    title_keys = ("reference", "kind")

    site = models.ForeignKey(Site, models.PROTECT, related_name="movements", db_index=False)
    reference = models.CharField(_("reference"), max_length=CODE_LENGTH, validators=[validate_line])
    kind = models.CharField(_("kind"), max_length=20, choices=labels.KINDS)
    moved_at = models.DateTimeField(_("moved at"))
    day = models.DateField(_("day"), help_text="The site's calendar day at `moved_at`.")
    sources = models.JSONField(blank=True, help_text="A leg for each vessel that gave.")
    destinations = models.JSONField(blank=True, help_text="A leg for each vessel that took.")
    cases = models.JSONField(null=True, blank=True, help_text="Cased goods, with the rule that rounds them.")
    product = models.ForeignKey(Product, models.PROTECT, related_name="+")
    duty_status = models.CharField(_("duty status"), max_length=20, choices=labels.DUTY_STATUSES)
    lot = _line(_("lot"), CODE_LENGTH)
    owner = _line(_("owner"), NAME_LENGTH)
    document = _line(_("document"), NAME_LENGTH, help_text=_("Its reference, such as an e-AD's ARC."))
    party = _line(_("consignor or consignee"), NAME_LENGTH)
    carrier = _line(_("carrier"), NAME_LENGTH)
    location = _line(_("location"), NAME_LENGTH, help_text=_("Where the cased goods are put."))
    stated = ArrayField(
        models.TextField(),
        null=True,
        blank=True,
        help_text="Which of `lot` and `owner` were given. The others follow the stock. Null: unknown.",
    )
    confirmed = ArrayField(
        models.TextField(), default=list, blank=True, help_text="The warnings that were seen and confirmed."
    )
    dispatched_to = models.CharField(
        _("where it went"), max_length=20, choices=labels.DISPATCHED_TO, blank=True
    )
    advised = _line(
        _("advised"), 24, help_text=_("As on the document: litres of pure alcohol, or kilograms.")
    )
    override = models.TextField(
        _("why the book is overridden"),
        blank=True,
        validators=[validate_prose],
        help_text=_("Only a manager may take more than the book holds, or mix different stocks."),
    )
    note = models.TextField(_("note"), blank=True, validators=[validate_prose])
    vessels = ArrayField(models.TextField(), blank=True, help_text="The codes in its legs, for searching.")
    gaugings = ArrayField(models.TextField(), blank=True, help_text="The references in its legs, likewise.")

    class Meta(Evidence.Meta):
        verbose_name = _("movement")
        verbose_name_plural = _("movements")
        constraints = [
            *Evidence.Meta.constraints,
            models.UniqueConstraint(
                fields=["site", "reference"],
                condition=models.Q(supersedes__isnull=True),
                name="movement_reference_in_site",
            ),
        ]
        indexes = [
            models.Index(fields=["moved_at", "id"], name="movement_by_time"),
            models.Index(fields=["site", "reference"], name="movement_by_reference"),
            models.Index(Upper("document"), condition=models.Q(kind="dispatch"), name="dispatch_by_document"),
            GinIndex(fields=["vessels"], name="movement_by_vessel", fastupdate=False),
            GinIndex(fields=["gaugings"], name="movement_by_gauging", fastupdate=False),
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def kept(self) -> set[str]:
        """Which of the product and the duty status a reclassification leaves as the book has them."""
        if self.cases and "from" in self.cases:
            return {"product", *["duty_status"] * (self.cases["from"]["duty_status"] == self.duty_status)}
        return {name for leg in self.destinations for name in leg.get("keeps", ())}


class Sighting(Evidence):
    """That somebody saw a vessel in the warehouse, with no gauging. It changes no figure."""

    ledger_kind = "sighting"
    day_key = "day"
    title_keys = ("vessel", "day")

    site = models.ForeignKey(Site, models.PROTECT, related_name="sightings", db_index=False)
    vessel = models.ForeignKey(Vessel, models.PROTECT, related_name="sightings", db_index=False)
    seen_at = models.DateTimeField(_("seen at"))
    day = models.DateField(_("day"), help_text="The site's calendar day at `seen_at`.")

    class Meta(Evidence.Meta):
        verbose_name = _("sighting")
        verbose_name_plural = _("sightings")
        indexes = [models.Index(fields=["vessel", "day"], name="sighting_by_vessel")]

    def __str__(self) -> str:
        return f"{self.vessel} {self.day}"


class Allowance(Register):
    """A dated rule by which stock earns an allowance for its losses."""

    ledger_kind = "allowance"

    site = models.ForeignKey(Site, models.PROTECT, related_name="allowances", db_index=False)
    code = models.CharField(_("code"), max_length=CODE_LENGTH, validators=[validate_plain_code])
    name = _line(_("name"), NAME_LENGTH, help_text=_("Such as the regulation that grants it."))
    basis = models.CharField(_("basis"), max_length=20, choices=labels.BASES)
    rate = models.CharField(_("rate (%)"), max_length=24)
    on = models.CharField(_("throughput of"), max_length=20, choices=labels.THROUGHPUTS, blank=True)
    valid_from = models.DateField(_("valid from"))
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", null=True, blank=True)
    vessel_kind = models.CharField(
        _("kind of vessel"), max_length=20, choices=Vessel.Kind.choices, blank=True
    )
    material = models.CharField(_("material"), max_length=CODE_LENGTH, choices=material_choices, blank=True)
    up_to = models.CharField(_("capacity up to (L)"), max_length=24, blank=True)
    store = _line(
        _("store"),
        CODE_LENGTH,
        help_text=_("A name pools its vessels: their gains and allowances cover each other's losses."),
    )
    settled = models.CharField(_("settled each"), max_length=20, choices=labels.SETTLED, blank=True)

    class Meta:
        verbose_name = _("allowance")
        verbose_name_plural = _("allowances")
        constraints = [models.UniqueConstraint(fields=["site", "code"], name="allowance_code_in_site")]

    def __str__(self) -> str:
        return self.code


class PackSize(Register):
    """A saved way of casing goods, such as 6 × 70 cl at 46 %. A movement keeps its own copy of it."""

    ledger_kind = "pack_size"

    site = models.ForeignKey(Site, models.PROTECT, related_name="pack_sizes", db_index=False)
    code = models.CharField(_("code"), max_length=CODE_LENGTH, validators=[validate_plain_code])
    name = _line(_("name"), NAME_LENGTH)
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", null=True, blank=True)
    bottles = models.IntegerField(_("bottles in a case"))
    size = models.CharField(_("size of a bottle (L)"), max_length=24)
    strength = models.CharField(_("strength (% vol)"), max_length=24)

    class Meta:
        verbose_name = _("pack size")
        verbose_name_plural = _("pack sizes")
        constraints = [models.UniqueConstraint(fields=["site", "code"], name="pack_size_code_in_site")]

    def __str__(self) -> str:
        return self.code


class Closing(Recorded):
    """A period's statement as it was filed. Written only by `stock.closing`, and never superseded."""

    ledger_kind = "closing"
    day_key = "last_day"
    title_keys = ("last_day", "site")

    site = models.ForeignKey(Site, models.PROTECT, related_name="closings", db_index=False)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    previous = models.OneToOneField("self", models.PROTECT, related_name="following", null=True, blank=True)
    ledger_size = models.BigIntegerField(help_text="The statement rests on the entries below this index.")
    statement = models.JSONField(blank=True)
    note = models.TextField(_("note"), blank=True, validators=[validate_prose])
    recorded_at = models.DateTimeField(_("closed at"))
    recorded_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")

    class Meta:
        verbose_name = _("closed period")
        verbose_name_plural = _("closed periods")
        constraints = [
            models.UniqueConstraint(fields=["site", "last_day"], name="one_closing_a_day"),
            models.UniqueConstraint(
                fields=["site"], condition=models.Q(previous__isnull=True), name="one_first_closing"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.site} {self.first_day} – {self.last_day}"
