"""A period's statement, as plain data. Every total is a sum of declared figures, in decimal."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from calculations.catalogue import FAMILIES
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.folding import Posted
from measurements.stock.bookkeeping.terms import ZERO, Record, written

FORMAT = 1
OPENING, PERIOD, ADJUSTMENT = "opening", "period", "adjustment"
COLUMNS = (terms.IN, terms.OUT, terms.LOSS, terms.GAIN, terms.NIL)


class Tally(NamedTuple):
    """One posting, or the sum of any that agree in the fields before `amount`."""

    product: str
    duty_status: str
    part: str
    carried: bool
    """Whether the holding went through the period without a count."""
    column: str = ""
    cause: str = ""
    counted: bool = False
    exceptions: frozenset[str] = frozenset()
    amount: Decimal = ZERO
    postings: int = 1
    allowance: Decimal = ZERO
    chargeable: Decimal = ZERO
    uncertainty: Decimal = ZERO
    incomplete: int = 0
    """How many of the uncertainties lack a part."""
    noise: Decimal = ZERO
    """The amounts that lie within their own uncertainty."""
    expected: Decimal = ZERO
    found: Decimal = ZERO


def tallies(postings: Sequence[Posted], first: date, last: date) -> Iterator[Tally]:
    """Of one holding. The server has PostgreSQL sum the same."""
    carried = not any(each.counted and first <= each.booked_on <= last for each in postings)
    for p in postings:
        if p.booked_on < first:
            yield Tally(p.product, p.duty_status, OPENING, carried, amount=p.amount)
        elif p.booked_on <= last:
            yield Tally(
                p.product,
                p.duty_status,
                ADJUSTMENT if p.adjustment else PERIOD,
                carried,
                p.column,
                p.cause,
                p.counted,
                p.exceptions,
                p.amount,
                allowance=p.allowance,
                chargeable=p.chargeable,
                uncertainty=p.uncertainty or ZERO,
                incomplete=not p.uncertainty_complete,
                noise=p.amount if p.uncertainty is not None and abs(p.amount) <= p.uncertainty else ZERO,
                expected=p.expected or ZERO,
                found=p.found or ZERO,
            )


def merged(found: Iterable[Tally]) -> list[Tally]:
    """As few tallies as give the same statement."""
    first_figure = Tally._fields.index("amount")
    alike = defaultdict(list)
    for tally in found:
        alike[tally[:first_figure]].append(tally[first_figure:])
    return [Tally._make([*key, *map(sum, zip(*figures, strict=True))]) for key, figures in alike.items()]


def draw_up(
    site: str, first: date, last: date, found: Iterable[Tally], products: Mapping[str, Record]
) -> dict[str, Any]:
    """A line for each product and duty status, and a total for each unit."""
    by_line = defaultdict(list)
    by_unit: dict[tuple[str, str], list[Tally]] = defaultdict(list)
    for tally in found:
        by_line[tally.product, tally.duty_status].append(tally)
    lines = []
    for (code, duty_status), own in sorted(by_line.items()):
        if _sum(own) or any(tally.part != OPENING for tally in own):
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
                    **_figures(own),
                }
            )
    return {
        "format": FORMAT,
        "site": site,
        "first_day": first.isoformat(),
        "last_day": last.isoformat(),
        "lines": lines,
        "totals": [
            {"measure": measure, "unit": unit, **_figures(own)}
            for (measure, unit), own in sorted(by_unit.items(), reverse=True)
        ],
    }


def _sum(found: Iterable[Tally], name: str = "amount") -> Decimal:
    return sum((getattr(tally, name) for tally in found), ZERO)


def _figures(found: Sequence[Tally]) -> dict[str, Any]:
    period = [tally for tally in found if tally.part == PERIOD]
    adjustments = [tally for tally in found if tally.part == ADJUSTMENT]
    column = {name: [tally for tally in period if tally.column == name] for name in COLUMNS}
    differences = [tally for tally in period if tally.counted and tally.column != terms.IN]
    receipts = [tally for tally in column[terms.IN] if tally.cause == terms.RECEIPT]
    closing, difference = _sum(found), _sum(differences)
    exceptions: Counter[str] = Counter()
    for tally in (*period, *adjustments):
        exceptions.update(dict.fromkeys(tally.exceptions, tally.postings))
    figures = {
        "opening": _sum(tally for tally in found if tally.part == OPENING),
        "in": _sum(column[terms.IN]),
        "out": -_sum(column[terms.OUT]),
        "losses": -_sum(column[terms.LOSS]),
        "gains": _sum(column[terms.GAIN]),
        "adjustments": _sum(adjustments),
        "closing": closing,
        "book": closing - difference,
        "difference": difference,
        "difference_uncertainty": _sum(differences, "uncertainty"),
        "not_gauged": _sum(tally for tally in found if tally.carried),
        "losses_within_uncertainty": -_sum(column[terms.LOSS], "noise"),
        "allowance": _sum(period, "allowance"),
        "chargeable": _sum(period, "chargeable"),
        "chargeable_adjustment": _sum(adjustments, "chargeable"),
        "advised": _sum(receipts, "expected"),
        "found_against_advice": _sum(receipts, "found"),
        "advice_uncertainty": _sum(receipts, "uncertainty"),
    }
    return {
        **{name: written(figure) for name, figure in figures.items()},
        "gauged": written(closing) if any(tally.counted for tally in period) else None,
        "uncertainty_complete": not any(tally.incomplete for tally in period),
        "causes": _by_cause(tally for tally in period if tally.column != terms.NIL),
        "adjusted": _by_cause(adjustments),
        "exceptions": dict(sorted(exceptions.items())),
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
            "amount": written(_sum(own)),
            "uncertainty": written(_sum(own, "uncertainty")),
            "chargeable": written(_sum(own, "chargeable")),
        }
        for (position, cause), own in sorted(grouped.items())
    ]
