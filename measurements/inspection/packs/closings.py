"""A site's closings as one chain, and each statement of the period again."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from measurements.inspection.packs.findings import Closed, Findings
from measurements.inspection.packs.layout import Record
from measurements.inspection.packs.movements import check_movements
from measurements.inspection.packs.shelf import MALFORMED, Shelf, Shown
from measurements.inspection.packs.stock import statement_of
from measurements.stock.bookkeeping import statement, terms

_SEALED = 2
"""From this format of statement on, no entry can come between a statement and its closing."""
_COMPARED = (
    *("released", "chargeable", "chargeable_adjustment"),
    *("opening", "in", "out", "losses", "gains", "adjustments", "closing"),
)


def check_stock(shelf: Shelf, findings: Findings) -> None:
    check_movements(shelf, findings)
    closings = sorted(shelf.of_kind("closing"), key=lambda each: each.index)
    lasts = {each.envelope["site"]: each.index for each in closings}
    before: dict[str, Shown] = {}
    for closing in closings:
        record, recomputed = closing.record, None
        try:
            if record["statement"]["format"] not in range(1, statement.FORMAT + 1):
                message = _("%(entry)s is in a format that needs a newer release of Alcoserver.")
                findings.fault(message, entry=closing)
                continue
            for message, names in _breaks(closing, before.get(record["site"])):
                findings.fault(message, entry=closing, **names)
            if shelf.scope.covers(record["last_day"]):
                recomputed = _recomputed(shelf, closing, findings)
                _name_what_it_lacks(shelf, closing, recomputed, closing.index in lasts.values(), findings)
        except MALFORMED:
            findings.fault(_("%(entry)s cannot be recomputed from the pack."), entry=closing)
        before[record["site"]] = closing
        days = record["first_day"], record["last_day"]
        findings.closings.append(Closed(closing.index, record["site"], *days, recomputed))


def _breaks(closing: Shown, before: Shown | None) -> Iterator[tuple[str, Record]]:
    """Each way in which it does not follow on from the site's closing `before`."""
    record, filed, size = closing.record, closing.record["statement"], closing.record["ledger_size"]
    if type(size) is not int or record["first_day"] > record["last_day"]:
        raise ValueError
    if not (before.index if before else -1) < size <= closing.index:
        message = _("%(entry)s says that it rests on %(size)d entries, which its place on the ledger belies.")
        yield message, {"size": size}
    elif size < closing.index and filed["format"] >= _SEALED:
        yield _("%(entry)s leaves out the entries from %(size)d on, which came before it."), {"size": size}
    if any(terms.PENDING in line["exceptions"] for line in filed["lines"]):
        yield _("%(entry)s was closed while a gauging in it had no result."), {}
    if before is None:
        if record["previous"] is not None:
            yield _("%(entry)s names a closing before it, but its site has none."), {}
        return
    earlier, names = before.record["statement"], {"before": before}
    if record["previous"] != before.record["id"]:
        yield _("%(entry)s does not name the closing before it, %(before)s."), names
    if record["first_day"] != (date.fromisoformat(before.record["last_day"]) + timedelta(1)).isoformat():
        yield _("%(entry)s does not start on the day after the end of %(before)s."), names
    if filed["format"] < earlier["format"]:
        yield _("%(entry)s goes back to older rules of bookkeeping than %(before)s."), names
    for line, old, new in _paired(earlier, filed):
        if Decimal(closed := old.get("closing", "0")) != Decimal(opened := new.get("opening", "0")):
            message = _("%(entry)s opens %(line)s at %(opened)s, but %(before)s filed %(closed)s.")
            yield message, names | {"line": line, "opened": opened, "closed": closed}


def _recomputed(shelf: Shelf, closing: Shown, findings: Findings) -> Record:
    record = closing.record
    if (index := shelf.withheld_movement(record["ledger_size"], record["last_day"])) is not None:
        message = _("%(entry)s rests on the movement in entry %(index)d, which was left out.")
        findings.fault(message, entry=closing, index=index)
    found = statement_of(shelf, record)
    if difference := next(_differences(record["statement"], found), None):
        message = _("The statement in %(entry)s does not follow from the records: %(difference)s.")
        findings.fault(message, entry=closing, difference=difference)
    findings.counts["statements"] += 1
    return found


def _name_what_it_lacks(
    shelf: Shelf, closing: Shown, found: Record, is_last: bool, findings: Findings
) -> None:
    record = closing.record
    if record["ledger_size"] < closing.index:
        earlier, found = found, statement_of(shelf, {**record, "ledger_size": closing.index})
        message = _("The statement in %(entry)s stops short of the entries before it. With them, %(change)s.")
        for change in _changes(earlier, found):
            findings.counts["left_out"] += 1
            findings.caution(message, entry=closing, change=change)
    # After any other closing, the next statement shows them as adjustments.
    if is_last and shelf.scope.format > 1 and shelf.amended_after(closing):
        later = statement_of(shelf, {**record, "ledger_size": shelf.end()})
        message = _("Entries made after %(entry)s amend its period, and are in no statement yet: %(change)s.")
        for change in _changes(found, later):
            findings.caution(message, entry=closing, change=change)


def _changes(filed: Record, fuller: Record) -> Iterator[str]:
    for line, *sides in _paired(filed, fuller):
        old, new = ({**side, **statement.across_the_boundary(side)} if side else {} for side in sides)
        unit = (old or new)["unit"]
        if figures := [
            _("%(name)s %(new)s %(unit)s, not %(old)s")
            % {"name": name, "new": new.get(name, "0.000"), "old": old.get(name, "0.000"), "unit": unit}
            for name in _COMPARED
            if Decimal(old.get(name, 0)) != Decimal(new.get(name, 0))
        ]:
            yield _("%(line)s has %(figures)s") % {"line": line, "figures": "; ".join(figures)}


def _paired(one: Record, other: Record) -> Iterator[tuple[str, Record, Record]]:
    """Each line's name, and that line of either statement, or an empty one."""
    first, second = (
        {(line["product"], line["duty_status"]): line for line in each["lines"]} for each in (one, other)
    )
    for key in first | second:
        yield "{} ({})".format(*key), first.get(key, {}), second.get(key, {})


def _differences(filed: Any, found: Any, path: str = "") -> Iterator[str]:
    if isinstance(filed, dict) and isinstance(found, dict):
        for key in {**found, **filed}:
            yield from _differences(filed.get(key), found.get(key), f"{path} {key}")
    elif isinstance(filed, list) and isinstance(found, list) and len(filed) == len(found):
        for number, (one, other) in enumerate(zip(filed, found, strict=True), 1):
            yield from _differences(one, other, f"{path} {other.get('product', number)}")
    elif filed != found:
        stored, due = (len(each) if isinstance(each, list) else each for each in (filed, found))
        names = {"name": path.strip(), "stored": stored, "found": due}
        yield _("%(name)s is stated as %(stored)s, and comes to %(found)s") % names
