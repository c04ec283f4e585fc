"""What a movement's own record and gaugings show, whatever the book holds."""

from decimal import Decimal

from calculations.wording import Text
from measurements.inspection.at_stake import codes
from measurements.inspection.at_stake.books import Books, day_of
from measurements.inspection.at_stake.listing import Listing, amount_in_words
from measurements.inspection.at_stake.rules.noise import noise
from measurements.stock.bookkeeping import doubts, terms
from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.bookkeeping.valuing import Valued

_LARGEST_SAMPLE = Decimal(5)


def look(books: Books, listing: Listing) -> None:
    for valued in books.own_movements:
        _Movement(books, listing, valued).look()
    for valued in books.valued:
        _other_period(books, listing, valued)


class _Movement:
    def __init__(self, books: Books, listing: Listing, valued: Valued) -> None:
        self._books, self._listing, self._valued, self._record = books, listing, valued, valued.movement
        self._unit = books.site.unit(self._record["product"])

    def look(self) -> None:
        record, quantity = self._record, self._valued.quantity
        marked = doubts.of_movement(self._valued)
        if terms.UNRELEASED in marked:
            sentence = Text("{movement} booked stock as duty paid or denatured that was never released.")
            self._add(terms.UNRELEASED, sentence, quantity)
        if terms.NO_DOCUMENT in marked:
            self._add(terms.NO_DOCUMENT, Text("{movement} denatured stock, and names no document."), quantity)
        if record["override"]:
            sentence = Text("{user} overrode the book to record {movement}, saying: “{why}”.")
            self._add(codes.OVERRIDE, sentence, quantity, why=record["override"].rstrip("."))
        if record["duty_status"] == terms.SUSPENDED:
            self._written_off()
        self._other_vessels()
        self._differences()

    def _written_off(self) -> None:
        kind, quantity = self._record["kind"], self._valued.quantity
        if kind == terms.SPILLAGE:
            self._add(codes.WRITTEN_OFF, Text("{movement} wrote stock off as spilt."), quantity)
        elif kind == terms.DESTRUCTION and not self._record["document"].strip():
            sentence = Text("{movement} wrote stock off as destroyed, and names no document.")
            self._add(codes.WRITTEN_OFF, sentence, quantity)
        elif kind == terms.SAMPLE and quantity > _LARGEST_SAMPLE:
            self._add(codes.WRITTEN_OFF, Text("{movement} took more than a sample needs."), quantity)

    def _other_vessels(self) -> None:
        for end, worths in (("sources", self._valued.sources), ("destinations", self._valued.destinations)):
            for leg, worth in zip(self._record[end], worths, strict=False):
                gauged = self._books.gauged.get(leg["gauging"])
                if gauged and gauged.vessel != leg["vessel"]:
                    sentence = Text("{movement} is booked to {vessel}, but valued by {gauging}, of {other}.")
                    names = {"vessel": leg["vessel"], "gauging": leg["gauging"], "other": gauged.vessel}
                    self._add(codes.OTHER_VESSEL, sentence, worth.quantity, leg["vessel"], **names)

    def _differences(self) -> None:
        valued, expected = self._valued, self._valued.expected
        if expected is None:
            return
        figures = {"expected": expected, "found": valued.quantity}
        names = {name: amount_in_words(figure, self._unit) for name, figure in figures.items()}
        usual = doubts.usual_difference(expected, valued.doubt.uncertainty, complete=valued.doubt.complete)
        if not valued.sources:
            gain = valued.quantity - expected
            sentence = Text("{movement} received {found}, where {expected} were advised.")
            if -gain > noise(expected, valued.doubt):
                self._add(codes.SHORT_OF_ADVICE, sentence, -gain, **names)
        else:
            gain = sum((leg.share for leg in valued.destinations), ZERO)
            gain -= sum((leg.share for leg in valued.sources), ZERO)
            sentence = Text("In {movement}, {expected} left and {found} arrived.")
            if -gain > usual:
                self._add(codes.LARGE_LOSS, sentence, -gain, **names)
        if gain > usual:
            self._add(terms.LARGE_GAIN, sentence, gain, **names)

    def _add(self, code: str, sentence: Text, amount: Decimal, *subject: str, **names: str) -> None:
        record = self._record
        self._listing.add(
            code,
            ("movement", record["reference"], *subject),
            sentence.format(movement=record["reference"], user=record["recorded_by"], **names),
            (amount, self._unit),
            [day_of(record)],
            self._books.behind(self._valued),
        )


def _other_period(books: Books, listing: Listing, valued: Valued) -> None:
    """It is listed in both periods. A gauging before may well be of the period before."""
    record, period_of, day = valued.movement, books.site.period_of, day_of(valued.movement)
    amounts, strays = [], []
    for end, worths in (("sources", valued.sources), ("destinations", valued.destinations)):
        amounts.append(ZERO)
        for leg, worth in zip(record[end], worths, strict=False):
            named = [books.gauged[leg[role]] for role in terms.ROLES if leg[role]]
            if not named or named[-1].day == day:
                continue
            if not period_of(named[0].day) <= period_of(day) <= period_of(named[-1].day):
                amounts[-1] += worth.quantity
                strays.append(named[-1])
    days = [day, *(each.day for each in strays)]
    if strays and any(each in books.period for each in days):
        sentence = Text(
            "{movement} is dated {day}, but its gauging {gauging} is of {taken}, in another period."
        )
        names = {"day": day, "gauging": strays[0].source.reference, "taken": strays[0].day}
        listing.add(
            codes.OTHER_PERIOD,
            (record["reference"],),
            sentence.format(movement=record["reference"], **names),
            books.stake(max(amounts), record["product"]),
            days,
            [books.movement(valued), *map(books.gauging, strays)],
        )
