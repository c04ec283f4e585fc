"""A gauging as a form, the API or a sheet hands it in, and the checks that it must pass to be stored."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from django.db import connection
from django.utils import timezone
from django.utils.translation import gettext as _

from calculations.catalogue import METHODS, QUANTITIES
from calculations.overfilling import overfills
from calculations.results import Problem, Result
from measurements.gauging import circumstances
from measurements.gauging.models import Gauging, reading_record
from measurements.instruments.models import Instrument
from measurements.ledger.canonical import timestamp
from measurements.ledger.copying import collector_paused
from measurements.ledger.records import Record, Register
from measurements.refusals import Conflict, Fault, Refused
from measurements.sites.clock import past_moment
from measurements.sites.models import Site
from measurements.sites.services import not_at_site
from measurements.text import CODE_LENGTH, NAME_LENGTH, PROSE_LENGTH, text_fault
from measurements.vessels.models import Product, Vessel
from measurements.vessels.services import holds_stock

MOST_READINGS = 500

_PURPOSES = frozenset(Gauging.Purpose.values)
_COUNTING = (Gauging.Purpose.STOCKTAKE.value, Gauging.Purpose.REGAUGE.value)
_TEXTS = {"reference": CODE_LENGTH, "vessel": CODE_LENGTH, "product": CODE_LENGTH, "method": CODE_LENGTH}
_TEXTS |= {"witness": NAME_LENGTH, "seals": NAME_LENGTH, "note": PROSE_LENGTH, "reason": PROSE_LENGTH}
_STATED = ("vessel_id", "product_id", "taken_at", "purpose", "options", "witness", "seals", "note")

# Plain SQL, because building these queries took longer than all else that is done for a single gauging.
_NAMED = """
    SELECT 'vessels', code, id, retired_on FROM vessels_vessel
        WHERE site_id = %(site)s AND code = ANY(%(vessels)s::text[])
    UNION ALL SELECT 'products', code, id, retired_on FROM vessels_product
        WHERE code = ANY(%(products)s::text[])
    UNION ALL SELECT 'instruments', code, id, retired_on FROM instruments_instrument
        WHERE site_id = %(site)s AND code = ANY(%(instruments)s::text[])
"""
# Each half has a partial index on the reference.
_TAKEN = """
    SELECT id FROM (
        SELECT id, site_id, reference FROM gauging_gauging WHERE supersedes_id IS NULL
        UNION ALL SELECT id, site_id, reference FROM gauging_gauging WHERE supersedes_id IS NOT NULL
    ) AS versions WHERE site_id = %s AND reference = ANY(%s::text[])
"""


@dataclass(slots=True)
class ReadingDraft:
    quantity: str
    value: str
    unit: str = ""
    """Empty for the quantity's first unit."""
    instrument: str = ""


@dataclass(slots=True)
class GaugingDraft:
    reference: str
    vessel: str
    product: str
    taken_at: datetime
    """Without an offset, the site's wall clock."""
    readings: Sequence[ReadingDraft]
    purpose: str = Gauging.Purpose.CHECK.value
    method: str = ""
    """Empty to let the product and the readings decide."""
    options: Mapping[str, str] = field(default_factory=dict)
    witness: str = ""
    seals: str = ""
    note: str = ""
    supersedes: int | None = None
    reason: str = ""
    date_only: bool = False
    """Whether `taken_at` is the start of a day that was given with no time."""


@dataclass(slots=True)
class Examined:
    """A draft, and one of: why it is refused, the gauging that it repeats, or its record and trial result."""

    draft: GaugingDraft
    record: Record = field(default_factory=dict)
    refusal: Refused | None = None
    repeats: Record | None = None
    result: Result | None = None
    inputs: Record = field(default_factory=dict)

    @property
    def is_new(self) -> bool:
        return self.refusal is None and self.repeats is None


