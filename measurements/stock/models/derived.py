"""What follows from the records, kept so that it can be summed and listed. Written only by `stock.book`.

None of it is evidence: `verify` works it out again, and `rebuild_account` replaces it.
"""

from dataclasses import fields
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex, OpClass
from django.db import models
from django.db.models.functions import Upper
from django.utils.translation import gettext_lazy as _

from measurements.sites.models import Site
from measurements.stock import labels
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.postings import State
from measurements.stock.bookkeeping.valuing import SEPARATOR
from measurements.stock.models.recorded import Movement
from measurements.vessels.models import Vessel

STATE_FIELDS = tuple(field.name for field in fields(State))

DIFFERENCES = models.Q(counted=True) & ~models.Q(column=terms.IN)
"""The postings of what a count found more or less than the book."""
DAY_OF_DIFFERENCE = models.Case(models.When(DIFFERENCES, then="booked_on"), default=models.Value(date.min))
BETWEEN_OWNERS = models.Q(cause=terms.CHANGE_OF_OWNER)
"""The postings that only an owner's account shows."""
SEARCHED = {name: OpClass(Upper(name), "text_pattern_ops") for name in ("reference", "lot", "owner")}


class Bottle(NamedTuple):
    size: Decimal
    strength: Decimal


def _figure(places: int = 6, **options: Any) -> "models.DecimalField[Any, Any]":
    return models.DecimalField(max_digits=30 + places, decimal_places=places, **options)


def _unchecked(to: type[models.Model], related_name: str, **options: Any) -> "models.ForeignKey[Any, Any]":
    """A constraint would be checked row by row for a million postings, and protects nothing here."""
    return models.ForeignKey(
        to, models.DO_NOTHING, related_name=related_name, db_constraint=False, db_index=False, **options
    )


class Book(models.Model):
    """How far a site's postings have followed the ledger. Whoever writes or judges them locks this row."""

    site = models.OneToOneField(Site, models.PROTECT, primary_key=True, related_name="book")
    ledger_size = models.BigIntegerField(default=0)
    closed_until = models.DateField(null=True)
    version = models.SmallIntegerField(default=terms.VERSION, help_text="Of the rules of its open period.")
    leaks_are_stale = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"{self.site} at {self.ledger_size}"


class Standing(models.Model):
    """What the lists show of a holding, now or on a past day."""

    site = _unchecked(Site, "+")
    key = models.TextField()
    unit = models.TextField()
    product = models.TextField()
    duty_status = models.TextField(choices=labels.DUTY_STATUSES)
    lot = models.TextField()
    owner = models.TextField()
    location = models.TextField(default="")
    balance = _figure()
    bottles = models.BigIntegerField()
    strength = _figure(null=True)
    volume = _figure(null=True)
    declared = models.BooleanField(default=False)
    counted_on = models.DateField(null=True)
    filled_on = models.DateField(null=True)
    original = _figure()
    regauged = _figure(null=True)
    regauged_on = models.DateField(null=True)
    lost = _figure()
    steps = models.IntegerField(default=0)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return held_in(self.key)

    @property
    def bottle(self) -> Bottle | None:
        return _bottle(self.key)


def _bottle(key: str) -> Bottle | None:
    if SEPARATOR not in key:
        return None
    *_labels, size, strength = key.split(SEPARATOR)
    return Bottle(Decimal(size), Decimal(strength))


def held_in(key: str) -> str:
    if (bottle := _bottle(key)) is None:
        return key
    size, strength = (f"{figure.normalize():f}" for figure in bottle)
    return _("Cased, %(size)s L at %(strength)s %% vol") % {"size": size, "strength": strength}


class Holding(Standing):
    """A vessel's stock, or one kind of cased goods, as its book now stands: a `postings.State`."""

    site = _unchecked(Site, "holdings")
    vessel = models.OneToOneField(Vessel, models.PROTECT, related_name="holding", null=True)
    last_at = models.TextField()
    last_day = models.DateField(null=True)
    provisional = models.BooleanField()
    doubt_square = _figure(12)
    doubt_complete = models.BooleanField()
    earned = _figure(12)
    lost_uncertainty = _figure(null=True)

    neighbours_loss = _figure(
        2, null=True, help_text="Only for a possible leak: its neighbours' median loss a year, in per cent."
    )

    class Meta:
        verbose_name = _("holding")
        verbose_name_plural = _("stock")
        constraints = [models.UniqueConstraint(fields=["key", "site"], name="holding_key_in_site")]
        indexes = [
            models.Index(
                fields=["site"], condition=models.Q(neighbours_loss__isnull=False), name="holding_leaks"
            ),
            models.Index(fields=["owner", "key"], name="holding_by_owner"),
            models.Index(fields=["site"], condition=models.Q(vessel=None), name="holding_cased"),
        ]

    def state(self) -> State:
        return State(**{name: getattr(self, name) for name in STATE_FIELDS})


