"""The readings that a job carries over when nobody took them."""

from django.db.models import QuerySet

from measurements.gauging.drafts import ReadingDraft
from measurements.gauging.models import Gauging, Reading
from measurements.stock.book.loading import among
from measurements.vessels.models import Vessel

TARE = "tare_weight"
NOTES = {
    "strength": "The strength was not read: it is carried over from the book.",
    TARE: "The tare was not read: it is carried over from an earlier gauging.",
}
"""By quantity, what a gauging's note says."""

WEIGHED_WHOLE = frozenset({Vessel.Kind.CASK, Vessel.Kind.DRUM, Vessel.Kind.IBC})
"""A vat's gross and tare are those of the tanker that served it."""


def last_tares(gaugings: QuerySet[Gauging]) -> dict[int, ReadingDraft]:
    """By vessel, the last that was read. One that was carried over would outlive its own correction."""
    weighed = gaugings.filter(vessel__kind__in=WEIGHED_WHOLE).exclude(note__contains=NOTES[TARE])
    vessels = dict(weighed.order_by("taken_at", "id").values_list("pk", "vessel"))
    rows = Reading.objects.filter(among(vessels, "gauging"), quantity=TARE).order_by()
    tares = {
        pk: ReadingDraft(TARE, value, unit, instrument or "")
        for pk, value, unit, instrument in rows.values_list("gauging", "value", "unit", "instrument__code")
    }
    return {vessel: tares[pk] for pk, vessel in vessels.items() if pk in tares}
