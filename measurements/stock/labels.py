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
}
DUTY_STATUSES = {terms.SUSPENDED: _("Suspended"), terms.PAID: _("Duty paid"), terms.DENATURED: _("Denatured")}
DISPATCHED_TO = {
    terms.UNDER_SUSPENSION: _("Dispatched under suspension"),
    "released": _("Released for consumption"),
    "exported": _("Exported"),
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
THROUGHPUTS = {
    allowances.ISSUE: _("Any issue: dispatch, transfer, blending or bottling"),
    allowances.INTAKE: _("Any intake: production or receipt"),
    **{
        kind: label for kind, label in KINDS.items() if kind not in (terms.RECLASSIFICATION, terms.CASE_COUNT)
    },
}
