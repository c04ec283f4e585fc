"""A sheet of gaugings, judged and recorded on the bulk path."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import IO, Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from measurements.access import Actor
from measurements.gauging.drafts import Examined, GaugingDraft, ReadingDraft, examine
from measurements.gauging.models import Gauging
from measurements.gauging.recording import record_gaugings
from measurements.refusals import Fault
from measurements.sheets.importing.verdicts import SAMPLE_ROWS, Verdict, of_other_site, understood_of
from measurements.sheets.models import Import, ImportedRows
from measurements.sheets.options import profile_of
from measurements.sheets.reading import handing_back
from measurements.sheets.reading.cells import trim
from measurements.sheets.reading.gaugings import Draft, GaugingSheet
from measurements.sheets.reading.headings import heading_key
from measurements.sheets.reading.refusals import Notice, Refusal, quote

BATCH_ROWS = 1_000
"""The ledger's head is locked while one batch's entries are appended, so this bounds others' wait."""
_BATCH_READINGS = 20_000

_PURPOSES = {
    heading_key(str(spelling)): value
    for value, label in Gauging.Purpose.choices
    for spelling in (value, label)
}
_PASSED_OVER = {
    "unfilled": gettext_lazy("The row has no readings."),
    "superseded": gettext_lazy("This version was superseded."),
    "voided": gettext_lazy("This gauging was voided."),
}
_NO_TIME = datetime.fromisoformat("2000-01-01T00:00Z")
_READING = re.compile(r"readings\[(\d+)\]\.?(\w*)")


