"""A gauging in words, such as "Regauge of C001"."""

from django.utils.translation import gettext_lazy as _

from measurements.gauging.models import Gauging

_TITLES: dict[str, object] = {
    Gauging.Purpose.CHECK: _("Routine check of %(vessel)s"),
    Gauging.Purpose.STOCKTAKE: _("Stocktake of %(vessel)s"),
    Gauging.Purpose.REGAUGE: _("Regauge of %(vessel)s"),
    Gauging.Purpose.PRODUCTION: _("Gauging of %(vessel)s for production"),
    Gauging.Purpose.RECEIPT: _("Gauging of %(vessel)s for a receipt"),
    Gauging.Purpose.DISPATCH: _("Gauging of %(vessel)s for a dispatch"),
    Gauging.Purpose.TRANSFER: _("Gauging of %(vessel)s for a transfer"),
    Gauging.Purpose.FILLING: _("Gauging of %(vessel)s for a filling"),
    Gauging.Purpose.REDUCTION: _("Gauging of %(vessel)s for a reduction"),
    Gauging.Purpose.BLENDING: _("Gauging of %(vessel)s for a blending"),
    Gauging.Purpose.BOTTLING: _("Gauging of %(vessel)s for a bottling"),
    Gauging.Purpose.DENATURING: _("Gauging of %(vessel)s for denaturing"),
    Gauging.Purpose.SAMPLE: _("Gauging of a sample from %(vessel)s"),
}
_ANY_OTHER = _("Gauging of %(vessel)s")


def title_of(gauging: Gauging) -> str:
    return str(_TITLES.get(gauging.purpose, _ANY_OTHER)) % {"vessel": gauging.vessel.code}
