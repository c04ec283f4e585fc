"""Computing stored gaugings again, and finding those that come out otherwise.

Nearly every gauging of a large run is unchanged, so the way to that answer is plain SQL, and reads no more
than it needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import orjson

from calculations import engine, results
from measurements.gauging import circumstances
from measurements.gauging.models import Result
from measurements.gauging.replay import figures
from measurements.gauging.stored import to_compute
from measurements.ledger.copying import collector_paused, rows_by_id
from measurements.ledger.records import Record
from measurements.recalculation.causes import Cause, causes, name_certificates
from measurements.recalculation.tally import STOCKS

_SUPERSEDED = "SELECT supersedes_id FROM gauging_gauging WHERE supersedes_id = ANY({ids})"
# A result supersedes only an earlier one, so the last of a gauging is its current one.
_CURRENT = """
    SELECT gauging_id, id,
        concat('[', "values", ',', declared, ',', series, ',', uncertainty, ',', flags, ']')
    FROM gauging_result
    WHERE id = ANY(ARRAY(
        SELECT max(id) FROM gauging_result WHERE gauging_id = ANY({ids}) GROUP BY gauging_id
    ))
"""
_BASIS = "SELECT id, status, method, method_version, inputs::text FROM gauging_result WHERE id = ANY({ids})"


@dataclass(slots=True)
class Finding:
    """A gauging, its current result as it is stored, and what the engine makes of it now."""

    gauging: Record
    old: Record
    result: results.Result
    inputs: Record
    causes: list[Cause]
    stock: str = ""
    before: str = ""
    after: str = ""

    @property
    def figures(self) -> Record:
        """What a reader is shown of the new result."""
        new = figures(self.result)
        shown = {name: new[name] for name in ("values", "declared", "flags")}
        return shown | {"expanded_uncertainty": self.result.uncertainty.get("expanded", {})}


@collector_paused()
def compare(ids: Sequence[int]) -> tuple[dict[int, int], list[Finding]]:
    """The current result's id for each gauging that stands and has one, and the gaugings that differ."""
    stored = {gauging: (pk, text) for gauging, pk, text in rows_by_id(_CURRENT, ids)}
    gaugings = to_compute(list(stored.keys() - {pk for (pk,) in rows_by_id(_SUPERSEDED, ids)}))
    findings = []
    for gauging, (result, inputs) in zip(gaugings, circumstances.compute(gaugings), strict=True):
        pk, text = stored[gauging["id"]]
        old = orjson.loads(text)
        flags = figures(result)["flags"] if result.problems else result.flags
        if old != [result.values, result.declared, result.series, result.uncertainty, flags]:
            names = ("values", "declared", "series", "uncertainty", "flags")
            findings.append(Finding(gauging, dict(zip(names, old, strict=True), id=pk), result, inputs, []))
    return {gauging["id"]: stored[gauging["id"]][0] for gauging in gaugings}, _explained(findings)


def _explained(findings: list[Finding]) -> list[Finding]:
    by_result = {finding.old["id"]: finding for finding in findings}
    for pk, status, method, version, inputs in rows_by_id(_BASIS, list(by_result)):
        finding = by_result[pk]
        finding.old.update(status=status, method=method, method_version=version, inputs=orjson.loads(inputs))
        new = {"inputs": finding.inputs, "method_version": finding.result.method_version}
        finding.causes = causes(finding.old, new)
    findings = [finding for finding in findings if not _only_last_bits(finding)]
    name_certificates([cause for finding in findings for cause in finding.causes])
    _weigh(findings)
    return findings


def _only_last_bits(finding: Finding) -> bool:
    """Workers on different processors must not take turns at superseding each other's results."""
    old = finding.old
    if finding.causes[0]["code"] != "unexplained":
        return False
    if old["status"] == Result.Status.FAILED:
        return bool(finding.result.problems)
    stored = Result(**{name: value for name, value in old.items() if name != "inputs"})
    return engine.agrees(stored.plain(), finding.result)


def _weigh(findings: list[Finding]) -> None:
    """Set what the accounts hold before and after. For a failed result they keep the last good one."""
    had_failed = [each.gauging["id"] for each in findings if each.old["status"] == Result.Status.FAILED]
    good = Result.objects.filter(gauging__in=had_failed).exclude(status=Result.Status.FAILED).order_by("pk")
    last_good: dict[int, Any] = {row["gauging"]: row for row in good.values("gauging", "values", "declared")}
    for finding in findings:
        old = last_good.get(finding.gauging["id"], finding.old)
        before = old["values"] | old["declared"]
        after = before if finding.result.problems else finding.result.values | finding.result.declared
        if stock := next((name for name in STOCKS if name in before or name in after), None):
            finding.stock, finding.before, finding.after = (
                stock,
                before.get(stock, "0"),
                after.get(stock, "0"),
            )
