"""Recomputing every result of a pack from its raw readings."""

from django.utils.translation import gettext as _

from calculations import engine, inputs
from calculations.catalogue import PROCEDURES
from calculations.results import Problem, Result
from measurements.gauging.replay import Assembler
from measurements.inspection.packs.circumstances import Circumstances
from measurements.inspection.packs.findings import Findings
from measurements.inspection.packs.layout import CERTIFICATES, Record, references
from measurements.inspection.packs.shelf import DATED, MALFORMED, Shelf, Shown

_BATCH_BYTES = 4 * 1024**2
_BORROWED = ("site", "reference", "day", "vessel_id")
_FIGURES = ("method", "method_version", "values", "declared", "series", "uncertainty")


def replay_results(shelf: Shelf, findings: Findings) -> None:
    circumstances, batch = Circumstances(shelf, findings), Batch(shelf, findings)
    for gauging in shelf.of_kind("gauging"):
        try:
            circumstances.check_day(gauging, "taken_at")
            earlier = None
            for result in shelf.belonging("result", gauging.record["id"]):
                if result.record["supersedes"] != earlier or any(
                    result.record[key] != gauging.record[key] for key in _BORROWED
                ):
                    message = _("%(entry)s does not follow on from its gauging and that gauging's results.")
                    findings.fault(message, entry=result)
                circumstances.check_inputs(result, gauging.record)
                batch.add(result, gauging)
                earlier = result.record["id"]
            if earlier is None and not gauging.record["voided"]:
                findings.remark(_("%(entry)s had no result yet."), entry=gauging)
        except MALFORMED:
            findings.fault(_("%(entry)s or one of its results is malformed."), entry=gauging)
        if batch.size > _BATCH_BYTES:
            batch.replay()
            batch = Batch(shelf, findings)
    batch.replay()
    if overtaken := findings.counts["overtaken"]:
        message = _("Inputs of results that miss a change made just before them: %(count)d. See the notes.")
        findings.caution(message, count=overtaken)
    for kind in sorted(DATED.keys() - {"gauging"}):
        for each in shelf.of_kind(kind):
            circumstances.check_day(each, DATED[kind])


class Batch:
    """Results that go to the engine together, with the certificates that they need."""

    def __init__(self, shelf: Shelf, findings: Findings) -> None:
        self._shelf, self._findings = shelf, findings
        self._certificates: dict[str, dict[int, Record]] = {kind: {} for kind in CERTIFICATES}
        self._assembler = Assembler(self._certificates["calibration"], self._certificates["capacity_table"])
        self._waiting: list[tuple[Shown, inputs.Gauging]] = []
        self.size = 0

    def add(self, result: Shown, gauging: Shown) -> None:
        record = result.record
        version = record["method_version"] or None
        if version and (record["method"], version) not in PROCEDURES:
            message = _("%(entry)s is by method %(name)s, version %(version)s, which this release lacks.")
            self._findings.fault(message, entry=result, name=record["method"], version=version)
            return
        for kind, pk in references("result", record):
            if kind in CERTIFICATES and pk not in self._certificates[kind]:
                if (certificate := self._shelf.find(kind, pk)) is None:
                    self._findings.fault(_("%(entry)s cannot be recomputed from the pack."), entry=result)
                    return
                self._certificates[kind][pk] = certificate.record
                self.size += certificate.size
        self._waiting.append((result, self._assembler.gauging(gauging.record, record["inputs"], version)))
        self.size += result.size + gauging.size

    def replay(self) -> None:
        self._replay(self._waiting)

    def _replay(self, waiting: list[tuple[Shown, inputs.Gauging]]) -> None:
        try:
            answers = engine.calculate([gauging for _result, gauging in waiting])
            differences = [
                _difference(w[0].record, answer) for w, answer in zip(waiting, answers, strict=True)
            ]
        except MALFORMED:
            if len(waiting) == 1:
                self._findings.fault(_("%(entry)s cannot be recomputed from the pack."), entry=waiting[0][0])
            else:
                self._replay(waiting[: len(waiting) // 2])
                self._replay(waiting[len(waiting) // 2 :])
            return
        self._findings.counts["results"] += len(waiting)
        for (result, _gauging), difference in zip(waiting, differences, strict=True):
            if difference:
                message = _("%(entry)s does not follow from its readings: %(difference)s.")
                self._findings.fault(message, entry=result, difference=difference)


def _difference(record: Record, replayed: Result) -> str:
    """Empty where the stored result stands."""
    failures = [Problem("", flag["message"]) for flag in record["flags"] if flag["code"] == "not_calculable"]
    flags = [flag for flag in record["flags"] if flag["code"] != "not_calculable"]
    stored = Result(**{key: record[key] for key in _FIGURES}, flags=flags, problems=failures)
    if engine.agrees(stored, replayed) and record["status"] == replayed.status:
        return ""
    if replayed.problems:
        return replayed.problems[0].message.rstrip(".")
    for prefix, old, new in (
        ("declared ", stored.declared, replayed.declared),
        ("", stored.values, replayed.values),
    ):
        for name in {**old, **new}:
            if old.get(name) != new.get(name):
                names = {"name": prefix + name, "stored": old.get(name), "found": new.get(name)}
                return _("%(name)s is stated as %(stored)s, and comes to %(found)s") % names
    return _("its method, status, flags, series or uncertainty differ")
