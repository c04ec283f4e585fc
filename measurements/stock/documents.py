"""The statement and the count sheet as files."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.utils.translation import gettext as _

from calculations.catalogue import QUANTITIES
from measurements.access import Actor
from measurements.gauging.models import Gauging, Reading
from measurements.refusals import Fault, Refused
from measurements.sites.models import Site
from measurements.stock import presenting
from measurements.stock.account import Account
from measurements.stock.bookkeeping import terms
from measurements.stock.closing import checkpoint_of
from measurements.stock.lists.holdings import StocktakeListing
from measurements.stock.loading import versions_of
from measurements.text import CODE_LENGTH
from measurements.web import spreadsheets
from measurements.web.exporting import PARAMETER
from measurements.web.pdf import Document, pdf_response
from measurements.web.spreadsheets import Sheet, log_export, spreadsheet_response

FORMATS = {**spreadsheets.FORMATS, "pdf": "application/pdf"}
MOST_PRINTED = 5000

_RECENT = 200
_USUAL = ("apparent_strength", "sample_temperature", "volume")


def _require_format(file_format: str) -> None:
    if file_format not in FORMATS:
        raise Refused(Fault(PARAMETER, _("Give one of: %(choices)s.") % {"choices": ", ".join(FORMATS)}))


def statement_file(actor: Actor, account: Account, file_format: str) -> HttpResponseBase:
    _require_format(file_format)
    days = {"first_day": account.first_day.isoformat(), "last_day": account.last_day.isoformat()}
    log_export(actor, "accounts", file_format, site=account.site.code, filters=days | account.filters)
    name = "-".join(["statement", account.site.code, *days.values(), *account.filters.values()])
    if file_format == "pdf":
        return pdf_response(_printed_statement(account), name)
    sheets = [
        Sheet(
            table.title, [c.label for c in table.columns], [[cell for _c, cell in row] for row in table.rows]
        )
        for table in presenting.tables(account)
    ]
    about = Sheet(_("Statement"), [_("What"), _("Value")], presenting.facts(account))
    return spreadsheet_response(name, file_format, *sheets, about)


def _printed_statement(account: Account) -> bytes:
    period = f"{account.site.code}, {account.first_day} – {account.last_day}"
    document = Document(_("Excise account"), subtitle=period, footer=period, landscape=True)
    document.facts(presenting.facts(account), across=3)
    for table in presenting.tables(account):
        document.listing(table)
    document.paragraph(presenting.explanation(), small=True)
    if account.closing is not None and (checkpoint := checkpoint_of(account.closing)):
        document.heading(_("The checkpoint that covers this statement"))
        document.paragraph(checkpoint.note.strip(), small=True)
    document.signatures([_("Warehousekeeper"), _("Date")])
    return document.render()


def count_sheet(actor: Actor, vessels: QuerySet[Any], file_format: str) -> HttpResponseBase:
    """A row for each of these vessels, under the importer's headings. It shows no book figure."""
    _require_format(file_format)
    sites = list(Site.objects.filter(pk__in=vessels.values("site"))[:2])
    if len(sites) != 1:
        message = (
            _("A count sheet is for one site. Choose it.") if sites else _("No vessel is left to gauge.")
        )
        raise Refused(Fault("site", message))
    site = sites[0]
    if file_format == "pdf" and vessels.count() > MOST_PRINTED:
        message = _(
            "At most %(most)d vessels can be printed at once. Choose a location, or take the spreadsheet."
        )
        raise Refused(Fault("location", message % {"most": MOST_PRINTED}))
    log_export(actor, "count sheets", file_format, site=site.code)
    blanks = ["taken_at", *_reading_headings(site), "method"]
    headings = ["reference", "vessel", "location", "product", "purpose", *blanks]
    listed = list(vessels.order_by(*StocktakeListing.ordering).values_list("pk", "code", "location", "held"))
    references = _references(site, site.today(), listed)
    rows = [
        [references[pk], code, location, product, terms.STOCKTAKE, *[None] * len(blanks)]
        for pk, code, location, product in listed
    ]
    name = f"count-sheet-{site.code}-{site.today()}"
    if file_format != "pdf":
        return spreadsheet_response(name, file_format, Sheet(_("Count sheet"), headings, rows))
    document = Document(
        _("Count sheet"), subtitle=f"{site.code} · {site.name}, {site.today()}", landscape=True
    )
    document.paragraph(
        _("Write each reading as it is read. For an empty vessel, write “empty” under method."), small=True
    )
    # A second line in each row leaves room to write in.
    printed = [[*row[:4], *["\n"] * len(blanks)] for row in rows]
    document.table([h.replace("_", " ") for h in (*headings[:4], *blanks)], printed)
    document.signatures([_("Gauged by"), _("Witness"), _("Date")])
    return pdf_response(document.render(), name)


def _references(site: Site, day: date, vessels: list[tuple[Any, ...]]) -> dict[int, str]:
    """A second sheet of the same day, for vessels counted on the first, gets references of its own."""
    prefix, number = f"ST{day:%y%m%d}-", 1
    while True:
        named = {pk: prefix + code for pk, code, *_others in vessels}
        references = {
            pk: name if len(name) <= CODE_LENGTH else f"{prefix}#{pk}" for pk, name in named.items()
        }
        if not versions_of(site, references.values()).exists():
            return references
        number += 1
        prefix = f"ST{day:%y%m%d}.{number}-"


def _reading_headings(site: Site) -> Iterator[str]:
    """What the site's latest stocktakes and regauges read, in the units that they last used."""
    recent = Gauging.objects.filter(site=site, purpose__in=terms.COUNTING_PURPOSES).order_by("-taken_at")
    readings = Reading.objects.filter(gauging__in=list(recent.values_list("pk", flat=True)[:_RECENT]))
    times: Counter[tuple[int, str]] = Counter()
    units, instruments = {}, set()
    for gauging, quantity, unit, instrument in readings.order_by("gauging", "position").values_list(
        "gauging", "quantity", "unit", "instrument"
    ):
        times[gauging, quantity] += 1
        units[quantity] = unit
        if instrument:
            instruments.add(quantity)
    if not units:
        units, instruments = {name: QUANTITIES[name].units[0] for name in _USUAL}, set(_USUAL[:2])
    for quantity, unit in units.items():
        most = max((count for (_gauging, name), count in times.items() if name == quantity), default=1)
        for number in range(1, most + 1):
            yield f"{quantity}_{number} [{unit}]" if most > 1 else f"{quantity} [{unit}]"
        if quantity in instruments:
            yield f"{quantity}_instrument"
