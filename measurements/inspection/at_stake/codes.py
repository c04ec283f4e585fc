"""The kinds of finding. Those that are also exceptions of the account keep the code that they have there."""

from calculations.wording import Text
from measurements.stock.bookkeeping import terms

CERTIFICATE, SETTING, ALLOWANCE = "certificate", "setting", "allowance"
UNBOOKED, CHECK_DIFFERS = "unbooked", "check_differs"
OTHER_VESSEL, OTHER_PERIOD, EXPLAINED_AWAY = "other_vessel", "other_period", "explained_away"
NO_INSTRUMENT, DOUBTFUL_INSTRUMENT = "no_instrument", "doubtful_instrument"
OVERRIDE, CONFIRMED, CORRECTED = "override", "confirmed_warning", "corrected"
SHORT_OF_ADVICE, LARGE_LOSS, WRITTEN_OFF = "short_of_advice", "large_loss", "written_off"
DUPLICATE_DOCUMENT, RETIRED, UNCOUNTED = "duplicate_document", "retired_with_stock", "long_uncounted"
SKIPPED_DAYS, ADJUSTED = "skipped_days", "adjusted"
RECALCULATION_WAITING, RECALCULATION_DISMISSED = "recalculation_waiting", "recalculation_dismissed"

TITLES: dict[str, str] = {
    CERTIFICATE: Text("A certificate moved litres"),
    SETTING: Text("A setting moved litres"),
    ALLOWANCE: Text("An allowance moved litres"),
    terms.UNRELEASED: Text("Out of suspension with no release"),
    terms.NO_DOCUMENT: Text("Denatured with no document"),
    WRITTEN_OFF: Text("Written off"),
    UNBOOKED: Text("Gauged, but never booked"),
    CHECK_DIFFERS: Text("A check differs from the book"),
    OTHER_VESSEL: Text("Valued by another vessel's gauging"),
    OTHER_PERIOD: Text("Dated into another period"),
    EXPLAINED_AWAY: Text("A loss was explained after the count"),
    CORRECTED: Text("Corrected or voided later"),
    NO_INSTRUMENT: Text("A strength with no instrument"),
    DOUBTFUL_INSTRUMENT: Text("A strength from a doubtful instrument"),
    OVERRIDE: Text("The book was overridden"),
    CONFIRMED: Text("A warning was confirmed"),
    SHORT_OF_ADVICE: Text("Short of the advice"),
    LARGE_LOSS: Text("A large loss"),
    terms.LARGE_GAIN: Text("A large gain"),
    terms.OVERFULL: Text("More than the vessel can hold"),
    terms.NEW_CASES: Text("A count of cased goods that were never booked"),
    DUPLICATE_DOCUMENT: Text("A document was dispatched twice"),
    terms.OVERDRAWN: Text("More was taken than the book held"),
    terms.MIXED: Text("Different stocks were mixed"),
    terms.OTHER_STOCK: Text("The book held another stock"),
    terms.INTERRUPTED: Text("Something else happened between the gaugings before and after"),
    terms.REVERSED: Text("The gaugings before and after are the wrong way round"),
    terms.STALE_BOOK: Text("It rests on a figure of the book that has since changed"),
    terms.NO_TIME: Text("A count with no time, on a day with movements"),
    terms.FAILED: Text("A result failed, so the last good one is used"),
    terms.BROUGHT_ON: Text("Stock brought on"),
    UNCOUNTED: Text("Stock long uncounted"),
    RETIRED: Text("Retired with stock in it"),
    SKIPPED_DAYS: Text("Days that no closed period covers"),
    ADJUSTED: Text("A closed period was changed"),
    RECALCULATION_WAITING: Text("A recalculation waits"),
    RECALCULATION_DISMISSED: Text("A recalculation was not applied"),
}
