"""What a visit shows. Pure: the server and a pack's verifier both work it out from the records."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, ROUND_UP, Decimal
from typing import Any

from calculations import sampling

Record = Mapping[str, Any]

WAITING, AGREES, SHORT, OVER = "waiting", "agrees", "short", "over"
_STEP = Decimal("0.001")


@dataclass(frozen=True)
class Compared:
    vessel: str
    draws: int
    verdict: str = WAITING
    spot_check: int | None = None
    book: Decimal | None = None
    evaporated: Decimal | None = None
    """What it is expected to have lost since the book's figure."""
    found: Decimal | None = None
    difference: Decimal | None = None
    """Found, less the book after that evaporation."""
    uncertainty: Decimal | None = None


@dataclass(frozen=True)
class Conclusion:
    vessels: list[Compared]
    waiting: int
    short_at_most: Decimal
    over_at_most: Decimal
    likely_difference: Decimal | None
    """Of the whole stock. None until every vessel is checked."""


def conclude(visit: Record, spot_checks: Iterable[Record]) -> Conclusion:
    """No difference is left out of a bound for being small. A vessel that waits is wholly misstated."""
    latest = {check["vessel"]: check for check in sorted(spot_checks, key=lambda check: check["id"])}
    vessels, short, over, net = [], [], [], Decimal(0)
    for drawn in visit["sample"]:
        check, weight, times = latest.get(drawn["vessel"]), Decimal(drawn["book"]), drawn["draws"]
        vessels.append(compared := _compared(visit, drawn, check))
        if check is None or compared.difference is None:
            short += [1.0] * times
            over += [1.0] * times
            continue
        # The inspector's instruments err alike for every vessel, so no size of sample averages that out.
        own = Decimal(check["found_uncertainty"])
        short += [float((own - compared.difference) / weight)] * times
        over += [float((own + compared.difference) / weight)] * times
        net += times * compared.difference / weight
    total, confidence = Decimal(visit["total"]), float(visit["confidence"]) / 100
    short_at_most, over_at_most = (
        (total * Decimal(sampling.upper_bound(each, confidence))).quantize(_STEP, ROUND_UP)
        for each in (short, over)
    )
    waiting = sum(each.verdict == WAITING for each in vessels)
    likely = None if waiting else (total * net / visit["draws"]).quantize(_STEP, ROUND_HALF_UP)
    return Conclusion(vessels, waiting, short_at_most, over_at_most, likely)


def _compared(visit: Record, drawn: Record, check: Record | None) -> Compared:
    if check is None:
        return Compared(drawn["vessel"], drawn["draws"])
    book, found = Decimal(check["book"]), Decimal(check["found"])
    kept = (1 - Decimal(visit["evaporation"]) / 100) ** (Decimal(check["days_in_wood"]) / 365)
    evaporated = (book * (1 - kept)).quantize(_STEP, ROUND_HALF_UP)
    squares = Decimal(check["found_uncertainty"]) ** 2 + Decimal(check["book_uncertainty"]) ** 2
    difference, uncertainty = found - book + evaporated, squares.sqrt().quantize(_STEP, ROUND_UP)
    # A tight cask loses less than is expected, so only what is above the book itself is over.
    verdict = SHORT if difference < -uncertainty else OVER if found - book > uncertainty else AGREES
    figures = (book, evaporated, found, difference, uncertainty)
    return Compared(drawn["vessel"], drawn["draws"], verdict, check["id"], *figures)
