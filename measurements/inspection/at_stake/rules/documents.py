"""Dispatches that name the same document. `stock.movements.documents` has the database pick them out."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from calculations.wording import Text
from measurements.inspection.at_stake import codes
from measurements.inspection.at_stake.books import Books, day_of
from measurements.inspection.at_stake.listing import Listing
from measurements.inspection.at_stake.records import Logged
from measurements.stock.bookkeeping.terms import Record


def in_capitals(document: str) -> str:
    """Letter by letter, as PostgreSQL does it."""
    return "".join(each if len(each.upper()) > 1 else each.upper() for each in document)


def repeats(dispatches: Iterable[Logged]) -> dict[str, Logged]:
    """By the reference of each that repeats a document, the first that it repeats."""
    earlier: dict[str, list[Logged]] = defaultdict(list)
    found = {}
    for entry in sorted(dispatches, key=lambda each: (each.record["moved_at"], each.record["id"])):
        alike = earlier[in_capitals(entry.record["document"])]
        if first := next((each for each in alike if _is_repeat(entry.record, each.record)), None):
            found[entry.record["reference"]] = first
        alike.append(entry)
    return found


def _is_repeat(later: Record, earlier: Record) -> bool:
    """One load may be several movements, so at the same moment only the same goods again are a repeat."""
    same_cases = later["cases"] and all(
        later[key] == earlier[key] for key in ("cases", "product", "lot", "owner")
    )
    return bool(
        earlier["moved_at"] < later["moved_at"] or same_cases or {*later["vessels"]} & {*earlier["vessels"]}
    )


def look(books: Books, listing: Listing, repeated: Mapping[str, Logged]) -> None:
    for valued in books.own_movements:
        record = valued.movement
        if first := repeated.get(record["reference"]):
            sentence = Text("{movement} names the document {document}, as {first} did before it.")
            names = {"document": record["document"], "first": first.record["reference"]}
            listing.add(
                codes.DUPLICATE_DOCUMENT,
                (record["reference"],),
                sentence.format(movement=record["reference"], **names),
                books.stake(valued.quantity, record["product"]),
                [day_of(record)],
                [books.movement(valued), first],
            )
