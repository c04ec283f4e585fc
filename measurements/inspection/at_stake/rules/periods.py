"""What the closed periods leave out, or had to put right afterwards."""

from datetime import date
from decimal import Decimal

from calculations.wording import Text
from measurements.inspection.at_stake import codes
from measurements.inspection.at_stake.books import Books
from measurements.inspection.at_stake.listing import Listing
from measurements.inspection.at_stake.site import Site
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.terms import ZERO

_GONE = (terms.RELEASED, terms.UNDER_SUSPENSION, terms.EXPORTED)


def looks_back(site: Site) -> bool:
    """With the first closed period come all the days before it."""
    return site.closed_from is not None and site.closed_from in site.period


def look(books: Books, listing: Listing) -> None:
    site = books.site
    if site.closed_from is None or site.closed_from < site.period.first:
        return
    first = date.min if looks_back(site) else site.period.first
    turns = (
        t for holding in books.holdings.values() for t in holding.turns if first <= t.day < site.closed_from
    )
    for turn in turns:
        for posting in turn.postings:
            if posting.column == terms.LOSS or posting.cause in _GONE:
                way, sentence = (
                    "out",
                    Text("Stock left or was lost before {day}, where the closed periods begin."),
                )
            elif posting.column == terms.IN and posting.cause in terms.INWARD:
                way, sentence = "in", Text("Stock came in before {day}, where the closed periods begin.")
            else:
                continue
            stake, worded = (
                books.stake(abs(posting.amount), posting.product),
                sentence.format(day=site.closed_from),
            )
            listing.add_part(
                codes.SKIPPED_DAYS, (way,), worded, stake, turn.day, turn.entry, site.closings[:1]
            )


def look_at_closings(site: Site, listing: Listing) -> None:
    """What was changed has findings on its own days. This one tells the reader to look there."""
    for closing in site.closings:
        record = closing.record
        for total in record["statement"]["totals"] if record["last_day"] in site.period else ():
            changes = [Decimal(part["amount"]) for part in total["adjusted"]]
            more, less = (sum((each for each in changes if each * sign > 0), ZERO) for sign in (1, -1))
            sentence = Text("The statement of {first} to {last} adjusts what was filed for earlier periods.")
            listing.add(
                codes.ADJUSTED,
                (record["last_day"],),
                sentence.format(first=record["first_day"], last=record["last_day"]),
                (max(more, -less, abs(Decimal(total["chargeable_adjustment"]))), total["unit"]),
                [date.fromisoformat(record["last_day"])],
                [closing],
            )
