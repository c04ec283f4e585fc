"""Headings with two meanings: what the first rows come to under each, for the user to choose."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO, Any

from measurements.sheets.importing.trials import Trials
from measurements.sheets.models import Import
from measurements.sheets.options import overlaid, profile_of
from measurements.sheets.reading.gaugings import GaugingSheet
from measurements.sheets.reading.meanings import Question
from measurements.sheets.reading.refusals import Remark, SheetError
from measurements.sheets.reading.units import GALLONS

_ROWS = 3


def about_gallons(remarks: Iterable[Remark]) -> list[Question]:
    column = next((remark.column for remark in remarks if remark.option == "gallon"), None)
    answers = {unit: {"gallon": name} for name, unit in GALLONS.items()}
    return [] if column is None else [Question(column, answers)]


def worked_out(job: Import, stream: IO[bytes], questions: Iterable[Question]) -> list[dict[str, Any]]:
    # The first rows alone may not show what the whole file did.
    mark = job.understood.get("settings", {}).get("decimal_mark")
    options = {**job.options, "decimal_mark": mark} if mark else job.options
    if left_out := job.understood.get("left_out"):
        options = overlaid(options, {"columns": dict.fromkeys(left_out, "")})
    return [
        {
            "column": question.column,
            "binding": question.binding,
            "answers": [
                {
                    "meaning": meaning,
                    "options": dict(answer),
                    "assumed": meaning == question.assumed,
                    "sample": list(islice(_sample(job, stream, overlaid(options, answer)), _ROWS)),
                }
                for meaning, answer in question.answers.items()
            ],
        }
        for question in questions
    ]


def _sample(job: Import, stream: IO[bytes], options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    trials = Trials(job.site)
    try:
        sheet = GaugingSheet(
            stream,
            profile_of(options),
            zone=job.site.zone,
            makes_references=True,
            site=job.site.code,
            table_of=trials.table_of,
            first_rows=True,
        )
    except SheetError as error:
        yield {"line": None, "label": "", "refusal": error.refusals[0].cause}
        return
    drafts = list(islice((draft for draft in sheet if draft.readings and not draft.passed_over), _ROWS))
    for draft, (result, _) in zip(drafts, trials.results(drafts), strict=True):
        row = {"line": draft.line, "label": sheet.label(draft)}
        unread = [each.cause for each in draft.refusals if each.column not in sheet.about_time]
        if causes := unread + [problem.message for problem in result.problems]:
            yield row | {"refusal": causes[0]}
        else:
            yield row | {"method": result.method, "values": result.values, "declared": result.declared}
