"""A sheet of gaugings, judged and recorded on the bulk path."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import IO, Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from measurements.access import Actor
from measurements.gauging.drafts import Examined, examine
from measurements.gauging.models import Gauging
from measurements.gauging.recording import record_gaugings
from measurements.refusals import Fault
from measurements.sheets.importing.trials import NO_TIME, Trials, gauging_draft
from measurements.sheets.importing.verdicts import (
    SAMPLE_ROWS,
    Difference,
    Verdict,
    of_other_site,
    understood_of,
)
from measurements.sheets.models import Import, ImportedRows
from measurements.sheets.options import profile_of
from measurements.sheets.reading import handing_back
from measurements.sheets.reading.cells import trim
from measurements.sheets.reading.comparison import Compared, Comparison
from measurements.sheets.reading.gaugings import Draft, GaugingSheet, remedy
from measurements.sheets.reading.loose import Tried
from measurements.sheets.reading.profiles import Profile
from measurements.sheets.reading.refusals import Notice, Refusal, quote

BATCH_ROWS = 1_000
"""The ledger's head is locked while one batch's entries are appended, so this bounds others' wait."""
_BATCH_READINGS = 20_000

_PASSED_OVER = {
    "unfilled": gettext_lazy("The row has no readings."),
    "superseded": gettext_lazy("This version was superseded."),
    "voided": gettext_lazy("This gauging was voided."),
}
_COMPARED = ("rows", "differing", "provisional")
_READING = re.compile(r"readings\[(\d+)\]\.?(\w*)")


