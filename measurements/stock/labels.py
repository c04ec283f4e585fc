"""The words of `bookkeeping.terms`, as people read them."""

from django.utils.translation import gettext_lazy as _

from measurements.stock.bookkeeping import adjusting, allowances, terms

KINDS = {
    terms.PRODUCTION: _("Production"),
    terms.RECEIPT: _("Receipt"),
    terms.DISPATCH: _("Dispatch"),
    terms.TRANSFER: _("Transfer"),
    terms.REDUCTION: _("Reduction with water"),
    terms.BLENDING: _("Blending"),
    terms.BOTTLING: _("Bottling"),
    terms.DENATURING: _("Denaturing"),
    terms.SAMPLE: _("Sample"),
    terms.SPILLAGE: _("Spillage"),
    terms.DESTRUCTION: _("Destruction"),
    terms.RECLASSIFICATION: _("Reclassification"),
    terms.CASE_COUNT: _("Count of cased goods"),
    terms.OPENING: _("Opening stock, as declared"),
}
DUTY_STATUSES = {terms.SUSPENDED: _("Suspended"), terms.PAID: _("Duty paid"), terms.DENATURED: _("Denatured")}
DISPATCHED_TO = {
    terms.UNDER_SUSPENSION: _("Dispatched under suspension"),
    terms.RELEASED: _("Released for consumption"),
    terms.EXPORTED: _("Exported"),
}
COLUMNS = {
    terms.IN: _("In"),
    terms.OUT: _("Out"),
    terms.LOSS: _("Loss"),
    terms.GAIN: _("Gain"),
    terms.NIL: _("No change"),
}
CAUSES = {
    **{kind: label for kind, label in KINDS.items() if kind != terms.DISPATCH},
    **DISPATCHED_TO,
    terms.STOCKTAKE: _("Stocktake"),
    terms.REGAUGE: _("Regauge"),
    terms.EMPTIED: _("Left empty"),
    terms.BROUGHT_ON: _("Brought on by a first count"),
    terms.ROUNDING: _("Rounding of cased goods"),
    terms.POOLED: _("A store's excess over its allowances"),
    terms.CHANGE_OF_OWNER: _("Change of owner by mixing"),
}
DETAILS = {
    **{kind: label for kind, label in KINDS.items() if kind != terms.OPENING},
    terms.EVAPORATION: _("Evaporation from wood"),
    terms.STORAGE: _("Storage"),
    **{cause: CAUSES[cause] for cause in (terms.ROUNDING, terms.POOLED)},
}
FLOWS = {
    "opening": _("Opening"),
    "brought_on": _("Brought on"),
    "produced": _("Produced"),
    "received": _("Received"),
    "released": _("Released for consumption"),
    "sent_under_suspension": _("Sent under suspension"),
    "exported": _("Exported"),
    "losses": _("Lost"),
    "gains": _("Gained"),
    "within_site": _("Within the site"),
    "adjustments": _("Adjustments"),
    "closing": _("Closing"),
}
EXCEPTIONS = {
    terms.PENDING: _("A gauging has no result yet"),
    terms.FAILED: _("A result failed, so the last good one is used"),
    terms.FLAGGED: _("A result is flagged"),
    terms.NO_QUANTITY: _("A gauging gives no quantity"),
    terms.REVERSED: _("The gaugings before and after are the wrong way round"),
    terms.OVERDRAWN: _("More was taken than the book held"),
    terms.MIXED: _("Different stocks were mixed"),
    terms.OTHER_STOCK: _("The book held another stock"),
    terms.INTERRUPTED: _("Something else happened between the gaugings before and after"),
    terms.STALE_BOOK: _("It rests on a figure of the book that has since changed"),
    terms.OVERFULL: _("More than the vessel can hold"),
    terms.LARGE_GAIN: _("A large gain"),
    terms.NO_TIME: _("A count with no time, on a day with movements"),
    terms.NEW_CASES: _("A count of cased goods that were never booked"),
    terms.UNRELEASED: _("Out of suspension with no release"),
    terms.NO_DOCUMENT: _("Denatured with no document"),
}
ADJUSTMENTS = {
    adjusting.LATE: _("Late entry"),
    adjusting.WITHDRAWN: _("Voided or moved"),
    adjusting.CORRECTED: _("Corrected"),
    adjusting.RECALCULATED: _("Recalculated"),
    adjusting.KNOCK_ON: _("Follows from another change"),
}
BASES = {
    allowances.DAILY_BALANCES: _("Sum of daily balances"),
    allowances.THROUGHPUT: _("Throughput"),
    allowances.YEAR_IN_WOOD: _("Each year in wood"),
}
SETTLED = {allowances.MONTH: _("Month"), allowances.QUARTER: _("Quarter"), allowances.YEAR: _("Year")}
THROUGHPUTS = {
    allowances.ISSUE: _("Any issue: dispatch, transfer, blending or bottling"),
    allowances.INTAKE: _("Any intake: production or receipt"),
    **{
        kind: label
        for kind, label in KINDS.items()
        if kind not in (terms.RECLASSIFICATION, terms.CASE_COUNT, terms.OPENING)
    },
}