@collector_paused()
def examine(
    site: Site, drafts: Sequence[GaugingDraft], *, against_the_record: bool = True, may_overfill: bool = False
) -> list[Examined]:
    """Check each draft on its own merits, in a fixed number of queries. Stores nothing."""
    names = _Names(site, drafts)
    examined = [names.resolve(draft) for draft in drafts]
    if against_the_record:
        _match_references(site, [each for each in examined if each.is_new])
    for each in examined:
        if each.is_new and (faults := list(names.retirement_faults(each.record))):
            each.refusal = Refused(*faults)
    fresh = [each for each in examined if each.is_new]
    for each, (result, inputs) in zip(fresh, circumstances.compute([e.record for e in fresh]), strict=True):
        if result.problems:
            each.refusal = Refused(*(_placed(problem) for problem in result.problems))
        else:
            each.result, each.inputs, each.record["method"] = result, inputs, result.method
            if site.strict and against_the_record and not may_overfill and (fault := overfilling(each)):
                each.refusal = Refused(fault)
    return examined


def is_count(record: Record) -> bool:
    """Whether it tells all that its vessel holds, and so sets the book."""
    return record["purpose"] in _COUNTING or record["method"] == "empty"


def overfilling(examined: Examined) -> Fault | None:
    """Of a count that found more than its vessel can hold."""
    if examined.result is None or not is_count(examined.record):
        return None
    litres, capacity = (
        examined.result.declared.get("volume_20"),
        examined.inputs["vessel"]["properties"].get("capacity"),
    )
    if litres is None or not overfills(Decimal(litres), capacity):
        return None
    message = _(
        "%(litres)s bulk litres do not fit in %(vessel)s, which holds %(capacity)s. "
        "Check the readings, or change the vessel's capacity."
    )
    return Fault("", message % {"litres": litres, "vessel": examined.record["vessel"], "capacity": capacity})


def _placed(problem: Problem) -> Fault:
    if problem.position is not None:
        return Fault(f"readings[{problem.position}].{problem.part}", problem.message, problem.code)
    if problem.field in QUANTITIES:
        return Fault(f"readings.{problem.field}", problem.message)
    if problem.field in ("method", "readings", "options"):
        return Fault(problem.field, problem.message)
    return Fault(f"options.{problem.field}", problem.message)


def _storable(codes: Iterable[str]) -> list[str]:
    return [code for code in set(codes) if code and not text_fault(code, CODE_LENGTH)]


class _Names:
    """Turns the codes of a batch of drafts into ids."""

    def __init__(self, site: Site, drafts: Sequence[GaugingDraft]) -> None:
        self.site, self.zone, self.now = site, site.zone, timezone.now()
        codes = {
            "vessels": _storable(draft.vessel for draft in drafts),
            "products": _storable(draft.product for draft in drafts),
            "instruments": _storable(reading.instrument for draft in drafts for reading in draft.readings),
        }
        found: dict[str, dict[str, tuple[int, date | None]]] = {kind: {} for kind in codes}
        with connection.cursor() as cursor:
            cursor.execute(_NAMED, {"site": site.pk, **codes})
            for kind, code, pk, retired_on in cursor.fetchall():
                found[kind][code] = pk, retired_on
        self.vessels, self.products, self.instruments = found.values()

    def resolve(self, draft: GaugingDraft) -> Examined:
        faults = list(_text_faults(draft)) or list(self._unknown_codes(draft))
        try:
            taken_at = past_moment("taken_at", draft.taken_at, self.zone, self.now)
        except Refused as refusal:
            faults.extend(refusal.faults)
        if faults:
            return Examined(draft, refusal=Refused(*faults))
        record = {
            "id": None,
            "site": self.site.code,
            "site_id": self.site.pk,
            "reference": draft.reference,
            "vessel": draft.vessel,
            "vessel_id": self.vessels[draft.vessel][0],
            "product": draft.product,
            "product_id": self.products[draft.product][0],
            "taken_at": timestamp(taken_at),
            "day": taken_at.astimezone(self.zone).date().isoformat(),
            "date_only": draft.date_only,
            "purpose": draft.purpose,
            "method": draft.method,
            "options": dict(draft.options),
            "witness": draft.witness,
            "seals": draft.seals,
            "note": draft.note,
            "supersedes": draft.supersedes,
            "voided": False,
            "reason": draft.reason,
            "readings": [self._reading(reading) for reading in draft.readings],
        }
        return Examined(draft, record)

    def _reading(self, reading: ReadingDraft) -> Record:
        unit = reading.unit
        if not unit and reading.quantity in QUANTITIES:
            unit = QUANTITIES[reading.quantity].units[0]
        code = reading.instrument or None
        return reading_record(
            reading.quantity, reading.value, unit, code, self.instruments[code][0] if code else None
        )

    def _unknown_codes(self, draft: GaugingDraft) -> Iterator[Fault]:
        if draft.vessel not in self.vessels:
            yield Fault("vessel", not_at_site(Vessel, self.site, draft.vessel))
        if draft.product not in self.products:
            yield Fault("product", _("There is no product “%(code)s”.") % {"code": draft.product})
        if draft.purpose not in _PURPOSES:
            yield Fault("purpose", _not_among(draft.purpose, Gauging.Purpose.values))
        if draft.method and draft.method not in METHODS:
            yield Fault("method", _not_among(draft.method, METHODS))
        for position, reading in enumerate(draft.readings):
            if reading.instrument and reading.instrument not in self.instruments:
                message = text_fault(reading.instrument, CODE_LENGTH)
                message = message or not_at_site(Instrument, self.site, reading.instrument)
                yield Fault(f"readings[{position}].instrument", message)

    def retirement_faults(self, record: Record) -> Iterator[Fault]:
        """A retired instrument only flags the result, but nothing can be gauged in a vessel that is gone.

        One that was retired with stock on its book is not gone, until that is counted or moved out.
        """
        retired: list[tuple[type[Register], date | None]] = [
            (Site, self.site.retired_on),
            (Vessel, self.vessels[record["vessel"]][1]),
            (Product, self.products[record["product"]][1]),
        ]
        for model, day in retired:
            if day is not None and day.isoformat() <= record["day"]:
                if model is Vessel and holds_stock(record["vessel_id"], date.fromisoformat(record["day"])):
                    continue
                names = {"code": record[model.ledger_kind], "day": day}
                yield Fault(model.ledger_kind, _("“%(code)s” has been retired since %(day)s.") % names)