class GaugingSource:
    def __init__(self, job: Import, stream: IO[bytes], profile: Profile | None = None) -> None:
        self._site = job.site
        self._own_clock = job.options.get("time_zone", "")
        self._trials = Trials(job.site)
        self._sheet = sheet = GaugingSheet(
            stream,
            profile or profile_of(job.options),
            zone=job.site.zone,
            makes_references=True,
            site=job.site.code,
            table_of=self._trials.table_of,
        )
        self.table, self.questions = sheet.table, sheet.questions
        self._comparison, self._compared = Comparison(sheet), Counter[str]()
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
                # Work goes on from a line, so the blocks of one line stay in one batch.
                if (len(batch) >= BATCH_ROWS or readings > _BATCH_READINGS) and draft.line != batch[-1].line:
                    yield batch
                    batch, readings = [], 0
                batch.append(draft)
                readings += len(draft.readings)
        if batch:
            yield batch

    def tried(self, lines: Collection[int]) -> Tried:
        drafts = [draft for draft in self._sheet.at(lines) if not draft.passed_over]
        for draft in drafts:
            draft.refusals += self._own_refusals(draft, {}) if draft.split else []
        sound = [draft for draft in drafts if not draft.refusals]
        for draft, each in zip(sound, examine(self._site, list(map(gauging_draft, sound))), strict=True):
            draft.refusals += (
                [self._refusal(draft, fault) for fault in each.refusal.faults] if each.refusal else []
            )
        # Of two rows with one reference, neither has the better claim to it.
        repeated = {draft.repeats_line: draft.refusals[0] for draft in drafts if draft.differs}
        return {draft.line: next(iter(draft.refusals), repeated.get(draft.line)) for draft in drafts}

    def judge(self, batch: Sequence[Draft], recorder: Actor | None) -> list[Verdict]:
        read_before = self._lines_recorded_before(batch)
        sound, faulty = [], []
        for draft in batch:
            if draft.split and not draft.passed_over:
                whole = all(refusal.column in self._sheet.about_time for refusal in draft.refusals)
                draft.refusals += self._own_refusals(draft, read_before)
                if not draft.refusals and draft.repeats_line is None:
                    sound.append(draft)
                elif draft.refusals and whole:
                    faulty.append(draft)
        drafts = list(map(gauging_draft, sound))
        if recorder is None:
            examined = examine(self._site, drafts)
        else:
            examined = record_gaugings(
                actor=recorder, site=self._site.code, drafts=drafts, good_ones_only=True
            )
        outcomes = {id(draft): each for draft, each in zip(sound, examined, strict=True)}
        if faulty:
            # So that one pass names every cause, and mending one does not merely uncover the next.
            others = examine(self._site, list(map(gauging_draft, faulty)), against_the_record=False)
            outcomes.update((id(draft), each) for draft, each in zip(faulty, others, strict=True))
        compared = self._compare(sound + faulty, outcomes) if recorder is None and self._comparison else {}
        verdicts = []
        for draft in batch:
            own = [each._asdict() for each in compared.get(id(draft), ())]
            verdicts.append(verdict := self._verdict(draft, outcomes.get(id(draft)), own))
            if differing := [each for each in own if not each["agrees"]]:
                readings = [
                    {"quantity": r.quantity, "value": r.value, "unit": r.unit} for r in draft.readings
                ]
                verdict.difference = Difference(self._sheet.label(draft), differing, readings[:12])
        return verdicts

    def _compare(self, drafts: Sequence[Draft], outcomes: dict[int, Examined]) -> dict[int, list[Compared]]:
        """Rows that were recorded before, or cannot be yet, are compared as well as the new ones."""
        results = {
            id(d): (result, False) for d in drafts if d.taken_at and (result := outcomes[id(d)].result)
        }
        if others := [draft for draft in drafts if id(draft) not in results]:
            results.update(zip(map(id, others), self._trials.results(others), strict=True))
        compared = {}
        for draft in sorted(drafts, key=lambda draft: draft.line):
            result, provisional = results[id(draft)]
            if not result.problems and (found := self._comparison.add(draft, result)):
                compared[id(draft)] = found
                differing = not all(each.agrees for each in found)
                self._compared.update(rows=1, differing=differing, provisional=provisional)
        summary = self._comparison.summary()
        if any(summary.values()):
            self.preview["comparison"] = summary | {name: self._compared[name] for name in _COMPARED}
        return compared

    def _lines_recorded_before(self, batch: Sequence[Draft]) -> dict[int, list[str]]:
        """The standing references under which this file's lines were recorded, where they now give others."""
        if not self._earlier:
            return {}
        earlier = ImportedRows.objects.filter(
            pk__in=self._earlier, first_line__lte=batch[-1].line, last_line__gte=batch[0].line
        )
        lines = {pk: line for rows in earlier for line, pk in rows.pairs()}
        references = dict(Gauging.objects.filter(pk__in=lines).values_list("reference", "pk"))
        later = self._site.gaugings.filter(reference__in=references, supersedes__isnull=False)
        voided = set(later.latest_versions().filter(voided=True).values_list("reference", flat=True))
        # In blocks side by side, one line gives several gaugings.
        now: dict[int, set[str]] = defaultdict(set)
        for draft in batch:
            now[draft.line].add(draft.reference)
        before = defaultdict(list)
        for reference, pk in references.items():
            if reference not in voided:
                before[lines[pk]].append(reference)
        return {line: known for line, known in before.items() if not now[line].issuperset(known)}

    def _own_refusals(self, draft: Draft, read_before: dict[int, list[str]]) -> list[Refusal]:
        causes = {}
        if draft.taken_at is None and not any(r.column in self._sheet.about_time for r in draft.refusals):
            causes["taken_at"] = _("The row has no date.")
        if draft.differs:
            message = _("Line %(line)d has the same reference, and says something else.")
            causes["reference"] = message % {"line": draft.repeats_line}
        elif draft.reference and draft.reference not in read_before.get(draft.line, [draft.reference]):
            message = _(
                "This line was recorded as “%(reference)s”, when the file was read with other options."
            )
            causes["reference"] = message % {"reference": read_before[draft.line][0]}
        return [self._refusal(draft, Fault(name, cause)) for name, cause in causes.items()]

    def _refusal(self, draft: Draft, fault: Fault) -> Refusal:
        if place := _READING.fullmatch(fault.field):
            reading = draft.readings[int(place[1])]
            column = reading.instrument_column if place[2] == "instrument" else reading.column
            return Refusal(str(fault.message), draft.line, column, remedy(fault.code))
        name = fault.field.rpartition(".")[2]
        fixable = name in ("taken_at", "vessel", "product") and name not in self._given
        return Refusal(str(fault.message), draft.line, self._sheet.heading(name), "fixed" if fixable else "")

    def _verdict(self, draft: Draft, examined: Examined | None, own: list[dict[str, Any]]) -> Verdict:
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
        self._show(draft, examined, own)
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
                Refusal(cause % {"zone": self._own_clock}, draft.line, self._sheet.about_time[0]),
            ]
        return Verdict(draft.line, "refused", draft.reference, refusals, cells)

    def _show(self, draft: Draft, examined: Examined, own: list[dict[str, Any]]) -> None:
        result = examined.result
        assert result is not None
        self.preview["flags"].update({flag["code"] for flag in result.flags})
        if len(self.preview["sample"]) < SAMPLE_ROWS:
            self.preview["sample"].append(
                {
                    "line": draft.line,
                    "reference": draft.reference,
                    "taken_at": self._site.local(draft.taken_at or NO_TIME).isoformat(),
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
                    "own": own,
                }
            )
