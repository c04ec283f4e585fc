"""A cask's certificate: whose it is, what went into it, and what the book says that it holds."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from measurements.access import Actor
from measurements.language import in_english
from measurements.parties.services import parties_named
from measurements.refusals import Fault, Refused
from measurements.sites.services import find_at_site, find_site
from measurements.stock import labels
from measurements.stock.book import following, steps
from measurements.stock.bookkeeping import terms
from measurements.stock.models import Step
from measurements.stock.papers import goods, stationery
from measurements.stock.papers.goods import Line
from measurements.stock.papers.stationery import Paper, per_cent, unit_name, whole
from measurements.vessels.models import Product, Vessel
from measurements.web.pdf import Document

MOST_CERTIFICATES = 500
_MOST_EVENTS, _MOST_LOTS = 16, 6


@in_english()
def print_certificates(
    *, actor: Actor, site: str, vessel: str = "", owner: str = "", day: date | None = None
) -> Paper:
    """Of one cask, or of each cask of an owner, a page each, now or at the end of `day`."""
    place = find_site(actor, site)
    day = stationery.past_day(place, "day", day)
    if not vessel and not owner:
        raise Refused(Fault("vessel", _("Name a cask, or an owner for all their casks.")))
    held = goods.held_on(place, day).filter(vessel__kind=Vessel.Kind.CASK, balance__gt=0)
    if vessel:
        if find_at_site(Vessel, place, vessel).kind != Vessel.Kind.CASK:
            raise Refused(Fault("vessel", _("“%(code)s” is not a cask.") % {"code": vessel}))
        held = held.filter(key=vessel)
    if owner:
        held = held.filter(owner__in=stationery.owners_names(owner))
    with following.current(place):
        casks = list(goods.with_contents(held)[: MOST_CERTIFICATES + 1])
        _require_some(casks, vessel, owner, day)
        stories = _stories(Step.objects.filter(site=place, key__in=[c.key for c in casks], day__lte=day))
    parties, warehouse = parties_named({cask.owner for cask in casks}), stationery.site_address(place)
    products = {each.code: each for each in Product.objects.filter(code__in={c.product for c in casks})}
    titles = [_("Cask certificate %(code)s") % {"code": cask.key} for cask in casks]
    document = stationery.begin(titles[0], place, actor, named=_("Cask certificate"))
    for position, cask in enumerate(casks):
        if position:
            document.new_page(titles[position], subtitle=stationery.letterhead(place))
        document.addresses([(_("Owner"), stationery.address(cask.owner, parties)), (_("Held at"), warehouse)])
        _certify(document, cask, stories[cask.key], products[cask.product], day)
    about = {"vessel": vessel, "owner": owner, "day": day}
    return stationery.issue(document, "cask certificate", place, actor, about)


def _require_some(casks: Sequence[Step], vessel: str, owner: str, day: date) -> None:
    names = {"vessel": vessel, "owner": owner, "day": day, "most": MOST_CERTIFICATES}
    if len(casks) > MOST_CERTIFICATES:
        message = _("One file holds at most %(most)d certificates. The owner's statement lists every cask.")
        raise Refused(Fault("owner", message % names))
    if not casks and owner:
        raise Refused(Fault("owner", _("By the book, %(owner)s has no such cask on %(day)s.") % names))
    if not casks:
        raise Refused(Fault("vessel", _("By the book, %(vessel)s holds nothing on %(day)s.") % names))


def _stories(found: Any) -> Mapping[str, list[Step]]:
    """Each cask's steps since it was last empty. What it held before is another owner's business."""
    stories: dict[str, list[Step]] = defaultdict(list)
    for step in found.defer("contents").order_by("key", "steps"):
        stories[step.key] = [*stories[step.key], step] if step.balance > 0 else []
    return stories


def _certify(document: Document, cask: Step, story: Sequence[Step], product: Product, day: date) -> None:
    line = goods.line_of(cask, day)
    statement = _("By the warehouse's records, this cask was held as follows on %(day)s.")
    document.paragraph(statement % {"day": day})
    document.facts(((label, fact) for label, fact in _facts(line, cask, product, day) if fact), across=2)
    shown = [story[0], *story[1:][1 - _MOST_EVENTS :]]
    document.heading(_("What it held after each event"))
    document.table(
        [_("Day"), _("Event"), _("% vol"), _("Bulk L"), unit_name(cask.unit)],
        [(s.day, _event(s), per_cent(s.strength), whole(s.volume), whole(s.balance)) for s in shown],
        numeric={2, 3, 4},
    )
    if left_out := len(story) - len(shown):
        document.paragraph(
            _("%(count)d events after the first are left out.") % {"count": left_out}, small=True
        )
    if cask.declared:
        document.paragraph(
            _("The quantity was declared, and has not been gauged at this warehouse."), tone="warn"
        )
    goods.add_key(document, [line])
    document.paragraph(_("This is not a document of title, nor an approval by any authority."), small=True)
    stationery.sign(document, [_("For the warehouse")])


def _facts(line: Line, cask: Step, product: Product, day: date) -> Iterator[tuple[str, Any]]:
    assert line.vessel is not None
    contents, unit = steps.read_contents(vars(cask)["made_of"]), unit_name(line.unit)
    capacity = line.vessel.properties.get("capacity")
    yield _("Cask"), line.key
    yield _("Type"), line.vessel.cask_type
    yield _("Capacity"), capacity and f"{capacity} L"
    yield _("Place"), line.location
    yield _("Product"), f"{product.name} ({product.code})"
    yield _("Duty status"), labels.DUTY_STATUSES[line.duty_status]
    yield _("Lot"), line.lot
    yield _("Lots in it"), _lots(contents.lots(line.quantity) if contents.parts else [], line.lot)
    yield _("Filled"), line.filled_on
    yield (
        _("Age"),
        line.age and _("%(age)s (%(days)d days)") % {"age": line.age, "days": contents.age_on(day)},
    )
    yield _("Originally"), f"{whole(line.original)} {unit}"
    regauged = _("%(quantity)s %(unit)s on %(day)s")
    names = {"quantity": whole(cask.regauged), "unit": unit, "day": cask.regauged_on}
    yield _("Last regauge"), _("None since filling") if cask.regauged is None else regauged % names
    yield _("Strength"), line.strength and f"{per_cent(line.strength)} % vol"
    yield _("Bulk litres"), whole(line.volume)
    yield _("Book quantity"), f"{whole(line.quantity)} {unit}"


def _lots(lots: Sequence[tuple[str, Decimal, Decimal]], own: str) -> list[str]:
    if [lot for lot, _share, _quantity in lots] in ([], [own]):
        return []
    shown = [f"{lot or _('No lot')} {100 * share:.1f} %" for lot, share, _quantity in lots[:_MOST_LOTS]]
    return [*shown, _("%(count)d more") % {"count": len(lots) - _MOST_LOTS}] if lots[_MOST_LOTS:] else shown


def _event(step: Step) -> Any:
    flow = steps.read_flow(step.flow) if step.flow else None
    if flow is None or not flow.kind:
        return _("Gauged")
    if flow.kind == terms.RECLASSIFICATION:
        return _("Change of owner") if flow.owner else labels.KINDS[flow.kind]
    if flow.kind in (terms.TRANSFER, terms.BLENDING):
        return _("Drawn from") if flow.took is None else _("Filled") if flow.was_empty else _("Topped up")
    return labels.KINDS[flow.kind]
