"""What a store owes, where its losses, gains and allowances are settled together."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from calculations.catalogue import FAMILIES
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.tallying import ADJUSTMENT, OPENING, PERIOD, Tally, total
from measurements.stock.bookkeeping.terms import ZERO, Record, written
from measurements.stock.bookkeeping.valuing import apportioned


class Pooled(NamedTuple):
    charges: Sequence[Tally] = ()
    """To add to a statement's lines."""
    pools: Sequence[dict[str, str]] = ()
    """Each pool with a posting in the period, from its start to the period's end."""


def settle(found: Iterable[Tally], products: Mapping[str, Record]) -> Pooled:
    """A period bears the change in what each pool owes, so any run of periods adds up to the whole."""
    by_pool = defaultdict(list)
    for tally in found:
        if tally.pool:
            by_pool[tally.pool, FAMILIES[products[tally.product]["family"]].stock.unit].append(tally)
    charges, pools = [], []
    for (pool, unit), own in sorted(by_pool.items()):
        if all(tally.part == OPENING for tally in own):
            continue
        before = _owed([tally for tally in own if tally.part == OPENING])
        adjusted, now = _owed([tally for tally in own if tally.part != PERIOD]), _owed(own)
        for part, old, new in ((ADJUSTMENT, before, adjusted), (PERIOD, adjusted, now)):
            charges += [
                _charge(product, part, change)
                for product in old | new
                if (change := new.get(product, ZERO) - old.get(product, ZERO))
            ]
        figures = {
            "net_loss": -total(own),
            "allowance": total(own, "allowance"),
            "chargeable": sum(now.values(), ZERO),
            "charged_before": sum(before.values(), ZERO),
        }
        pools.append({"pool": pool, "unit": unit, **{name: written(each) for name, each in figures.items()}})
    return Pooled(charges, pools)


def _owed(found: Sequence[Tally]) -> dict[str, Decimal]:
    """The store's excess, shared among its products by their own."""
    excess: dict[str, Decimal] = defaultdict(Decimal)
    for tally in found:
        excess[tally.product] -= tally.amount + tally.allowance
    if (whole := sum(excess.values(), ZERO)) <= 0:
        return {}
    owing = sorted(product for product, own in excess.items() if own > 0)
    return dict(zip(owing, apportioned(whole, [excess[product] for product in owing]), strict=True))


def _charge(product: str, part: str, owed: Decimal) -> Tally:
    charge = Tally(product, terms.SUSPENDED, part, False, terms.LOSS, terms.POOLED)
    return charge._replace(postings=0, chargeable=owed, detail=terms.POOLED)