class GaugingSource:
    def __init__(self, job: Import, stream: IO[bytes]) -> None:
        self._site = job.site
        self._own_clock = job.options.get("time_zone", "")
        self._sheet = sheet = GaugingSheet(
            stream, profile_of(job.options), zone=job.site.zone, makes_references=True, site=job.site.code
        )
        self.row_count = sheet.row_count
        self.understood = understood_of(sheet.table, sheet.columns, sheet.notices)
        self.understood.settings["time_zone"] = self._own_clock or job.site.time_zone
        self.understood.handed_back = handing_back.headings(sheet)
        self._given = {column.field.name for column in sheet.columns}
        self.preview: dict[str, Any] = {"sample": [], "flags": Counter()}
        same_file = ImportedRows.objects.filter(
            file__site=job.site, file__kind=job.kind, file__sha256=job.sha256
        )
        self._earlier = [
            rows.pk
            for rows in same_file.exclude(file=job.original).select_related("file").defer("runs")
            if rows.file.settings.get("sheet") == self.understood.settings.get("sheet")
        ]

    def batches(self, after_line: int) -> Iterator[Sequence[Draft]]:
        batch: list[Draft] = []
        readings = 0
        for draft in self._sheet:
            if draft.line > after_line:
                batch.append(draft)
                readings += len(draft.readings)
                if len(batch) == BATCH_ROWS or readings > _BATCH_READINGS:
                    yield batch
                    batch, readings = [], 0
        if batch:
            yield batch

    def judge(self, batch: Sequence[Draft], recorder: Actor | None) -> list[Verdict]:
        read_before = self._lines_recorded_before(batch)
        sound, faulty = [], []
        for draft in batch:
            if draft.split and not draft.passed_over:
                whole = all(refusal.column in self._about_time for refusal in draft.refusals)
                draft.refusals += self._own_refusals(draft, read_before)
                if not draft.refusals and draft.repeats_line is None:
                    sound.append(draft)
                elif draft.refusals and whole:
                    faulty.append(draft)
        drafts = list(map(_gauging, sound))
        if recorder is None:
            examined = examine(self._site, drafts)
        else:
            examined = record_gaugings(
                actor=recorder, site=self._site.code, drafts=drafts, good_ones_only=True
            )
        outcomes = {draft.line: each for draft, each in zip(sound, examined, strict=True)}
        if faulty:
            # So that one pass names every cause, and mending one does not merely uncover the next.
            others = examine(self._site, list(map(_gauging, faulty)), against_the_record=False)
            outcomes.update((draft.line, each) for draft, each in zip(faulty, others, strict=True))
        return [self._verdict(draft, outcomes.get(draft.line)) for draft in batch]

    @property
    def _about_time(self) -> tuple[str, str]:
        return self._sheet.heading("taken_at"), self._sheet.heading("time")

    def _lines_recorded_before(self, batch: Sequence[Draft]) -> dict[int, str]:
        """The references under which an earlier import of this file recorded these lines, unless voided."""
        if not self._earlier:
            return {}
        earlier = ImportedRows.objects.filter(
            pk__in=self._earlier, first_line__lte=batch[-1].line, last_line__gte=batch[0].line
        )
        lines = {pk: line for rows in earlier for line, pk in rows.pairs()}
        references = dict(Gauging.objects.filter(pk__in=lines).values_list("reference", "pk"))
        later = self._site.gaugings.filter(reference__in=references, supersedes__isnull=False)
        voided = set(later.latest_versions().filter(voided=True).values_list("reference", flat=True))
        return {lines[pk]: reference for reference, pk in references.items() if reference not in voided}

    def _own_refusals(self, draft: Draft, read_before: dict[int, str]) -> list[Refusal]:
        causes = {}
        if draft.taken_at is None and not any(r.column in self._about_time for r in draft.refusals):
            causes["taken_at"] = _("The row has no date.")
        if draft.differs:
            message = _("Line %(line)d has the same reference, and says something else.")
            causes["reference"] = message % {"line": draft.repeats_line}
        elif draft.reference and read_before.get(draft.line, draft.reference) != draft.reference:
            message = _(
                "This line was recorded as “%(reference)s”, when the file was read with other options."
            )
            causes["reference"] = message % {"reference": read_before[draft.line]}
        return [self._refusal(draft, Fault(name, cause)) for name, cause in causes.items()]

    def _refusal(self, draft: Draft, fault: Fault) -> Refusal:
        if place := _READING.fullmatch(fault.field):
            reading = draft.readings[int(place[1])]
            column = reading.instrument_column if place[2] == "instrument" else reading.column
            return Refusal(str(fault.message), draft.line, column)
        name = fault.field.rpartition(".")[2]
        fixable = name in ("taken_at", "vessel", "product") and name not in self._given
        return Refusal(str(fault.message), draft.line, self._sheet.heading(name), "fixed" if fixable else "")

    def _verdict(self, draft: Draft, examined: Examined | None) -> Verdict:
        if draft.other_site:
            return of_other_site(draft.line, draft.reference or draft.vessel, draft.other_site)
        if draft.passed_over:
            notice = Notice(str(_PASSED_OVER[draft.passed_over]), draft.line)
            return Verdict(draft.line, "passed_over", draft.reference or draft.vessel, [notice])
        if examined is not None and examined.refusal is not None:
            draft.refusals += [self._refusal(draft, fault) for fault in examined.refusal.faults]
        if draft.refusals:
            return self._refused(draft)
        if examined is None or not examined.is_new:
            return Verdict(draft.line, "repeated")
        self._show(draft, examined)
        return Verdict(draft.line, "new", record_id=examined.record["id"])

    def _refused(self, draft: Draft) -> Verdict:
        refusals = draft.refusals
        cells: Sequence[str | Decimal] | None = handing_back.cells(self._sheet, draft)
        if cells is None:
            cells, held = [], " | ".join(quote(trim(cell)) for cell in draft.cells[:50] if trim(cell))
            if held:
                refusals = [
                    replace(r, cause=_("%(cause)s It holds %(held)s.") % {"cause": r.cause, "held": held})
                    for r in refusals
                ]
        elif self._own_clock and draft.taken_at is None:
            cause = _("Write the mended time with its offset from UTC: this file's clock keeps %(zone)s.")
            refusals = [
                *refusals,
                Refusal(cause % {"zone": self._own_clock}, draft.line, self._about_time[0]),
            ]
        return Verdict(draft.line, "refused", draft.reference, refusals, cells)

    def _show(self, draft: Draft, examined: Examined) -> None:
        result = examined.result
        assert result is not None
        self.preview["flags"].update({flag["code"] for flag in result.flags})
        if len(self.preview["sample"]) < SAMPLE_ROWS:
            self.preview["sample"].append(
                {
                    "line": draft.line,
                    "reference": draft.reference,
                    "taken_at": self._site.local(draft.taken_at or _NO_TIME).isoformat(),
                    "vessel": draft.vessel,
                    "product": draft.product,
                    "readings": [
                        {key: reading[key] for key in ("quantity", "value", "unit", "instrument")}
                        for reading in examined.record["readings"]
                    ],
                    "method": result.method,
                    "values": result.values,
                    "declared": result.declared,
                    "flags": result.flags,
                }
            )


def _gauging(draft: Draft) -> GaugingDraft:
    purpose = draft.purpose or Gauging.Purpose.CHECK.value
    return GaugingDraft(
        draft.reference or "-",
        draft.vessel,
        draft.product,
        draft.taken_at or _NO_TIME,
        [ReadingDraft(each.quantity, each.value, each.unit, each.instrument) for each in draft.readings],
        _PURPOSES.get(purpose) or _PURPOSES.get(heading_key(purpose), purpose),
        draft.method,
        draft.options,
        draft.witness,
        draft.seals,
        draft.note,
    )
