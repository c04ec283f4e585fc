"""Splitting a stage into chunks, and doing one."""

from collections.abc import Sequence
from typing import Any

from django.db import connection
from django.db.models import F, QuerySet
from django.utils import timezone

from measurements.gauging.models import Gauging
from measurements.gauging.results import Computed, store_results
from measurements.ledger.canonical import encode
from measurements.ledger.copying import copy_rows, jsonb, rows_by_id
from measurements.recalculation import scopes
from measurements.recalculation.comparing import Finding, compare
from measurements.recalculation.models import Chunk, Difference, Run, Stage
from measurements.recalculation.tally import Tally

# Applying holds the ledger's head while it appends, and a new gauging waits for that.
SIZES = {Stage.REPORT: 2000, Stage.APPLIED: 250}

_SPLIT = """
    INSERT INTO recalculation_chunk (run_id, position, gaugings, size)
    SELECT %s, position, array_agg(member ORDER BY member), count(*)
    FROM (
        SELECT member, (row_number() OVER (ORDER BY member) - 1) / %s AS position FROM ({members}) AS members
    ) AS placed
    GROUP BY position
    RETURNING size
"""
# Not FOR UPDATE: that would also hold up the foreign keys of others, which are checked under the head's lock.
_LOCK = "SELECT id FROM gauging_gauging WHERE id = ANY({ids}) ORDER BY id FOR NO KEY UPDATE"
_COLUMNS = {
    **dict.fromkeys(("run_id", "gauging_id", "old_result_id", "new_result_id"), "int8"),
    **dict.fromkeys(("stage", "status", "stock", "before", "after"), "text"),
    **dict.fromkeys(("causes", "figures"), "jsonb"),
}


def split(run: Run) -> None:
    members: QuerySet[Any, Any] = (
        scopes.gaugings_in(run).values(member=F("pk"))
        if run.stage == Stage.REPORT
        else run.differences.filter(stage=Stage.REPORT).values(member=F("gauging"))
    )
    sql, parameters = members.query.sql_with_params()
    with connection.cursor() as cursor:
        cursor.execute(_SPLIT.format(members=sql), [run.pk, SIZES[run.stage], *parameters])
        run.size = sum(size for (size,) in cursor.fetchall())
    run.save(update_fields=["size"])


def do(chunk: Chunk, run: Run) -> None:
    """Call it inside `logged()`, with the chunk locked."""
    tally = _report(run, chunk.gaugings) if run.stage == Stage.REPORT else _apply(run, chunk.gaugings)
    Chunk.objects.filter(pk=chunk.pk).update(tally=tally.plain(), done_at=timezone.now())


def hold_off_applying(row: Gauging, **signal: Any) -> None:
    """A correction or a voiding takes turns with the chunk that would give the old version a result."""
    assert row.supersedes_id is not None
    rows_by_id(_LOCK, [row.supersedes_id])


def _report(run: Run, ids: Sequence[int]) -> Tally:
    current, findings = compare(ids)
    tally = _store(run, findings, [None] * len(findings))
    tally.add(examined=len(current), skipped=len(ids) - len(current))
    return tally


def _apply(run: Run, ids: Sequence[int]) -> Tally:
    # Whatever is read after this stays true until the commit, whoever else is applying or correcting.
    rows_by_id(_LOCK, ids)
    current, findings = compare(ids)
    rows = run.differences.filter(stage=Stage.REPORT, gauging__in=ids)
    reported = {
        gauging: figures
        for gauging, old_result, figures in rows.values_list("gauging", "old_result", "figures")
        if current.get(gauging) == old_result
    }
    findings = [finding for finding in findings if finding.gauging["id"] in reported]
    computed = [Computed(each.gauging, each.result, each.inputs, each.old["id"]) for each in findings]
    stored = store_results(computed, actor=run.applied_by, reason=f"Recalculation {run}: {run.reason}")
    tally = _store(run, findings, [result["id"] for result in stored])
    foreseen = sum(finding.figures == reported[finding.gauging["id"]] for finding in findings)
    tally.add(examined=len(reported), skipped=len(ids) - len(reported), unforeseen=len(reported) - foreseen)
    return tally


def _store(run: Run, findings: Sequence[Finding], new_results: Sequence[int | None]) -> Tally:
    stage = str(run.stage)
    rows = [
        (
            *(run.pk, each.gauging["id"], each.old["id"], new_result),
            *(stage, each.result.status, each.stock, each.before, each.after),
            *(jsonb(encode(each.causes)), jsonb(encode(each.figures))),
        )
        for each, new_result in zip(findings, new_results, strict=True)
    ]
    if rows:
        copy_rows(Difference, _COLUMNS, rows)
    tally = Tally(changed=len(findings), failed=sum(bool(each.result.problems) for each in findings))
    for each in findings:
        if each.stock:
            tally.add(**{f"{each.stock}_before": each.before, f"{each.stock}_after": each.after})
    return tally
