"""Warnings for a gauger who is still beside the vessel. They are advice, and never stored."""

from datetime import datetime
from decimal import Decimal

from django.utils.translation import gettext as _

from measurements.gauging.drafts import Examined
from measurements.gauging.models import Gauging
from measurements.language import translated

# Wider than a year in wood explains, and narrower than one mistyped digit.
STRENGTH_JUMP = Decimal(2)
DENSITY_JUMP = Decimal(5)
AMOUNT_JUMP = Decimal("0.1")

NOTHING_MOVED = {Gauging.Purpose.CHECK, Gauging.Purpose.STOCKTAKE, Gauging.Purpose.REGAUGE}


def jumps(trial: Examined) -> list[str]:
    """How a gauging differs from its vessel's last, where it was not made because something moved."""
    record = trial.record
    if trial.result is None or record["purpose"] not in NOTHING_MOVED:
        return []
    earlier = Gauging.objects.standing().filter(
        vessel=record["vessel_id"], taken_at__lte=datetime.fromisoformat(record["taken_at"])
    )
    last = earlier.exclude(pk=record["supersedes"]).order_by("-taken_at", "-id").first()
    if last is None or last.result is None:
        return []
    if last.product_id != record["product_id"]:
        message = _("It held %(product)s at the last gauging, %(reference)s on %(day)s. Check the product.")
        names = {"product": last.product, "reference": last.reference, "day": last.day}
        return [] if last.method == "empty" else [message % names]
    old, new = last.result.values, trial.result.values
    strength = (
        ("strength_by_volume", STRENGTH_JUMP) if "strength_by_volume" in new else ("density_20", DENSITY_JUMP)
    )
    amount = "pure_alcohol" if "pure_alcohol" in new else "mass"
    limits = dict([strength, (amount, Decimal(old.get(amount, 0)) * AMOUNT_JUMP)])
    message = _(
        "%(figure)s was %(value)s %(unit)s at the last gauging, %(reference)s on %(day)s. Check the readings."
    )
    return [
        message
        % {
            "figure": translated(value.label),
            "value": last.result.declared.get(value.name, old[value.name]),
            "unit": translated(value.unit),
            "reference": last.reference,
            "day": last.day,
        }
        for value in last.result.declaration.values
        if value.name in limits.keys() & old.keys() & new.keys()
        and abs(Decimal(new[value.name]) - Decimal(old[value.name])) > limits[value.name]
    ]