class Step(Standing):
    """A holding after its event number `steps`, as the records now have it, in closed periods too."""

    vessel = _unchecked(Vessel, "+", null=True)
    movement = _unchecked(Movement, "+", null=True)
    reference = models.TextField()
    at = models.DateTimeField()
    day = models.DateField()
    until = models.DateField(help_text="The day of the holding's next step, or the last day of all.")
    flow = models.TextField(blank=True, help_text="A `postings.Flow` in JSON, if it gave or took stock.")
    contents = models.TextField(blank=True, help_text="With a flow, the `contents.Contents` that it left.")
    came = models.TextField(blank=True, help_text="With a flow, the lot of what moved.")

    class Meta:
        verbose_name = _("holding")
        verbose_name_plural = _("stock")
        indexes = [
            # With the days, the stock of a past day is found in order, within the index.
            models.Index(fields=["key", "site", "steps", "day", "until"], name="step_by_holding"),
            models.Index(fields=["owner", "until", "day"], name="step_by_owner"),
            models.Index(fields=["site", "at", "id"], condition=~models.Q(flow=""), name="step_flows"),
            models.Index(fields=["movement"], condition=~models.Q(movement=None), name="step_by_movement"),
        ]


class Posting(models.Model):
    """A `postings.Posted`. Of one that is booked in a closed period, only the lot and owner can change."""

    site = _unchecked(Site, "postings")
    holding = _unchecked(Holding, "postings")
    movement = _unchecked(Movement, "+", null=True)
    at = models.DateTimeField()
    day = models.DateField()
    booked_on = models.DateField()
    product = models.TextField()
    duty_status = models.TextField(choices=labels.DUTY_STATUSES)
    column = models.TextField(choices=labels.COLUMNS)
    cause = models.TextField(choices=labels.CAUSES)
    adjustment = models.TextField(choices=labels.ADJUSTMENTS, blank=True)
    detail = models.TextField(choices=labels.DETAILS, blank=True)
    pool = models.TextField(blank=True)
    no_rule = models.BooleanField(default=False)
    counted = models.BooleanField()
    amount = _figure()
    allowance = _figure()
    chargeable = _figure()
    balance = _figure(null=True)
    expected = _figure(null=True)
    found = _figure(null=True)
    uncertainty = _figure(null=True)
    uncertainty_complete = models.BooleanField()
    exceptions = models.TextField(help_text="Their codes, in order, with a space between them.")
    reference = models.TextField()
    lot = models.TextField()
    owner = models.TextField()
    sources = models.JSONField(help_text="Reference, gauging id and result id of each gauging behind it.")

    class Meta:
        verbose_name = _("posting")
        verbose_name_plural = _("postings")
        indexes = [
            # With the columns after the id, a list passes over a period's differences within the index,
            # and a search for old postings over the newer.
            models.Index("site", "booked_on", "at", "id", DAY_OF_DIFFERENCE, name="posting_by_day"),
            models.Index(
                "booked_on",
                "at",
                "id",
                DAY_OF_DIFFERENCE,
                *SEARCHED.values(),
                name="posting_by_day_at_any_site",
            ),
            models.Index(fields=["holding", "booked_on"], name="posting_by_holding"),
            # Without these, a filter that matches little, or only old postings, reads every posting in order.
            *(
                models.Index(fields=[name, "booked_on"], name=f"posting_by_{name}")
                for name in ("product", "duty_status", "column", "cause", "detail")
            ),
            *(
                models.Index(
                    fields=["booked_on", "at", "id"],
                    condition=~models.Q((name, none)),
                    name=f"posting_with_{name}",
                )
                for name, none in (
                    ("adjustment", ""),
                    ("exceptions", ""),
                    ("allowance", 0),
                    ("chargeable", 0),
                    ("pool", ""),
                    ("no_rule", False),
                )
            ),
            *(models.Index(start, name=f"posting_by_{name}") for name, start in SEARCHED.items()),
        ]

    def __str__(self) -> str:
        return f"{self.reference} {self.column} {self.amount}"


class Valuation(models.Model):
    """What a standing movement is worth now."""

    movement = models.OneToOneField(Movement, models.PROTECT, primary_key=True, related_name="valuation")
    unit = models.TextField()
    quantity = _figure()
    expected = _figure(null=True)
    uncertainty = _figure(null=True)
    uncertainty_complete = models.BooleanField()
    exceptions = models.TextField()
    lot = models.TextField(default="")
    owner = models.TextField(default="")
    contents = models.TextField(blank=True, help_text="Of what moved, unless it came from outside.")
    marks = ArrayField(models.TextField(), null=True, help_text="Those contents' origins and lots.")

    class Meta:
        indexes = [
            GinIndex(fields=["marks"], condition=models.Q(marks__isnull=False), name="valuation_by_mark"),
            models.Index(fields=["owner"], name="valuation_by_owner"),
            models.Index(fields=["lot"], name="valuation_by_lot"),
        ]

    def __str__(self) -> str:
        return f"{self.quantity} {self.unit}"

    @property
    def difference(self) -> Decimal | None:
        return None if self.expected is None else self.quantity - self.expected
