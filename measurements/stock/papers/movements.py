"""The papers of one movement: a dispatch note, a delivery order and a filling list."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from measurements.access import Actor
from measurements.gauging.models import Gauging, Reading
from measurements.language import in_english
from measurements.ledger.checking import check_records
from measurements.parties.services import parties_named
from measurements.refusals import Fault, Refused
from measurements.sites.services import find_site
from measurements.stock import labels
from measurements.stock.book import following, trial
from measurements.stock.book.loading import Loader, among
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.bookkeeping.valuing import Leg, cased_labels, value
from measurements.stock.models import Movement, Valuation
from measurements.stock.papers import goods, stationery
from measurements.stock.papers.goods import Line
from measurements.stock.papers.stationery import Paper, address, site_address, unit_name, whole
from measurements.vessels.models import Product, Vessel
from measurements.web.pdf import Document

_FILLING_KINDS = (terms.TRANSFER, terms.BLENDING, terms.REDUCTION, terms.PRODUCTION)
_OF_ONE_LOAD = ("kind", "moved_at", "document", "party", "carrier", "dispatched_to")
_UNSOUND = (terms.FAILED, terms.NO_QUANTITY, terms.REVERSED)


class _Moved:
    """What a version of a movement moved, as its gaugings and the book now have it."""

    def __init__(self, movement: Movement) -> None:
        self.movement, self.site, record = movement, movement.site, movement.record()
        # A carrier is waiting, so a gauging that no worker has reached yet is worked out here.
        facts = trial.with_trial_results(Loader(self.site).behind([record]))
        self.gauged = facts.gauged()
        self.unit = facts.stock_figure(movement.product.code).unit
        self.valued = value(record, self.gauged)
        self.vessels = {each.code: each for each in self.site.vessels.filter(code__in=movement.vessels)}
        legs = (*self.valued.sources, *self.valued.destinations)
        self.before = goods.held_before(movement, {leg.holding for leg in legs})
        worth = Valuation.objects.filter(movement=movement).first() or movement
        self.lot, self.owner = worth.lot, worth.owner

    def held(self, legs: Iterable[Leg]) -> list[Line]:
        """With the product, lot and age that each holding had."""
        return [self._measured(self.before.get(leg.holding) or self._new(leg), leg) for leg in legs]

    def brought(self, legs: Iterable[Leg]) -> list[Line]:
        return [self._measured(self._new(leg), leg) for leg in legs]

    def _new(self, leg: Leg) -> Line:
        vessel, movement = self.vessels.get(leg.holding), self.movement
        place = vessel.location_on(movement.day) if vessel else movement.location
        named = {"product": movement.product.code, "duty_status": movement.duty_status, "lot": self.lot}
        return Line(leg.holding, vessel, self.unit, **named, owner=self.owner, location=place)  # type: ignore[arg-type]

    def _measured(self, line: Line, leg: Leg) -> Line:
        if not leg.valued and not leg.quantity:
            return line
        gauging = self._single.get(leg.holding)
        return replace(
            line,
            quantity=leg.quantity,
            strength=leg.liquid.strength or (None if leg.valued else line.strength),
            volume=leg.liquid.volume,
            bottles=None if line.vessel else leg.bottles,
            gross=self._weights.get((gauging, "gross_weight")),
            tare=self._weights.get((gauging, "tare_weight")),
            seals=self._seals.get(gauging, ""),
            by_the_book=leg.book is not None and not leg.sources,
        )

    @cached_property
    def _single(self) -> dict[str, int]:
        """By vessel, the id of the one gauging that values it."""
        legs = (*self.movement.sources, *self.movement.destinations)
        return {leg["vessel"]: self.gauged[leg["gauging"]].source.gauging for leg in legs if leg["gauging"]}

    @cached_property
    def _weights(self) -> dict[tuple[int | None, str], Decimal]:
        read = Reading.objects.filter(
            among(self._single.values(), "gauging"), quantity__in=("gross_weight", "tare_weight"), unit="kg"
        )
        return {
            (pk, name): Decimal(text) for pk, name, text in read.values_list("gauging", "quantity", "value")
        }

    @cached_property
    def _seals(self) -> dict[int | None, str]:
        return dict(Gauging.objects.filter(among(self._single.values())).values_list("pk", "seals"))

    @cached_property
    def load(self) -> list["_Moved"]:
        """With the other movements of its job, which has one for each product and kind of cased goods."""
        movement, base = self.movement, self.movement.reference.rpartition("/")[0]
        if movement.state != "current":
            return [self]
        numbered = Q(reference__startswith=f"{movement.reference}/")
        numbered |= Q(reference=base) | Q(reference__startswith=f"{base}/") if base else Q()
        same = {name: getattr(movement, name) for name in _OF_ONE_LOAD}
        rows = self.site.movements.standing().filter(numbered | Q(pk=movement.pk), **same).order_by("id")
        return [self if each == movement else _Moved(each) for each in rows]

    def facts(self, *own: tuple[str, Any]) -> list[tuple[str, Any]]:
        movement = self.movement
        found = [(_("Date"), self.site.local(movement.moved_at)), (_("Document"), movement.document), *own]
        for cases in filter(None, (each.movement.cases for each in self.load)):
            packed = _("%(cases)d × %(bottles)d × %(size)s L") % cases
            loose = _(", and %(loose)d loose") % cases if cases.get("loose") else ""
            found.append((_("Cases"), packed + loose))
        return [(label, fact) for label, fact in found if fact]


def _products(lines: Sequence[Line]) -> Iterator[tuple[str, str]]:
    for product in Product.objects.filter(code__in={line.product for line in lines}).order_by("code"):
        codes = (
            product.cn_code and _("CN %(code)s") % {"code": product.cn_code},
            product.excise_code and _("excise product %(code)s") % {"code": product.excise_code},
        )
        yield _("Product"), ", ".join(filter(None, (f"{product.name} ({product.code})", *codes)))


def _dispatch_note(document: Document, moved: _Moved) -> Sequence[str]:
    movement = moved.movement
    lines = [line for each in moved.load for line in each.held(each.valued.sources)]
    statuses = sorted({each.movement.duty_status for each in moved.load})
    owners = sorted({line.owner for line in lines} - {""})
    parties = parties_named([movement.party, movement.carrier, *owners])
    document.addresses(
        [
            (_("Consignor"), site_address(moved.site)),
            (_("Consignee"), address(movement.party, parties)),
            (_("Carrier"), address(movement.carrier, parties)),
        ]
    )
    facts = moved.facts(
        (_("Movement"), labels.DISPATCHED_TO[movement.dispatched_to]),
        (_("Duty status in the warehouse"), [labels.DUTY_STATUSES[status] for status in statuses]),
        (_("Owner"), [address(owner, parties)[0] for owner in owners]),
        *_products(lines),
    )
    document.facts(facts)
    telling_apart = [goods.PRODUCT] * (len(moved.load) > 1) + [goods.DUTY_STATUS] * (len(statuses) > 1)
    described = (
        goods.KIND,
        *telling_apart,
        goods.LOT,
        goods.FILLED,
        goods.AGE,
        goods.SEALS,
        goods.WEIGHTS[0],
    )
    goods.add_table(document, lines, described)
    goods.add_key(document, lines)
    if movement.dispatched_to != terms.RELEASED and statuses == [terms.SUSPENDED]:
        document.paragraph(
            _("No duty has been paid on these goods. This note replaces no official accompanying document.")
        )
    return _("Dispatched by"), _("Taken by the carrier"), _("Received by the consignee")


def _delivery_order(document: Document, moved: _Moved) -> Sequence[str]:
    movement, lines = moved.movement, []
    for each in moved.load:
        sold = each.held(each.valued.sources or each.valued.destinations)
        if each.movement.cases:
            sold = [
                replace(line, owner=cased_labels(each.movement.record(), "from")["owner"]) for line in sold
            ]
        lines += sold if each.movement.owner == movement.owner else []
    parties = parties_named([movement.owner, *(line.owner for line in lines)])
    sellers = {line.owner: address(line.owner, parties) for line in lines}
    distinct = sorted({tuple(each) for each in sellers.values()})
    document.addresses(
        [
            (_("Seller"), distinct[0] if len(distinct) == 1 else [_("Several, as listed below")]),
            (_("Buyer"), address(movement.owner, parties)),
            (_("Warehouse"), site_address(moved.site)),
        ]
    )
    document.facts(moved.facts(*_products(lines)))
    document.paragraph(
        _("From this date the warehouse holds these goods to the order of the buyer. They have not moved.")
    )
    seller = [goods.Heading(_("Seller"), lambda line: sellers[line.owner][0])] if distinct[1:] else []
    described = (
        goods.KIND,
        goods.PRODUCT,
        goods.LOT,
        goods.DUTY_STATUS,
        goods.FILLED,
        goods.AGE,
        goods.PLACE,
    )
    goods.add_table(document, lines, (*seller, *described))
    goods.add_key(document, lines)
    return _("For the seller"), _("For the buyer"), _("Acknowledged by the warehouse")


def _filling_list(document: Document, moved: _Moved) -> Sequence[str]:
    movement, valued = moved.movement, moved.valued
    lines = moved.brought(valued.destinations)
    owner = address(moved.owner, parties_named([moved.owner]))
    document.addresses([(_("Filled at"), site_address(moved.site)), (_("Owner"), owner)])
    unit, sent = unit_name(moved.unit), valued.expected
    difference = ZERO if sent is None else valued.quantity - sent
    facts = moved.facts(
        *_products(lines),
        (_("Lot"), moved.lot),
        (_("Duty status"), labels.DUTY_STATUSES[movement.duty_status]),
        (_("Filled from"), [leg.holding for leg in valued.sources]),
        (_("Drawn"), sent is not None and f"{whole(sent)} {unit}"),
        (
            _("Gained in filling") if difference > 0 else _("Lost in filling"),
            sent is not None and f"{whole(abs(difference))} {unit}",
        ),
    )
    document.facts(facts)
    goods.add_table(document, lines, (goods.KIND, goods.PLACE, *goods.WEIGHTS))
    goods.add_key(document, lines)
    return _("Filled by"), _("Checked by")


def _is_sale(movement: Movement) -> bool:
    if movement.kind != terms.RECLASSIFICATION or not movement.owner:
        return False
    return not movement.cases or movement.cases["from"]["owner"] != movement.owner


def _is_filling(movement: Movement) -> bool:
    if movement.kind not in _FILLING_KINDS:
        return False
    filled = {leg["vessel"] for leg in movement.destinations} - {leg["vessel"] for leg in movement.sources}
    return Vessel.objects.filter(site=movement.site_id, code__in=filled, kind=Vessel.Kind.CASK).exists()


@dataclass(frozen=True)
class MovementPaper:
    name: str
    """In routes."""
    label: Any
    serves: Callable[[Movement], bool]
    only_for: Any
    """Says which movements have one."""
    write: Callable[[Document, _Moved], Sequence[str]]
    """Gives those who sign it."""


DISPATCH_NOTE = MovementPaper(
    "dispatch_note",
    gettext_lazy("Dispatch note"),
    lambda movement: movement.kind == terms.DISPATCH,
    gettext_lazy("Only a dispatch has a dispatch note."),
    _dispatch_note,
)
DELIVERY_ORDER = MovementPaper(
    "delivery_order",
    gettext_lazy("Delivery order"),
    _is_sale,
    gettext_lazy("Only a sale, which is a reclassification to a new owner, has a delivery order."),
    _delivery_order,
)
FILLING_LIST = MovementPaper(
    "filling_list",
    gettext_lazy("Filling list"),
    _is_filling,
    gettext_lazy("Only a movement that fills casks has a filling list."),
    _filling_list,
)
PAPERS = (DISPATCH_NOTE, DELIVERY_ORDER, FILLING_LIST)


@in_english()
def print_paper(*, actor: Actor, movement: Movement, paper: MovementPaper) -> Paper:
    """Whoever may see a movement may print its papers. A version that no longer counts is stamped so."""
    site = find_site(actor, movement.site.code)
    if not paper.serves(movement):
        raise Refused(Fault("", str(paper.only_for)))
    with following.current(site):
        moved = _Moved(movement)
        load = moved.load
    stamp, warnings = _standing(movement, moved)
    for other in load:
        its_stamp, its_warnings = _standing(other.movement, other)
        stamp, warnings = stamp or its_stamp, list(dict.fromkeys([*warnings, *its_warnings]))
    document = stationery.begin(f"{paper.label} {movement.reference}", site, actor, stamp=stamp)
    for warning in warnings:
        document.paragraph(warning, tone="bad")
    if not stamp and movement.supersedes is not None:
        corrected = _("Corrected on %(day)s: %(reason)s. It replaces any earlier copy.")
        document.paragraph(corrected % _why(movement), tone="warn")
    signers = paper.write(document, moved)
    if not stamp:
        stationery.sign(document, signers)
    return stationery.issue(document, str(paper.label).lower(), site, actor, {"movement": movement.reference})


def _standing(movement: Movement, moved: _Moved) -> tuple[str, list[str]]:
    """The stamp for each page, if it is not to be relied on, and the reasons."""
    latest, found = movement.versions()[-1], []
    if check_records([movement]).faults:
        found.append((_("UNSOUND"), _("DO NOT RELY ON THIS: the stored record differs from the ledger.")))
    if latest.voided:
        found.append(
            (_("VOID"), _("VOIDED on %(day)s: %(reason)s. This paper does not count.") % _why(latest))
        )
    elif latest != movement:
        superseded = _("SUPERSEDED on %(day)s: %(reason)s. A corrected paper stands in its place.")
        found.append((_("SUPERSEDED"), superseded % _why(latest)))
    found += [("", f"{labels.EXCEPTIONS[code]}.") for code in _UNSOUND if code in moved.valued.exceptions]
    return (found[0][0] if found else ""), [warning for _stamp, warning in found]


def _why(version: Movement) -> dict[str, Any]:
    reason = " ".join(version.reason.split()).rstrip(".")
    return {"day": version.site.local(version.recorded_at).date(), "reason": reason}
