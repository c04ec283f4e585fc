"""Any list, with its filters, as a file. The admin and the API both ask with `?export=csv` or `xlsx`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from django.contrib.auth import get_user_model
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone
from django.utils.text import capfirst, slugify
from django.utils.translation import gettext as _

from measurements import progress
from measurements.language import in_english
from measurements.refusals import Fault, Refused, refuse_any
from measurements.web.listing import Listing
from measurements.web.paging import page_of
from measurements.web.site import actor_of
from measurements.web.spreadsheets import FORMATS, Sheet, log_export, sheet_of, spreadsheet_response

PARAMETER = "export"
_PAGE = 1_000

LAYOUTS: dict[type[Listing], Callable[[QuerySet[Any]], Sheet]] = {}
"""For a list whose export is not simply its columns: makes the sheet from the filtered rows."""
INSTEAD: list[Callable[[HttpRequest, QuerySet[Any], str], HttpResponseBase | None]] = []
"""Each is given an accepted request, its rows and a title, and may answer in place of the file."""


def in_order(rows: QuerySet[Any], ordering: Sequence[str]) -> Iterator[Any]:
    """Every row, a page at a time, so that no transaction stays open while a slow client reads."""
    cursor: str | None = ""
    while cursor is not None:
        page = page_of(rows, ordering, cursor, _PAGE)
        yield from page.rows
        cursor = page.next


def asked_format(request: HttpRequest, default: str = "") -> str:
    file_format = request.GET.get(PARAMETER, default)
    if file_format not in FORMATS:
        raise Refused(Fault(PARAMETER, _("Give one of: %(choices)s.") % {"choices": ", ".join(FORMATS)}))
    return file_format


@in_english()
def export(
    request: HttpRequest, listing: type[Listing], rows: QuerySet[Any] | None = None
) -> HttpResponseBase:
    """`rows` are those that the user may see, where they are not all of `listing.visible`."""
    file_format, actor = asked_format(request), actor_of(request)
    filters = listing(request.GET, queryset=listing.visible(actor) if rows is None else rows, request=request)
    refuse_any(Fault(name, str(error)) for name, errors in filters.form.errors.items() for error in errors)
    chosen = filters.qs
    what = str(chosen.model._meta.verbose_name_plural)
    for offer in INSTEAD:
        if answer := offer(request, chosen, f"{capfirst(what)}, {file_format.upper()}"):
            return answer
    if listing in LAYOUTS:
        sheet = LAYOUTS[listing](chosen)
    else:
        sheet = sheet_of(capfirst(what), listing.columns, in_order(chosen, listing.ordering))
    sheet = replace(sheet, rows=progress.counted(progress.Stage.WRITING, sheet.rows, chosen.count))
    given = {
        name: str(value) for name, value in filters.form.cleaned_data.items() if value not in (None, "", [])
    }
    log_export(actor, what, file_format, site=_site(filters, given), filters=given)
    return spreadsheet_response(f"{slugify(what)}-{timezone.now():%Y-%m-%d}", file_format, sheet)


def _site(filters: Listing, given: dict[str, str]) -> str | None:
    """The one site that an export concerns. What a user typed labels an entry only if it names a site."""
    own = list((actor_of(filters.request).site_codes or {}).values())
    if len(own) == 1:
        return own[0]
    # A list of users finds those who cover all sites under any code.
    by_code = "site" in given and filters.qs.model is not get_user_model()
    return given["site"] if by_code and filters.qs.exists() else None
