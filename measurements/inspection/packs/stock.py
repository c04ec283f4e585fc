"""The stock account from a pack's records: what each movement is worth, and what a closed period comes to."""

from collections.abc import Iterable, Iterator

from measurements.inspection.packs.layout import Record
from measurements.inspection.packs.shelf import Shelf, Shown
from measurements.stock.bookkeeping.facts import LIQUID_MASS, Facts
from measurements.stock.bookkeeping.recomputing import Logged, recompute
from measurements.stock.bookkeeping.terms import written
from measurements.stock.bookkeeping.valuing import holdings_of, value

_RECORDS_AT_ONCE = 4000
_BULKY = ("readings", "inputs", "values", "series", "flags")


def worth(shelf: Shelf, movement: Record, products: dict[str, Record]) -> tuple[str, str]:
    """The quantity that its gaugings or cases now give, and its unit."""
    found = list(_gaugings(shelf, movement["site"], movement["gaugings"]))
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
    return recompute(closing, previous, shared, _groups(shelf, closing["site"]))


def _closing(shelf: Shelf, pk: int) -> Record:
    if (found := shelf.find("closing", pk)) is None:
        raise LookupError(pk)
    return found.record


def _groups(shelf: Shelf, site: str) -> Iterator[tuple[list[str], Iterable[Logged]]]:
    """Some holdings, with every version of each record that bears on their books."""
    holdings: list[str] = []
    entries: dict[int, Logged] = {}
    taken: set[tuple[str, str]] = set()

    def fresh(kind: str, names: Iterable[str]) -> list[str]:
        new = [name for name in set(names) if (kind, name) not in taken]
        taken.update((kind, name) for name in new)
        return new

    for holding in shelf.holdings(site):
        holdings.append(holding)
        gauged = shelf.gauged_in(site, holding)
        # A movement that names a stocktake decides on which side of it that stocktake stands.
        moved = [
            *shelf.movements_naming(site, "holding", [holding]),
            *shelf.movements_naming(site, "gauging", gauged),
        ]
        found = [
            _logged(each) for name in fresh("movement", moved) for each in shelf.named("movement", site, name)
        ]
        vessels = {code for _index, _kind, movement in found for code in holdings_of(movement)} | {holding}
        named = [reference for _index, _kind, movement in found for reference in movement["gaugings"]]
        found += _gaugings(shelf, site, fresh("gauging", [*gauged, *named]))
        vessels |= {record["vessel"] for _index, kind, record in found if kind == "gauging"}
        found += [
            _logged(each) for code in fresh("vessel", vessels) for each in shelf.named("vessel", site, code)
        ]
        entries.update((entry[0], entry) for entry in found)
        if len(entries) > _RECORDS_AT_ONCE:
            yield holdings, entries.values()
            holdings, entries = [], {}
            taken.clear()
    yield holdings, entries.values()


def _gaugings(shelf: Shelf, site: str, references: Iterable[str]) -> Iterator[Logged]:
    for reference in references:
        for version in shelf.named("gauging", site, reference):
            yield _logged(version)
            yield from map(_logged, shelf.belonging("result", version.record["id"]))


def _logged(shown: Shown) -> Logged:
    record = {key: item for key, item in shown.record.items() if key not in _BULKY}
    if LIQUID_MASS in shown.record.get("values", ()):
        record["values"] = {LIQUID_MASS: shown.record["values"][LIQUID_MASS]}
    return shown.index, shown.envelope["kind"], record
