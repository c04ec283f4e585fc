"""One holding's book while it is folded, and the entries of which counts and movements are made."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from calculations.overfilling import overfills
from measurements.stock.bookkeeping import liquids, terms
from measurements.stock.bookkeeping.allowances import WOOD, Allowances
from measurements.stock.bookkeeping.events import Event
from measurements.stock.bookkeeping.facts import Facts, Liquid, Source, Uncertainty
from measurements.stock.bookkeeping.postings import Flow, Posted, State, Step
from measurements.stock.bookkeeping.terms import ZERO, Record
from measurements.stock.bookkeeping.valuing import SEPARATOR

_MILLILITRE = Decimal("0.001")
# What is earned is kept to a fixed number of places, so that a stored book carries on exactly.
_KEPT = Decimal("1e-12")


class HoldingBook:
    def __init__(self, holding: str, facts: Facts, state: State) -> None:
        self.holding, self.facts, self.state, self.cased = holding, facts, state, SEPARATOR in holding
        self.postings: list[Posted] = []
        self.steps: list[Step] = []
        self.gauged_until = ""
        vessel = facts.vessels[holding] if facts.allowances and not self.cased else facts.vessels.get(holding)
        self.allowances = Allowances(facts.allowances, vessel)
        self.in_wood = vessel is not None and vessel["material"] == WOOD
        self.capacity = vessel["properties"].get("capacity") if vessel else None
        # Of the event that is being taken.
        self.day, self.reference = date.min, ""
        self.movement_id: int | None = None
        self.sources: tuple[Source, ...] = ()
        self.exceptions: frozenset[str] = frozenset()
        self.found_anew = self.reposted = False

    def begin(self, event: Event) -> None:
        state = self.state
        # A change of the site's time zone could otherwise make the days run backwards.
        self.day = max(event.day, state.last_day or event.day)
        if state.last_day and state.balance > 0:
            self.earn(self.allowances.for_storage(state.product, state.balance, state.last_day, self.day))
        state.last_at, state.last_day = event.at, self.day
        self.found_anew = self.reposted = False

    def end(self, flow: Flow | None) -> None:
        self.state.steps += 1
        self.steps.append(Step(self.reference, self.movement_id, self.state.copy(), flow))

    def lose(self, quantity: Decimal, cause: str, **details: Any) -> None:
        used = min(quantity, self.allowance())
        self.state.earned = max(ZERO, self.state.earned - used)
        self.post(terms.LOSS, cause, -quantity, **self.settled(quantity, used, cause), **details)

    def settled(self, loss: Decimal, allowance: Decimal, detail: str) -> dict[str, Any]:
        """What somebody took or spilt is no natural loss, and a store's gains do not cover it."""
        state = self.state
        pool = "" if detail in terms.RECORDED_LOSSES or terms.OTHER_STOCK in self.exceptions else self.pool()
        owed = max(ZERO, loss - allowance) if state.duty_status == terms.SUSPENDED and not pool else ZERO
        no_rule = bool(
            owed and not allowance and not self.allowances.provide_for(state.product, self.day, detail)
        )
        return {
            "allowance": allowance,
            "chargeable": owed,
            "detail": detail,
            "pool": pool,
            "no_rule": no_rule,
        }

    def pool(self) -> str:
        state = self.state
        return self.allowances.pool(state.product, self.day) if state.duty_status == terms.SUSPENDED else ""

    def post(
        self,
        column: str,
        cause: str,
        amount: Decimal,
        product: str = "",
        lot: str | None = None,
        **details: Any,
    ) -> None:
        state = self.state
        state.balance += amount
        state.provisional |= terms.PENDING in self.exceptions
        self.postings.append(
            Posted(
                state.last_at,
                self.day,
                self.day,
                self.reference,
                self.movement_id,
                product or state.product,
                state.duty_status,
                state.lot if lot is None else lot,
                state.owner,
                column,
                cause,
                amount,
                state.balance,
                self.sources,
                self.exceptions,
                **details,
            )
        )

    def mark(self, *codes: str) -> None:
        if codes and self.facts.version > 1:
            self.exceptions = self.exceptions.union(codes)

    def mark_if_overfull(self, liquid: Liquid, quantity: Decimal) -> None:
        if overfills(liquid.volume or quantity, self.capacity):
            self.mark(terms.OVERFULL)

    def hold(self, liquid: Liquid) -> None:
        state = self.state
        state.strength, state.volume = liquids.completed(liquid, state.balance) if state.balance else Liquid()

    def label(self, product: str, labels: Record | None) -> None:
        """Stock of which nothing is known is taken to be under suspension: its duty is still owed."""
        state = self.state
        state.product = product
        state.duty_status = labels["duty_status"] if labels else terms.SUSPENDED
        state.lot, state.owner = (labels["lot"], labels["owner"]) if labels else ("", "")

    def fill(self, quantity: Decimal) -> None:
        state = self.state
        state.filled_on, state.original, state.lost = self.day, quantity, ZERO
        state.regauged = state.regauged_on = state.lost_uncertainty = None

    def earn(self, amount: Decimal) -> None:
        if amount:
            self.state.earned += amount.quantize(_KEPT)

    def allowance(self) -> Decimal:
        return self.state.earned.quantize(_MILLILITRE, ROUND_HALF_UP)

    def uncertainty(self) -> Uncertainty:
        return Uncertainty(self.state.doubt_square, self.state.doubt_complete)


def beside(doubt: Uncertainty) -> dict[str, Any]:
    return {"uncertainty": doubt.uncertainty, "uncertainty_complete": doubt.complete}
