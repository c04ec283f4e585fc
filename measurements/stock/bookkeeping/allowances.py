"""What a holding earns, under a site's dated rules, towards its losses."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.terms import ZERO, Record

DAILY_BALANCES, THROUGHPUT, YEAR_IN_WOOD = "daily_balances", "throughput", "year_in_wood"
ISSUE, INTAKE = "issue", "intake"
WOOD = "wood"
DAYS_A_YEAR = 365
MONTH, QUARTER, YEAR = "month", "quarter", "year"

_ISSUES = frozenset({terms.DISPATCH, terms.TRANSFER, terms.BLENDING, terms.BOTTLING})


class _Rule(NamedTuple):
    basis: str
    on: str
    product: str | None
    fraction: Decimal
    first: date
    end: date
    store: str
    settled: str


class Allowances:
    """The rules that cover one vessel, or cased goods.

    On any day one rule gives the allowance for storage, and one that for a movement: the one with the
    most conditions, then the one for the smallest vessels, then the one that began last.
    """

    def __init__(self, rules: Sequence[Record], vessel: Record | None) -> None:
        covering = sorted((rule for rule in rules if _covers(rule, vessel)), key=_precedence, reverse=True)
        parsed = [
            _Rule(
                rule["basis"],
                rule["on"],
                rule["product"],
                Decimal(rule["rate"]) / 100,
                date.fromisoformat(rule["valid_from"]),
                date.fromisoformat(rule["retired_on"]) if rule["retired_on"] else date.max,
                rule.get("store", ""),
                rule.get("settled", ""),
            )
            for rule in covering
        ]
        self._storage = [rule for rule in parsed if rule.basis != THROUGHPUT]
        self._throughput = [rule for rule in parsed if rule.basis == THROUGHPUT]
        self._pools = any(rule.store for rule in parsed)
        self._turning_days = sorted({day for rule in self._storage for day in (rule.first, rule.end)})

    def for_storage(self, product: str, balance: Decimal, first: date, end: date) -> Decimal:
        """For holding `balance` at the end of each day from `first` to the day before `end`."""
        earned = ZERO
        if not self._storage:
            return earned
        for start, stop in pairwise([first, *(day for day in self._turning_days if first < day < end), end]):
            if rule := _in_force(self._storage, product, start):
                amount = balance * (stop - start).days * rule.fraction
                earned += amount / DAYS_A_YEAR if rule.basis == YEAR_IN_WOOD else amount
        return earned

    def for_moving(self, product: str, quantity: Decimal, day: date, kind: str, *, leaving: bool) -> Decimal:
        rule = self._for_kind(product, day, kind, leaving=leaving)
        return quantity * rule.fraction if rule else ZERO

    def provide_for(self, product: str, day: date, kind: str) -> bool:
        """Whether any rule bears on a loss in storage, or in a movement of this kind."""
        return bool(
            _in_force(self._storage, product, day) or self._for_kind(product, day, kind, leaving=True)
        )

    def pool(self, product: str, day: date) -> str:
        """The store and the time over which differences are settled together, such as `TANKS 2026-Q1`."""
        if not self._pools:
            return ""
        pooling = [rule for rule in self._throughput if rule.store]
        rule = _in_force(self._storage, product, day) or _in_force(pooling, product, day)
        if rule is None or not rule.store:
            return ""
        times = {MONTH: f"-{day.month:02}", QUARTER: f"-Q{(day.month + 2) // 3}", YEAR: ""}
        return f"{rule.store} {day.year}{times[rule.settled]}"

    def _for_kind(self, product: str, day: date, kind: str, *, leaving: bool) -> _Rule | None:
        if not self._throughput:
            return None
        if leaving:
            names = {kind, ISSUE} if kind in _ISSUES else {kind}
        else:
            names = {kind, INTAKE} if kind in terms.INWARD else set()
        return _in_force([rule for rule in self._throughput if rule.on in names], product, day)


def _in_force(rules: Sequence[_Rule], product: str, day: date) -> _Rule | None:
    return next((r for r in rules if r.first <= day < r.end and r.product in (None, product)), None)


def _material(rule: Record) -> str:
    return WOOD if rule["basis"] == YEAR_IN_WOOD else str(rule["material"])


def _covers(rule: Record, vessel: Record | None) -> bool:
    if vessel is None:
        # Nothing evaporates from a sealed bottle.
        return rule["basis"] == THROUGHPUT and not (rule["vessel_kind"] or rule["material"] or rule["up_to"])
    capacity = vessel["properties"].get("capacity")
    return (
        rule["vessel_kind"] in ("", vessel["kind"])
        and _material(rule) in ("", vessel["material"])
        and (not rule["up_to"] or (capacity is not None and Decimal(capacity) <= Decimal(rule["up_to"])))
    )


def _precedence(rule: Record) -> tuple[int, Decimal, str, int]:
    one_kind = rule["on"] not in ("", ISSUE, INTAKE)
    conditions = (rule["product"], rule["vessel_kind"], _material(rule), rule["up_to"], one_kind)
    return sum(map(bool, conditions)), -Decimal(rule["up_to"] or "Infinity"), rule["valid_from"], rule["id"]
