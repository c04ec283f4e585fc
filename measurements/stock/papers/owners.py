"""An owner's statement: what the warehouse holds for them, and their account for a period."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Min, Sum
from django.utils.translation import gettext as _

from measurements.access import Actor
from measurements.language import in_english
from measurements.parties.services import parties_named
from measurements.refusals import Fault, Refused
from measurements.sites.services import find_site
from measurements.stock import labels
from measurements.stock.book import following
from measurements.stock.bookkeeping import terms
from measurements.stock.models import Posting
from measurements.stock.papers import goods, stationery
from measurements.stock.papers.goods import Line
from measurements.stock.papers.stationery import Paper, unit_name, whole
from measurements.stock.reports.account import Account, account, owned_by
from measurements.stock.reports.tables import flow_labels
from measurements.web.pdf import Document

MOST_HOLDINGS = 5000
_MOST_ENTRIES = 500


@in_english()
def print_statement(
    *, actor: Actor, site: str, owner: str, first_day: date | None = None, last_day: date | None = None
) -> Paper:
    """By default from the start of the open period, or else of the month, to today."""
    place = find_site(actor, site)
    names = stationery.owners_names(owner)
    last_day = stationery.past_day(place, "last_day", last_day)
    parties = parties_named([owner])
    # Under one lock, so that the stock that is listed adds up to the account's closing figure.
    with following.current(place):
        drawn = account(actor=actor, site=site, owner=owner, first_day=first_day, last_day=last_day)
        held = goods.with_contents(goods.held_on(place, last_day).filter(owner__in=names))
        lines = [goods.line_of(step, last_day) for step in held[: MOST_HOLDINGS + 1]]
        entries = list(_entries(drawn, owner))
    if len(lines) > MOST_HOLDINGS:
        message = _(
            "A statement lists at most %(most)d holdings. Export this owner's stock as a spreadsheet."
        )
        raise Refused(Fault("owner", message % {"most": MOST_HOLDINGS}))
    if not parties and not drawn.statement["lines"]:
        message = _("“%(owner)s” is not a party, and has no stock here in these days.")
        raise Refused(Fault("owner", message % {"owner": owner}))

    title = _("Owner's statement, %(first)s to %(last)s") % {"first": drawn.first_day, "last": last_day}
    document = stationery.begin(title, place, actor, landscape=True)
    boxes = [(_("Owner"), stationery.address(owner, parties)), (_("Held at"), stationery.site_address(place))]
    document.addresses(boxes)
    _add_account(document, drawn)
    _add_stock(document, lines, last_day)
    _add_entries(document, entries)
    goods.add_key(document, lines)
    stationery.sign(document, [_("For the warehouse")])
    about = {"owner": owner, "first_day": drawn.first_day, "last_day": last_day}
    return stationery.issue(document, "owner's statement", place, actor, about)


def _add_account(document: Document, drawn: Account) -> None:
    document.heading(_("The account"))
    if not drawn.statement["totals"]:
        document.paragraph(_("Nothing was held or moved in these days."))
    for total in drawn.statement["totals"]:
        lines = [line for line in drawn.statement["lines"] if line["unit"] == total["unit"]]
        used = {
            name: label
            for name, label in flow_labels(drawn).items()
            if name in ("opening", "closing") or any(Decimal(line[name]) for line in lines)
        }
        unit = unit_name(total["unit"])
        document.table(
            [_("Product"), _("Duty status"), _("Unit"), *used.values()],
            [
                (
                    f"{line['product_name']} ({line['product']})",
                    labels.DUTY_STATUSES[line["duty_status"]],
                    unit,
                    *(whole(Decimal(line[name])) for name in used),
                )
                for line in lines
            ],
            numeric=range(3, 3 + len(used)),
            total=[_("Total"), "", unit, *(whole(Decimal(total[name])) for name in used)],
        )


def _add_stock(document: Document, lines: Sequence[Line], day: date) -> None:
    what = (goods.PRODUCT, goods.LOT, goods.DUTY_STATUS, goods.PLACE)
    parts = (
        (
            _("Casks held on %(day)s"),
            [line for line in lines if line.is_cask],
            (goods.KIND, *what, goods.FILLED, goods.AGE, goods.COUNTED, goods.ORIGINAL),
        ),
        (
            _("Other bulk stock held on %(day)s"),
            [line for line in lines if line.vessel and not line.is_cask],
            (goods.KIND, *what, goods.AGE, goods.COUNTED),
        ),
        (
            _("Cased goods held on %(day)s"),
            [line for line in lines if not line.vessel],
            (*what, goods.COUNTED),
        ),
    )
    for title, own, headings in parts:
        if own:
            document.heading(title % {"day": day})
            goods.add_table(document, own, headings)


def _entries(drawn: Account, owner: str) -> Iterator[tuple[Any, ...]]:
    """What changed the owner's stock: a row for each movement's outcome, and for each day's counts."""
    postings = Posting.objects.filter(
        owned_by(owner), site=drawn.site, day__range=(drawn.first_day, drawn.last_day)
    )
    sums = postings.values_list(
        "day", "movement", "movement__reference", "movement__document", "product", "cause"
    )
    found = sums.annotate(total=Sum("amount"), first=Min("at"))
    units = {line["product"]: line["unit"] for line in drawn.statement["lines"]}
    for day, _pk, reference, paper, product, cause, total, _at in found.exclude(total=0).order_by(
        "day", "first", "movement", "product", "cause"
    )[: _MOST_ENTRIES + 1]:
        what = str(labels.CAUSES[cause])
        if cause in terms.INTERNAL:
            what = _("%(kind)s, net") % {"kind": what}
        elif cause == terms.EMPTIED:
            what = _("Difference from the book, on emptying")
        elif cause == terms.RECLASSIFICATION:
            what = _("Bought, sold or reclassified")
        yield day, what, reference, paper, product, unit_name(units[product]), whole(total)


def _add_entries(document: Document, entries: Sequence[tuple[Any, ...]]) -> None:
    if not entries:
        return
    document.heading(_("What changed the stock"))
    headings = [_("Day"), _("What"), _("Reference"), _("Document"), _("Product"), _("Unit"), _("Change")]
    document.table(headings, entries[:_MOST_ENTRIES], numeric={6})
    if entries[_MOST_ENTRIES:]:
        note = _("Only the first %(most)d changes are listed. The account above counts them all.")
        document.paragraph(note % {"most": _MOST_ENTRIES}, tone="warn")
