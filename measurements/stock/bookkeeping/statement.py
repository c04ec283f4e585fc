"""A period's statement, as plain data. Every total is a sum of declared figures, in decimal."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from calculations.catalogue import FAMILIES
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.pools import Pooled, settle
from measurements.stock.bookkeeping.tallying import ADJUSTMENT, OPENING, PERIOD, Tally, total
from measurements.stock.bookkeeping.terms import ZERO, Record, written

FORMAT = terms.VERSION
COLUMNS = (terms.IN, terms.OUT, terms.LOSS, terms.GAIN, terms.NIL)

BOUNDARY = {
    "brought_on": (terms.IN, {terms.BROUGHT_ON, terms.OPENING}),
    "produced": (terms.IN, {terms.PRODUCTION}),
    "received": (terms.IN, {terms.RECEIPT}),
    "released": (terms.OUT, {terms.RELEASED}),
    "sent_under_suspension": (terms.OUT, {terms.UNDER_SUSPENSION}),
    "exported": (terms.OUT, {terms.EXPORTED}),
}
"""What crossed the site's boundary, each with its column and causes."""


def draw_up(
    site: str,
    first: date,
    last: date,
    found: Iterable[Tally],
    products: Mapping[str, Record],
    version: int = FORMAT,
    pooled: Pooled | None = None,
) -> dict[str, Any]:
    """A line for each product and duty status, and a total for each unit.

    `pooled` is for a part of the account, whose own tallies do not tell what a store owes.
    """
    found = list(found)
    pooled = settle(found, products) if pooled is None else pooled
    by_line = defaultdict(list)
    by_unit: dict[tuple[str, str], list[Tally]] = defaultdict(list)
    for tally in (*found, *pooled.charges):
        by_line[tally.product, tally.duty_status].append(tally)
    lines = []
    for (code, duty_status), own in sorted(by_line.items()):
        if total(own) or any(tally.part != OPENING for tally in own):
            product = products[code]
            stock = FAMILIES[product["family"]].stock
            by_unit[stock.name, stock.unit] += own
            lines.append(
                {
                    "product": code,
                    "product_name": product["name"],
                    "excise_code": product["excise_code"],
                    "cn_code": product["cn_code"],
                    "duty_status": duty_status,
                    "measure": stock.name,
                    "unit": stock.unit,
                    **_figures(own, version),
                }
            )
    return {
        "format": version,
        "site": site,
        "first_day": first.isoformat(),
        "last_day": last.isoformat(),
        "lines": lines,
        "totals": [
            {"measure": measure, "unit": unit, **_figures(own, version)}
            for (measure, unit), own in sorted(by_unit.items(), reverse=True)
        ],
        **({"pools": list(pooled.pools)} if version > 1 else {}),
    }


def across_the_boundary(line: Record) -> dict[str, str]:
    """Of a line or a total in any format. `within_site` is all else that came in, less all else that left."""
    figures, within = {}, Decimal(line["in"]) - Decimal(line["out"])
    for name, (column, causes) in BOUNDARY.items():
        parts = (part for part in line["causes"] if part["column"] == column and part["cause"] in causes)
        amount = sum((Decimal(part["amount"]) for part in parts), ZERO)
        figures[name], within = written(amount if column == terms.IN else -amount), within - amount
    return {**figures, "within_site": written(within)}


def _figures(found: Sequence[Tally], version: int) -> dict[str, Any]:
    period = [tally for tally in found if tally.part == PERIOD]
    adjustments = [tally for tally in found if tally.part == ADJUSTMENT]
    column = {name: [tally for tally in period if tally.column == name] for name in COLUMNS}
    differences = [tally for tally in period if tally.counted and tally.column != terms.IN]
    receipts = [tally for tally in column[terms.IN] if tally.cause == terms.RECEIPT]
    closing, difference = total(found), total(differences)
    exceptions: Counter[str] = Counter()
    for tally in (*period, *adjustments):
        exceptions.update(dict.fromkeys(tally.exceptions, tally.postings))
    figures = {
        "opening": total(tally for tally in found if tally.part == OPENING),
        "in": total(column[terms.IN]),
        "out": -total(column[terms.OUT]),
        "losses": -total(column[terms.LOSS]),
        "gains": total(column[terms.GAIN]),
        "adjustments": total(adjustments),
        "closing": closing,
        "book": closing - difference,
        "difference": difference,
        "difference_uncertainty": total(differences, "uncertainty"),
        "not_gauged": total(tally for tally in found if tally.carried),
        "losses_within_uncertainty": -total(column[terms.LOSS], "noise"),
        "allowance": total(period, "allowance"),
        "chargeable": total(period, "chargeable"),
        "chargeable_adjustment": total(adjustments, "chargeable"),
        "advised": total(receipts, "expected"),
        "found_against_advice": total(receipts, "found"),
        "advice_uncertainty": total(receipts, "uncertainty"),
    }
    drawn = {
        **{name: written(figure) for name, figure in figures.items()},
        "gauged": written(closing) if any(tally.counted for tally in period) else None,
        "uncertainty_complete": not any(tally.incomplete for tally in period),
        "causes": _by_cause(tally for tally in period if tally.column != terms.NIL),
        "adjusted": _by_cause(adjustments),
        "exceptions": dict(sorted(exceptions.items())),
    }
    if version == 1:
        return drawn
    return {
        **drawn,
        **across_the_boundary(drawn),
        "chargeable_without_rule": written(total((tally for tally in period if tally.no_rule), "chargeable")),
        "losses_by_cause": [
            {"cause": part["cause"], "amount": written(-Decimal(part["amount"]))}
            | {name: part[name] for name in ("postings", "uncertainty", "chargeable")}
            for part in _by_cause(tally._replace(cause=tally.detail) for tally in column[terms.LOSS])
        ],
    }


def _by_cause(found: Iterable[Tally]) -> list[dict[str, Any]]:
    grouped = defaultdict(list)
    for tally in found:
        grouped[COLUMNS.index(tally.column), tally.cause].append(tally)
    return [
        {
            "column": COLUMNS[position],
            "cause": cause,
            "postings": sum(tally.postings for tally in own),
            "amount": written(total(own)),
            "uncertainty": written(total(own, "uncertainty")),
            "chargeable": written(total(own, "chargeable")),
        }
        for (position, cause), own in sorted(grouped.items())
    ]
