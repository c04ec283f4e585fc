"""The sheet that an inspector walks the warehouse with. It has no book figure, so the count is blind."""

from django.http import HttpResponseBase
from django.utils.translation import gettext as _

from measurements.access import Actor
from measurements.language import in_english
from measurements.stock.reports.files import require_format
from measurements.visits.models import Visit
from measurements.web.pdf import Document, pdf_response
from measurements.web.spreadsheets import Sheet, log_export, spreadsheet_response


@in_english()
def count_sheet(actor: Actor, visit: Visit, file_format: str) -> HttpResponseBase:
    """In the order of the racks."""
    require_format(file_format)
    site = visit.site
    drawn = site.vessels.filter(code__in=[each["vessel"] for each in visit.sample]).order_by(
        "location", "code"
    )
    named = drawn.values_list("location", "code", "holding__product")
    to_write = [
        _("Time"),
        _("Dip or gross"),
        _("Tare"),
        _("Strength as read"),
        _("Temperature"),
        _("Not found"),
    ]
    headings, name = [_("Location"), _("Vessel"), _("Product"), *to_write], f"visit-{site.code}-{visit.day}"
    log_export(actor, "count sheets", file_format, site=site.code, filters={"visit": str(visit.pk)})
    if file_format != "pdf":
        rows = ([*each, *[None] * len(to_write)] for each in named)
        return spreadsheet_response(name, file_format, Sheet(_("Count sheet"), headings, rows))
    document = Document(
        _("Inspector's count sheet"), subtitle=f"{site.code} · {site.name}, {visit.day}", landscape=True
    )
    document.facts(
        [(_("Seed"), visit.seed), (_("Draws"), visit.draws), (_("Ledger entries"), visit.ledger_size)],
        across=3,
    )
    # A second line in each row leaves room to write in.
    document.table(headings, ([*each, *["\n"] * len(to_write)] for each in named))
    document.signatures([_("Inspector"), _("For the warehouse"), _("Date")])
    return pdf_response(document.render(), name)
