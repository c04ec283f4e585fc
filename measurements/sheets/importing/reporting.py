"""What came of an import, in words and as a file."""

from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from pathlib import PurePath
from typing import Any

from django.http import StreamingHttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from measurements.language import in_english
from measurements.sheets.models import DifferingRow, Import, RemarkedRow
from measurements.sheets.reading.comparison import Compared
from measurements.sheets.reading.refusals import Notice, Refusal
from measurements.web.exporting import in_order
from measurements.web.spreadsheets import Sheet, spreadsheet_response


def summary(job: Import) -> str:
    recording = job.state in (Import.State.RECORDING, Import.State.RECORDED)
    if job.state == Import.State.STOPPED:
        return _("Stopped. Rows recorded so far: %(count)d.") % {"count": job.recorded}
    if job.state == Import.State.UNREADABLE:
        return _("The file cannot be read. Nothing was recorded.")
    new, repeated, passed_over, refused = job.new, job.repeated, job.passed_over, job.refused
    recorded = ngettext("%(count)s recorded", "%(count)s recorded", new)
    parts = [
        (recorded if recording else ngettext("%(count)s new", "%(count)s new", new), new),
        (
            ngettext(
                "%(count)s repeated, so not recorded again",
                "%(count)s repeated, so not recorded again",
                repeated,
            ),
            repeated,
        ),
        (ngettext("%(count)s passed over", "%(count)s passed over", passed_over), passed_over),
        (ngettext("%(count)s refused", "%(count)s refused", refused), refused),
    ]
    counts = "; ".join(
        text % {"count": f"{count:,}"} for n, (text, count) in enumerate(parts) if count or not n
    )
    return _("Rows: %(counts)s.") % {"counts": counts}


def described(remark: Mapping[str, Any], spell: Callable[[str], str] = str, *, notice: bool = False) -> str:
    return (Notice if notice else Refusal)(**remark).describe(spell)


def remarked_rows(job: Import, *, refused: bool) -> Iterator[RemarkedRow]:
    return in_order(job.remarked.filter(refused=refused), ["line", "id"])


def refused_sheet(job: Import) -> Sheet:
    """The refused rows with their causes. Those of a gauging sheet can be mended and imported as they are."""
    headings = job.understood.get("handed_back") or []

    def cells(row: RemarkedRow) -> list[Any]:
        own = [Decimal(cell[0]) if isinstance(cell, list) else cell for cell in row.cells]
        causes = " ".join(described({**remark, "line": None}) for remark in row.remarks)
        return [row.line, causes, *((own or [""] * len(headings)) if headings else [row.label])]

    rows = map(cells, remarked_rows(job, refused=True))
    return Sheet(_("Refused rows"), ["refused_line", "refused_because", *(headings or ["code"])], rows)


@in_english()
def handed_back(job: Import, file_format: str) -> StreamingHttpResponse:
    return spreadsheet_response(f"{PurePath(job.name).stem}-refused", file_format, refused_sheet(job))


def differences(job: Import) -> Iterator[tuple[DifferingRow, Compared]]:
    return (
        (row, Compared(**each))
        for row in in_order(job.differing.all(), ["line", "id"])
        for each in row.figures
    )


@in_english()
def compared(job: Import, file_format: str) -> StreamingHttpResponse:
    rows = (
        [
            row.line,
            row.label,
            each.column,
            each.unit,
            *map(Decimal, (each.theirs, each.ours, each.difference)),
        ]
        for row, each in differences(job)
    )
    headings = ["line", "reference", "column", "unit", "sheet", "calculated", "difference"]
    sheet = Sheet(_("Rows that differ"), headings, rows)
    return spreadsheet_response(f"{PurePath(job.name).stem}-differences", file_format, sheet)
