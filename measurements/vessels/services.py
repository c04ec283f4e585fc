"""Keeping products and vessels, and recording capacity tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TypedDict, Unpack

from django.dispatch import Signal
from django.utils.translation import gettext as _

from calculations import inputs
from calculations.catalogue import FAMILIES, VESSEL_PROPERTIES
from calculations.checks import check_capacity_table, check_properties
from measurements.access import Actor, Duty, may, require, require_all_sites
from measurements.approvals import superseding
from measurements.approvals.superseding import Outcome
from measurements.ledger import registers
from measurements.ledger.appending import logged
from measurements.refusals import Conflict, Fault, Refused, engine_faults, refuse_any
from measurements.sites.services import find_at_site, find_site
from measurements.text import CODE_LENGTH, text_fault
from measurements.vessels.models import CapacityTable, Product, Vessel
from measurements.vessels.places import placed_at

asking_the_book = Signal()
"""Sent with the arguments of `holds_stock`. The book lies above this subject, and answers."""


class ProductDetails(TypedDict, total=False):
    name: str
    excise_code: str
    cn_code: str
    properties: Mapping[str, str]
    retired_on: date | None


class VesselDetails(TypedDict, total=False):
    name: str
    kind: str
    material: str
    location: str
    cask_type: str
    properties: Mapping[str, str]
    retired_on: date | None


@dataclass(frozen=True)
class CapacityTableDraft:
    vessel: str
    certificate: str
    valid_from: date
    rows: Sequence[Sequence[str]]
    valid_until: date | None = None
    measures: str = CapacityTable.Measures.DIP.value
    properties: Mapping[str, str] = field(default_factory=dict)
    note: str = ""
    supersedes: int | None = None
    reason: str = ""


def find_product(code: str) -> Product:
    if message := text_fault(code, CODE_LENGTH):
        raise Refused(Fault("product", message))
    if product := Product.objects.filter(code=code).first():
        return product
    raise Refused(Fault("product", _("There is no product “%(code)s”.") % {"code": code}))


def create_product(*, actor: Actor, code: str, family: str, **details: Unpack[ProductDetails]) -> Product:
    require(actor, Duty.MANAGE)
    product = Product(code=code, family=family, **details)
    return registers.create(product, actor=actor, faults=_product_faults(product))


def change_product(
    *, actor: Actor, product: Product, reason: str, **changes: Unpack[ProductDetails]
) -> Product:
    """A product's properties enter every site's results, so one site's manager may not change them."""
    require_all_sites(actor, Duty.MANAGE)
    return registers.change(product, changes, actor=actor, reason=reason, faults=_product_faults)


def holds_stock(vessel_id: int, day: date, *, or_later: bool = False) -> bool:
    """Whether its book holds anything when `day` begins."""
    answers = asking_the_book.send(Vessel, vessel_id=vessel_id, day=day, or_later=or_later)
    return any(answer for _book, answer in answers)


def create_vessel(*, actor: Actor, site: str, code: str, **details: Unpack[VesselDetails]) -> Vessel:
    vessel = Vessel(site=find_site(actor, site, _duty_to_add(actor, details)), code=code, **details)
    return registers.create(vessel, actor=actor, faults=_vessel_faults(vessel))


def create_vessels(*, actor: Actor, site: str, vessels: Mapping[str, VesselDetails]) -> list[Vessel]:
    """By code, all of them or none. A fault's field is a vessel's position, a dot, and its own field."""
    places = [
        find_site(actor, site, duty) for duty in {_duty_to_add(actor, each) for each in vessels.values()}
    ]
    rows = [Vessel(site=places[0], code=code, **details) for code, details in vessels.items()]
    refuse_any(
        Fault(f"{position}.{fault.field}", fault.message)
        for position, row in enumerate(rows)
        for fault in (*registers.field_faults(row), *_vessel_faults(row))
    )
    return registers.create_all(rows, actor=actor)


def _duty_to_add(actor: Actor, details: VesselDetails) -> Duty:
    """An operator may add a cask, but not set what enters a gauging's result."""
    is_plain = set(details.get("properties", {})) <= {"capacity"}
    is_a_cask = details.get("kind") == Vessel.Kind.CASK
    return Duty.GAUGE if is_a_cask and is_plain and may(actor, Duty.GAUGE) else Duty.CALIBRATE


def change_vessel(
    *, actor: Actor, vessel: Vessel, reason: str, strict: bool = False, **changes: Unpack[VesselDetails]
) -> Vessel:
    """A new `location` counts from today. If `strict`, or the site is, one with stock is not retired."""
    only_moves = vessel.kind == Vessel.Kind.CASK and changes.keys() == {"location"}
    require(actor, Duty.GAUGE if only_moves and may(actor, Duty.GAUGE) else Duty.CALIBRATE, vessel.site_id)
    retiring = (day := changes.get("retired_on")) is not None and day != vessel.retired_on
    if day and retiring and (strict or vessel.site.strict) and holds_stock(vessel.pk, day, or_later=True):
        message = _(
            "By the book, %(vessel)s still holds stock on %(day)s. Move it out, or count it as empty."
        )
        raise Conflict(Fault("retired_on", message % {"vessel": vessel.code, "day": day}))
    with logged():
        vessel, placed = registers.locked(vessel), {}
        if changes.get("location", vessel.location) != vessel.location:
            placed = placed_at(vessel, changes["location"], vessel.site.today())
        return registers.change(
            vessel, {**changes, **placed}, actor=actor, reason=reason, faults=_vessel_faults
        )


def record_capacity_table(
    *, actor: Actor, site: str, draft: CapacityTableDraft, approver: Actor | None = None
) -> Outcome[CapacityTable]:
    """Record a table, or with `draft.supersedes` correct one of the same vessel."""
    place = find_site(actor, site, Duty.CALIBRATE)
    vessel = find_at_site(Vessel, place, draft.vessel)
    table = inputs.CapacityTable(draft.certificate, draft.measures, draft.rows, draft.properties)
    faults = engine_faults(check_capacity_table(table), listed="rows", whole=["measures"])
    if draft.valid_until is not None and draft.valid_until < draft.valid_from:
        faults.append(Fault("valid_until", _("A table cannot end before it starts.")))
    row = CapacityTable(
        vessel=vessel,
        certificate=draft.certificate,
        measures=draft.measures,
        valid_from=draft.valid_from,
        valid_until=draft.valid_until,
        rows=[list(pair) for pair in draft.rows],
        properties=dict(draft.properties),
        note=draft.note,
    )
    peers = vessel.capacity_tables.all()
    return superseding.submit(
        row, draft, site=place, peers=peers, faults=faults, actor=actor, approver=approver
    )


def void_capacity_table(
    *, actor: Actor, target: CapacityTable, reason: str, approver: Actor | None = None
) -> Outcome[CapacityTable]:
    return superseding.submit_voiding(target, Duty.CALIBRATE, actor=actor, reason=reason, approver=approver)


def _product_faults(product: Product) -> list[Fault]:
    family = FAMILIES.get(product.family)
    return engine_faults(check_properties(family.properties, product.properties)) if family else []


def _vessel_faults(vessel: Vessel) -> list[Fault]:
    return engine_faults(check_properties(VESSEL_PROPERTIES, vessel.properties))


superseding.APPROVABLE[CapacityTable.ledger_kind] = superseding.Approvable(
    Duty.CALIBRATE, CapacityTableDraft, record_capacity_table, void_capacity_table
)
