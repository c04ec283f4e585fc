"""Stock that nobody looks at: long uncounted, or in a vessel that was retired."""

from datetime import date, timedelta

from calculations.wording import Text
from measurements.inspection.at_stake import codes
from measurements.inspection.at_stake.books import Books, Holding, day_of
from measurements.inspection.at_stake.listing import Listing

LONG = timedelta(365)
SEEN_IS_COUNTED = "cask"
"""The kind of vessel for which a sighting will do, as in a stocktake."""


def look(books: Books, listing: Listing) -> None:
    last = books.period.last
    for holding in books.holdings.values():
        state, vessel = holding.end, holding.vessel
        if state.balance <= 0:
            continue
        stake = books.stake(state.balance, state.product)
        if _last_looked_at(books, holding) < last - LONG:
            sentence = Text("This {product} has been neither counted nor seen for over a year.")
            part = vessel or holding.turns[-1].entry
            worded = sentence.format(product=state.product)
            listing.add_part(codes.UNCOUNTED, (state.product,), worded, stake, last, part)
        if vessel and (retired := vessel.record["retired_on"]) and retired <= last.isoformat():
            sentence = Text("{vessel} was retired on {day}, and its book still holds stock.")
            worded = sentence.format(vessel=holding.key, day=retired)
            listing.add(codes.RETIRED, (holding.key,), worded, stake, [last], [vessel])


def _last_looked_at(books: Books, holding: Holding) -> date:
    days = [holding.end.counted_on, *(turn.day for turn in holding.turns if turn.before.balance <= 0)]
    if holding.vessel and holding.vessel.record["kind"] == SEEN_IS_COUNTED:
        seen = [each.record for each in books.sightings.get(holding.key, ())]
        superseded = {each["supersedes"] for each in seen}
        days += [day_of(each) for each in seen if each["id"] not in superseded and not each["voided"]]
    return max((day for day in days if day and day <= books.period.last), default=date.min)