def _not_among(value: str, choices: Iterable[str]) -> str:
    return _("%(value).70r is not one of: %(choices)s.") % {"value": value, "choices": ", ".join(choices)}


def _text_faults(draft: GaugingDraft) -> Iterator[Fault]:
    for name, limit in _TEXTS.items():
        if value := getattr(draft, name):
            if message := text_fault(value, limit, lines=limit == PROSE_LENGTH):
                yield Fault(name, message)
        elif name in ("reference", "vessel", "product"):
            yield Fault(name, _("This is required."))
    if len(draft.readings) > MOST_READINGS:
        yield Fault("readings", _("A gauging can have at most %(most)d readings.") % {"most": MOST_READINGS})


def says_the_same(new: Record, old: Record) -> bool:
    def readings(record: Record) -> list[Record]:
        return sorted(record["readings"], key=lambda reading: reading["quantity"])

    return (
        not old["voided"]
        and all(new[key] == old[key] for key in _STATED)
        and new["method"] in ("", old["method"])
        and readings(new) == readings(old)
        and (
            new["supersedes"] is None
            or (new["supersedes"], new["reason"]) == (old["supersedes"], old["reason"])
        )
    )


def _match_references(site: Site, examined: Sequence[Examined]) -> None:
    """A draft that repeats any version under its reference is that version. Any other must supersede one."""
    with connection.cursor() as cursor:
        cursor.execute(_TAKEN, [site.pk, [each.draft.reference for each in examined]])
        taken = [pk for (pk,) in cursor.fetchall()]
    versions = defaultdict(list)
    for record in Gauging.records(Gauging.objects.filter(pk__in=taken).order_by("-id")) if taken else ():
        versions[record["reference"]].append(record)
    for each in examined:
        earlier = versions[each.draft.reference]
        each.repeats = next((old for old in earlier if says_the_same(each.record, old)), None)
        if not earlier:
            earlier.append(each.record)
        elif each.repeats is None and each.draft.supersedes is None:
            message = _(
                "A different gauging already has the reference “%(reference)s”. "
                "Use another reference, or correct that gauging."
            )
            each.refusal = Conflict(Fault("reference", message % {"reference": each.draft.reference}))
