"""Which certificate applies on a day. Dates are ISO text, as records hold them."""

from collections.abc import Iterable

from measurements.ledger.records import Record


def in_force(certificates: Iterable[Record], day: str) -> Record | None:
    """Of the standing certificates that cover `day`, both ends included, the one that started last."""
    covering = (c for c in certificates if c["valid_from"] <= day <= (c["valid_until"] or day))
    return max(covering, key=lambda c: (c["valid_from"], c["id"]), default=None)


def last_known(calibrations: list[Record], day: str) -> Record | None:
    """The calibration in force, or else the one that lapsed last: the best that is known, but flagged."""
    lapsed = (c for c in calibrations if c["valid_until"] < day)
    return in_force(calibrations, day) or max(
        lapsed, key=lambda c: (c["valid_until"], c["valid_from"], c["id"]), default=None
    )
