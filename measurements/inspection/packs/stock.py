"""The stock account from a pack's records: what each movement is worth, and what a closed period comes to."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from measurements.inspection.packs.layout import Record
from measurements.inspection.packs.shelf import Shelf, Shown
from measurements.stock.bookkeeping.facts import LIQUID_MASS, Facts
from measurements.stock.bookkeeping.recomputing import Logged, recompute
from measurements.stock.bookkeeping.terms import written
from measurements.stock.bookkeeping.valuing import holdings_of, value

Kept = TypeVar("Kept")

_RECORDS_AT_ONCE = 4000
_BULKY = ("readings", "inputs", "values", "series", "flags")


def worth(shelf: Shelf, movement: Record, products: dict[str, Record]) -> tuple[str, str]:
    """The quantity that its gaugings or cases now give, and its unit."""
    found = list(map(_logged, _gaugings(shelf, movement["site"], movement["gaugings"])))
    gaugings, results = (
        [record for _index, kind, record in found if kind == k] for k in ("gauging", "result")
    )
    facts = Facts(products, gaugings, results, version=shelf.bookkeeping)
    return written(value(movement, facts.gauged()).quantity), facts.stock_figure(movement["product"]).unit


def statement_of(shelf: Shelf, closing: Record) -> Record:
    """What the records below its `ledger_size` give."""
    previous = None if closing["previous"] is None else _closing(shelf, closing["previous"])
    shared = [_logged(each) for each in shelf.of_kind("product")]
    shared += [_logged(each) for each in shelf.of_kind("allowance") if each.record["site"] == closing["site"]]
    return recompute(closing, previous, shared, holding_groups(shelf, closing["site"], _logged))


def _closing(shelf: Shelf, pk: int) -> Record:
    if (found := shelf.find("closing", pk)) is None:
        raise LookupError(pk)
    return found.record


def holding_groups(
    shelf: Shelf, site: str, keep: Callable[[Shown], Kept]
) -> Iterator[tuple[list[str], Iterable[Kept]]]:
    """Some holdings, with what `keep` takes of every version of each record that bears on their books."""
    holdings: list[str] = []
    entries: dict[int, Kept] = {}
    taken: set[tuple[str, str]] = set()

    def fresh(kind: str, names: Iterable[str]) -> list[str]:
        new = [name for name in set(names) if (kind, name) not in taken]
        taken.update((kind, name) for name in new)
        return new

    def take(found: Iterable[Shown]) -> Iterator[Record]:
        for each in found:
            entries[each.index] = keep(each)
            yield each.record

    for holding in shelf.holdings(site):
        holdings.append(holding)
        gauged = shelf.gauged_in(site, holding)
        # A movement that names a stocktake decides on which side of it that stocktake stands.
        moved = [
            *shelf.movements_naming(site, "holding", [holding]),
            *shelf.movements_naming(site, "gauging", gauged),
        ]
        movements = [
            m for name in fresh("movement", moved) for m in take(shelf.named("movement", site, name))
        ]
        vessels = {code for movement in movements for code in holdings_of(movement)} | {holding}
        named = [reference for movement in movements for reference in movement["gaugings"]]
        behind = take(_gaugings(shelf, site, fresh("gauging", [*gauged, *named])))
        vessels |= {record["vessel"] for record in behind if "vessel" in record}
        for code in fresh("vessel", vessels):
            entries.update((each.index, keep(each)) for each in shelf.named("vessel", site, code))
        if len(entries) > _RECORDS_AT_ONCE:
            yield holdings, entries.values()
            holdings, entries = [], {}
            taken.clear()
    yield holdings, entries.values()


def _gaugings(shelf: Shelf, site: str, references: Iterable[str]) -> Iterator[Shown]:
    for reference in references:
        for version in shelf.named("gauging", site, reference):
            yield version
            yield from shelf.belonging("result", version.record["id"])


def _logged(shown: Shown) -> Logged:
    record = {key: item for key, item in shown.record.items() if key not in _BULKY}
    if LIQUID_MASS in shown.record.get("values", ()):
        record["values"] = {LIQUID_MASS: shown.record["values"][LIQUID_MASS]}
    return shown.index, shown.envelope["kind"], record
