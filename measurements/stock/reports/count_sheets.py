"""A stocktake's count sheet: printed to write on, or a spreadsheet that the importer reads back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.http import HttpResponseBase
from django.utils.translation import gettext as _

from calculations.catalogue import QUANTITIES
from measurements.access import Actor
from measurements.gauging.models import Gauging, Reading
from measurements.language import in_english
from measurements.refusals import Fault, Refused
from measurements.sites.models import Site
from measurements.stock.book.loading import among, versions_of
from measurements.stock.bookkeeping import terms
from measurements.stock.lists.stocktake import StocktakeListing
from measurements.stock.models import Holding
from measurements.stock.reports.files import require_format
from measurements.text import CODE_LENGTH
from measurements.web.cells import unit_sign
from measurements.web.pdf import Document, pdf_response
from measurements.web.spreadsheets import Sheet, log_export, spreadsheet_response

MOST_PRINTED = 5000

_Blank = tuple[str, str]
"""A quantity and its unit."""

_USUAL = (("apparent_strength", "%vol"), ("sample_temperature", "degC"), ("volume", "L"))


class _Line(NamedTuple):
    pk: int
    vessel: str
    location: str
    product: str | None
    blanks: tuple[_Blank, ...]
    """What was read when it was last gauged."""


@in_english()
def count_sheet(
    actor: Actor, vessels: QuerySet[Any], file_format: str, cased: Sequence[Holding] = ()
) -> HttpResponseBase:
    """A row for each of these vessels of `StocktakeListing`. With no book figure, the count is blind.

    On paper, the `cased` goods follow them.
    """
    require_format(file_format)
    cased = cased if file_format == "pdf" else ()
    sites = list(
        Site.objects.filter(Q(pk__in=vessels.values("site")) | Q(pk__in={c.site_id for c in cased}))[:2]
    )
    if len(sites) != 1:
        message = (
            _("A count sheet is for one site. Choose it.") if sites else _("No vessel is left to gauge.")
        )
        raise Refused(Fault("site", message))
    if file_format == "pdf" and vessels.count() > MOST_PRINTED:
        message = _("At most %(most)d vessels can be printed at once. Choose a location, or a spreadsheet.")
        raise Refused(Fault("location", message % {"most": MOST_PRINTED}))
    site, lines = sites[0], _lines(vessels)
    references, name = _references(site, lines), f"count-sheet-{site.code}-{site.today()}"
    log_export(actor, "count sheets", file_format, site=site.code)
    if file_format == "pdf":
        return pdf_response(_printed(site, lines, references, cased), name)
    # Given a column for the time, the importer refuses a bare date, which would stand at 00:00.
    blanks = ["taken_at", "time", *_headings(dict.fromkeys(line.blanks for line in lines)), "method"]
    rows = (
        [
            references[line.pk],
            line.vessel,
            line.location,
            line.product,
            terms.STOCKTAKE,
            *[None] * len(blanks),
        ]
        for line in lines
    )
    headings = ["reference", "vessel", "location", "product", "purpose", *blanks]
    return spreadsheet_response(name, file_format, Sheet(_("Count sheet"), headings, rows))


def _lines(vessels: QuerySet[Any]) -> list[_Line]:
    earlier = Gauging.objects.filter(vessel=OuterRef("pk"), voided=False).exclude(method=terms.EMPTY_METHOD)
    latest = Subquery(earlier.order_by("-taken_at").values("pk")[:1])
    listed = list(
        vessels.order_by(*StocktakeListing.ordering).values_list("pk", "code", "location", "held", latest)
    )
    readings = Reading.objects.filter(among((row[-1] for row in listed if row[-1]), "gauging"))
    read = defaultdict(list)
    for gauging, quantity, unit in readings.values_list("gauging", "quantity", "unit"):
        read[gauging].append((quantity, unit))
    return [
        _Line(pk, code, location, held, tuple(read[gauging]) or _USUAL)
        for pk, code, location, held, gauging in listed
    ]


def _references(site: Site, lines: Sequence[_Line]) -> dict[int, str]:
    """A second sheet of the same day, for vessels counted on the first, gets references of its own."""
    stem, number = f"ST{site.today():%y%m%d}", 1
    while True:
        prefix = f"{stem}.{number}-" if number > 1 else f"{stem}-"
        references = {
            line.pk: prefix + (line.vessel if len(prefix + line.vessel) <= CODE_LENGTH else f"#{line.pk}")
            for line in lines
        }
        if not versions_of(site, references.values()).exists():
            return references
        number += 1


def _headings(ways: Iterable[tuple[_Blank, ...]]) -> Iterator[str]:
    """The importer's, for all of these ways of gauging. A quantity has one unit: the first that is met."""
    units: dict[str, str] = {}
    repeats: dict[str, int] = {}
    for blanks in ways:
        for quantity, unit in blanks:
            units.setdefault(quantity, unit)
            repeats[quantity] = max(repeats.get(quantity, 0), sum(name == quantity for name, _unit in blanks))
    for quantity, unit in units.items():
        for number in range(1, repeats[quantity] + 1):
            yield f"{quantity}_{number} [{unit}]" if repeats[quantity] > 1 else f"{quantity} [{unit}]"
        if QUANTITIES[quantity].instrument_kinds:
            yield f"{quantity}_instrument"


def _printed(
    site: Site, lines: Sequence[_Line], references: dict[int, str], cased: Sequence[Holding]
) -> bytes:
    """A table for each way of gauging, so that none has more columns than a page holds."""
    document = Document(
        _("Count sheet"), subtitle=f"{site.code} · {site.name}, {site.today()}", landscape=True
    )
    by_way = defaultdict(list)
    for line in lines:
        by_way[line.blanks].append(line)
    for blanks, alike in by_way.items():
        readings = [f"{QUANTITIES[quantity].label} ({unit_sign(unit)})" for quantity, unit in blanks]
        to_write = [_("Date"), _("Time"), *readings, _("Instruments"), _("Empty")]
        # A second line in each row leaves room to write in.
        rows = (
            [references[each.pk], each.vessel, each.location, each.product, *["\n"] * len(to_write)]
            for each in alike
        )
        document.table([_("Reference"), _("Vessel"), _("Location"), _("Product"), *to_write], rows)
    if cased:
        named = [_("Cased goods"), _("Location"), _("Product"), _("Lot"), _("Owner"), _("Duty status")]
        to_write = [_("Date"), _("Time"), _("Cases"), _("Bottles in a case"), _("Loose bottles")]
        goods = ([str(c), c.location, c.product, c.lot, c.owner, c.get_duty_status_display()] for c in cased)
        document.table([*named, *to_write], ([*each, *["\n"] * len(to_write)] for each in goods))
    document.signatures([_("Gauged by"), _("Witness"), _("Date")])
    return document.render()
