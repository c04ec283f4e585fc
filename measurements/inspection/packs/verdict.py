"""What a check proved, in words, with the figures that it recomputed."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from measurements.inspection.packs.findings import Closed, Findings, printable
from measurements.inspection.packs.kept import Held
from measurements.inspection.packs.layout import Record
from measurements.inspection.packs.vouchers import outside_coverage, outside_proof
from measurements.ledger.notes import encoded
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.statement import across_the_boundary

SOUND, CONSISTENT, FAILS = "sound", "consistent", "fails"

_MOST_SITES = 20
_MOST_FINDINGS = 20
_COLUMNS = ("opening", "in", "out", "losses", "gains", "adjustments", "closing")


def outcome(findings: Findings, held: Held) -> str:
    if findings.faults:
        return FAILS
    counts = findings.counts
    # All that the inspector knew is out of sight, which is just how a replayed history looks.
    blind = counts["hidden"] and findings.agreeing_checkpoints and not counts["covered"]
    return SOUND if held.keys and not blind and not counts["left_out"] else CONSISTENT


def told(findings: Findings, held: Held, *, all_findings: bool = False) -> Iterator[str]:
    """The lines that `verify_pack` prints."""
    yield from map(printable, _heading(findings, held))
    yield from (f"Note: {remark}" for remark in findings.remarks)
    if more := findings.counts["remarks"] - len(findings.remarks):
        yield f"Note: there are {more} more notes."
    if not findings.faults:
        yield from map(printable, _proved(findings, held, None if all_findings else _MOST_FINDINGS))
    yield from (f"CAUTION: {caution}" for caution in findings.cautions)
    yield from (f"FAULT: {fault}" for fault in findings.faults)
    if not findings.faults:
        sound = outcome(findings, held) == SOUND
        yield "The pack is sound." if sound else "The pack is consistent in itself."


def _heading(findings: Findings, held: Held) -> Iterator[str]:
    if scope := findings.scope:
        place = "all sites" if scope.site is None else f"site {scope.site}"
        yield f"Pack of {place}, {scope.first_day} to {scope.last_day}"
    if head := findings.checkpoint:
        yield f"Checkpoint: {head.size} entries of {head.origin}, root {encoded(head.root)}"
    if findings.key:
        yield f"Key's fingerprint (SHA-256): {findings.key.fingerprint}"
        if findings.key_is_trusted:
            yield "It is a key that you gave, or was handed over to or from one."
        elif not held.keys:
            yield (
                "No trusted key was given, so this does not show who made the pack: anybody can sign one "
                "with a key of their own. Compare the fingerprint with one that you hold, or give --key."
            )
    for own in findings.agreeing_checkpoints:
        yield f"Your checkpoint of {own.size} entries is of the same history."


def _proved(findings: Findings, held: Held, most: int | None) -> Iterator[str]:
    counts = findings.counts
    yield f"Checked: {_counted(counts, 'envelopes', 'records', 'attachments')}, and the schedules."
    yield f"Recomputed: {_counted(counts, 'results', 'statements')}."
    yield "Nothing compares report.pdf with the records. Take the figures from here."
    yield ""
    for closed in findings.closings:
        if closed.statement is not None:
            yield from _statement(closed, closed.statement, findings)
            yield from outside_proof(closed, findings)
            yield ""
    if not counts["statements"]:
        yield "No closed period ends within these days, so there is no statement to recompute."
    yield from _at_stake(findings, most)
    if others := len(findings.closings) - counts["statements"]:
        yield f"Closings of other periods, checked as a chain but not recomputed: {others}."
    yield from findings.visits
    yield from _coverage(findings, held)
    yield from outside_coverage(findings, held)
    yield from _unseen(findings)


def _at_stake(findings: Findings, most: int | None) -> Iterator[str]:
    for site, found in findings.at_stake.items():
        yield f"Findings of {site}, largest first: {len(found) or 'none'}."
        for each in found[:most]:
            entries = ", ".join(str(evidence.entry) for evidence in each.evidence)
            yield f"  {terms.written(each.amount)} {each.unit}  {each.code}  {each.id}  (entries {entries})"
            yield f"    {each.sentence}"
            for answer in each.answers:
                then = f", when it was {answer['amount']} {each.unit}" * each.has_changed_since(answer)
                yield f"    Answered by {answer['recorded_by']}{then}: {answer['text']}"
        if most is not None and len(found) > most:
            yield f"  Give --all-findings for the other {len(found) - most}."
        yield ""


def _coverage(findings: Findings, held: Held) -> Iterator[str]:
    covered, records = findings.counts["covered"], findings.counts["records"]
    if findings.agreeing_checkpoint is None:
        yield (
            "No checkpoint of yours was compared, so whoever holds the key could have rewritten any record. "
            "Give --checkpoint."
        )
    elif covered == records:
        yield f"Your checkpoint covers all {records} records shown: none has changed since you took it."
    elif covered:
        yield (
            f"Your checkpoint covers {covered} of the {records} records shown. "
            f"For the other {records - covered} you have only the word of whoever holds the key."
        )
    else:
        yield (
            f"Your checkpoint covers none of the {records} records shown. "
            "You have only the word of whoever holds the key."
        )
    if held.taken_on:
        yield f"The entries' times agree with your having taken it on {held.taken_on}."
    elif findings.agreeing_checkpoint and covered < records:
        yield "Give --taken-on, to check that they were not dated back to before you took it."


def _unseen(findings: Findings) -> Iterator[str]:
    counts, whole = findings.counts, findings.scope is not None and findings.scope.format > 1
    if hidden := counts["hidden"]:
        yield f"Entries hidden in hashes: {hidden}. They could hold another history of this site."
    else:
        yield "No entry is hidden."
    if withheld := counts["withheld"]:
        whose = " None is labelled as this site's." if whole else ""
        yield f"Entries shown by their envelope alone: {withheld}.{whose}"
    if sites := sorted(findings.other_sites):
        more = f", and {len(sites) - _MOST_SITES} more" if len(sites) > _MOST_SITES else ""
        yield f"Other sites on this ledger: {', '.join(sites[:_MOST_SITES])}{more}."
    if not whole and (hidden or withheld):
        yield "The pack is in format 1, which cannot prove that nothing is left out. Ask for format 2."


def _statement(closed: Closed, statement: Record, findings: Findings) -> Iterator[str]:
    yield f"Statement of {closed.site}, {closed.first_day} to {closed.last_day}, as recomputed:"
    lines = statement["lines"]
    yield from _amounts(
        "Released for consumption", lines, [across_the_boundary(n)["released"] for n in lines]
    )
    late = [terms.written(-_released(line["adjusted"])) for line in lines]
    yield from _amounts("Released in earlier periods, as adjusted", lines, late, always=False)
    yield from _amounts("Chargeable losses", lines, [line["chargeable"] for line in lines])
    adjusted = [line["chargeable_adjustment"] for line in lines]
    yield from _amounts("Chargeable in earlier periods, as adjusted", lines, adjusted, always=False)
    if lines:
        names = ("product", "duty_status", "unit", *_COLUMNS)
        headings = [name.replace("_", " ").capitalize() for name in names]
        yield from _table([headings, *([line[name] for name in names] for line in lines)])
    for line in lines:
        if marked := ", ".join(f"{code} ({count})" for code, count in line["exceptions"].items()):
            yield f"  Exceptions of {line['product']} ({line['duty_status']}): {marked}"
    if own := findings.agreeing_checkpoint:
        covers = "covers" if closed in findings.closings_within(own.size) else "does not cover"
        yield f"  Your checkpoint {covers} this closing, which is entry {closed.entry}."


def _released(parts: Sequence[Record]) -> Decimal:
    return sum((Decimal(part["amount"]) for part in parts if part["cause"] == terms.RELEASED), terms.ZERO)


def _amounts(
    title: str, lines: Sequence[Record], amounts: Sequence[str], always: bool = True
) -> Iterator[str]:
    found = [(line, amount) for line, amount in zip(lines, amounts, strict=True) if Decimal(amount)]
    for line, amount in found:
        measure = " of pure alcohol" if line["measure"] == "pure_alcohol" else ""
        yield f"  {title}: {line['product']} ({line['duty_status']}), {amount} {line['unit']}{measure}"
    if always and not found:
        yield f"  {title}: none"


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    texts = len(widths) - len(_COLUMNS)
    for row in rows:
        cells = (cell.ljust(widths[n]) if n < texts else cell.rjust(widths[n]) for n, cell in enumerate(row))
        yield "  " + "  ".join(cells)


def _counted(counts: Mapping[str, int], *plurals: str) -> str:
    return ", ".join(f"{counts[name]} {name[:-1] if counts[name] == 1 else name}" for name in plurals)
