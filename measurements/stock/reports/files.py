"""The statement as a file."""

from django.http import HttpResponseBase
from django.utils.translation import gettext as _

from measurements.access import Actor
from measurements.language import in_english
from measurements.refusals import Fault, Refused
from measurements.stock.closing import checkpoint_of
from measurements.stock.reports import tables
from measurements.stock.reports.account import Account
from measurements.web import spreadsheets
from measurements.web.exporting import PARAMETER
from measurements.web.pdf import Document, pdf_response
from measurements.web.spreadsheets import Sheet, log_export, spreadsheet_response

FORMATS = {**spreadsheets.FORMATS, "pdf": "application/pdf"}


def require_format(file_format: str) -> None:
    if file_format not in FORMATS:
        raise Refused(Fault(PARAMETER, _("Give one of: %(choices)s.") % {"choices": ", ".join(FORMATS)}))


@in_english()
def statement_file(actor: Actor, account: Account, file_format: str) -> HttpResponseBase:
    require_format(file_format)
    days = {"first_day": account.first_day.isoformat(), "last_day": account.last_day.isoformat()}
    log_export(actor, "accounts", file_format, site=account.site.code, filters=days | account.filters)
    name = "-".join(["statement", account.site.code, *days.values(), *account.filters.values()])
    if file_format == "pdf":
        return pdf_response(_printed_statement(account), name)
    sheets = [
        Sheet(
            table.title, [c.label for c in table.columns], [[cell for _c, cell in row] for row in table.rows]
        )
        for table in tables.tables(account)
    ]
    about = Sheet(_("Statement"), [_("What"), _("Value")], tables.facts(account))
    return spreadsheet_response(name, file_format, *sheets, about)


def _printed_statement(account: Account) -> bytes:
    period = f"{account.site.code}, {account.first_day} – {account.last_day}"
    document = Document(_("Excise account"), subtitle=period, footer=period, landscape=True)
    document.facts(tables.facts(account), across=3)
    for warning in tables.warnings(account):
        document.paragraph(warning)
    for table in tables.for_reading(account):
        document.listing(table)
    document.paragraph(tables.explanation(), small=True)
    if account.closing is not None and (checkpoint := checkpoint_of(account.closing)):
        document.heading(_("The checkpoint that covers this statement"))
        document.paragraph(checkpoint.note.strip(), small=True)
    document.signatures([_("Warehousekeeper"), _("Date")])
    return document.render()
