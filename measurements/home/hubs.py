"""The pages that lead to whatever the short menu leaves out."""

from functools import partial

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from measurements.web.pages import page
from measurements.web.site import HUBS, MenuItem, Section, actor_of, admin_page, hub_of, pages_for

_ABOUT = {
    "jobs_job_changelist": _("What was done on the floor, and the next job."),
    "gauging_gauging_add": _("Record one vessel's readings, by any method."),
    "gauging_gauging_changelist": _("Every set of readings, with its litres."),
    "stock_unbooked": _("Gaugings that still need their movement."),
    "stock_movement_add": _("Book a movement from gaugings that are already recorded."),
    "stock_movement_changelist": _("Everything that came, went or changed."),
    "sheets_import_changelist": _("Upload a spreadsheet or a certificate."),
    "approvals_proposal_changelist": _("Corrections that need a second person."),
    "recalculation_run_changelist": _("What a new certificate or table changes."),
    "recalculation_schedule_changelist": _("Recalculations that run by themselves."),
    "calculator": _("Convert a strength, dilute or blend."),
    "tables": _("Print the alcoholometric tables."),
    "stock_account": _("What came in, what left and what was lost."),
    "stock_holdings": _("What each vessel holds, and the cased goods."),
    "stock_casks": _("Age, owner, place and loss of each cask."),
    "stock_trace": _("Where a spirit came from, and where a lot went."),
    "stock_stocktake": _("What is still to count."),
    "stock_postings": _("The lines that make up the account."),
    "stock_closing_changelist": _("The statements as they were filed."),
    "stock_allowance_changelist": _("The losses that your authority allows."),
    "vessels_vessel_changelist": _("Vats, tanks and casks."),
    "vessels_capacitytable_changelist": _("Dip tables: litres at each level."),
    "instruments_instrument_changelist": _("What you read from, and when each falls due."),
    "instruments_calibration_changelist": _("The instruments' certificates."),
    "vessels_product_changelist": _("What the vessels hold."),
    "stock_packsize_changelist": _("Saved cases, such as 6 × 70 cl."),
    "parties_party_changelist": _("Owners, customers and carriers."),
    "sheets_profile_changelist": _("Saved ways of reading your spreadsheets."),
    "ledger_entry_changelist": _("Who did what, and when."),
    "findings": _("Where to look, in litres, largest first."),
    "exceptions": _("Every correction, late entry and flagged result."),
    "visits_visit_changelist": _("Draw a sample of vessels, and regauge them yourself."),
    "as_known": _("The records as they stood on an earlier day."),
    "inspection_pack": _("A period's records, for an inspector to check elsewhere."),
    "inspection_verification_changelist": _("Checks that no record was changed."),
    "downloads_download_changelist": _("Large packs and exports that you asked for."),
    "ledger_checkpoint_changelist": _("Signed proofs of the ledger."),
    "set_up": _("Add a site, products, vats and instruments from presets."),
    "sites_site_changelist": _("Time zone, rounding rules and methods."),
    "sites_user_changelist": _("Who may do what."),
    "sites_token_changelist": _("Keys for programs."),
    "mail": _("What was sent, and what waits."),
}


def _hub_page(request: HttpRequest, hub: MenuItem) -> HttpResponse:
    actor = actor_of(request)
    offered = pages_for(actor)
    sections = {
        section.value: [
            (item, link, _ABOUT.get(item.url_name)) for item, link in offered if item.section is section
        ]
        for section in Section
        if hub in (hub_of(section, actor), HUBS.get(section))
    }
    return page(request, "home/hub.html", hub.title, sections=list(sections.items()))


for _hub in HUBS.values():
    admin_page(f"{_hub.url_name}/", _hub.url_name)(partial(_hub_page, hub=_hub))
