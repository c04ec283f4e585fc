"""A capacity table's entries as a curve: in order, never running backwards, and without odd figures."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from math import gcd
from operator import gt, lt

from ..refusals import Caution, Notice, Refusal, name_lines
from .entries import Entry, Found

_MOST_CAUTIONS = 20
_UNKNOWN_SHARE = Decimal("0.01")
"""How much of its capacity a vessel may hold between its last figure and a row that only says FULL."""


def put_in_order(found: Found) -> None:
    """By rising level."""
    entries = found.entries
    if not found.in_order:
        entries.sort(key=lambda entry: entry.level)
    elif entries and entries[0].level > entries[-1].level:
        entries.reverse()
    # A page or a block may start with the row that ended the last.
    kept = [
        later
        for earlier, later in pairwise(entries)
        if later.level != earlier.level or later.volume != earlier.volume
    ]
    found.entries = entries[:1] + kept


def runs_backwards(entries: list[Entry], measures: str) -> bool:
    """Whether the table as a whole is of the other kind."""
    volumes = [each.volume for each in entries if each.volume is not None]
    rises, falls = (sum(map(order, volumes, volumes[1:])) for order in (lt, gt))
    return bool((falls if measures == "dip" else rises) > 0.9 * (rises + falls))


def settle_ends(found: Found, measures: str) -> None:
    """Give the rows that say FULL their volume, and leave out the blank ones at either end."""
    filling = found.entries if measures == "dip" else found.entries[::-1]
    known = [place for place, each in enumerate(filling) if each.volume is not None]
    if not known:
        found.entries = []
        return
    below, figures, above = filling[: known[0]], filling[known[0] : known[-1] + 1], filling[known[-1] + 1 :]
    for each in (*(one for one in below if one.full), *(one for one in figures if one.volume is None)):
        cause = (
            "The vessel is full here, yet holds more at another level."
            if each.full
            else "The row has no volume."
        )
        found.faults.append(Refusal(cause, each.line, each.column))
    figures = [each for each in figures if each.volume is not None]
    if blank := sorted(each.line for each in (*below, *above) if not each.full):
        found.notices.append(
            Notice(f"Left out at the table's end, with no volume: {name_lines(blank, len(blank))}.")
        )
    if full := [each for each in above if each.full]:
        figures += _when_full(figures, full, found.notices)
    found.entries = figures if measures == "dip" else figures[::-1]


def _when_full(figures: list[Entry], full: list[Entry], notices: list[Notice]) -> list[Entry]:
    last, before = figures[-1], figures[max(0, len(figures) - 2)]
    most, run = _litres(last), abs(last.level - before.level)
    more = (most - _litres(before)) * abs(full[0].level - last.level) / run if run else most
    lines = name_lines(sorted({each.line for each in full}), len({each.line for each in full}))
    if more <= most * _UNKNOWN_SHARE:
        notices.append(Notice(f"Read as full, which is the {most:f} L at {last.level:f} mm: {lines}."))
        return [each._replace(volume=most, digit=last.digit) for each in full]
    cause = (
        f"The table ends with {most:f} L at {last.level:f} mm. The vessel is full at {full[0].level:f} mm, "
        f"but may then hold some {more:.0f} L more, so the full rows were left out: {lines}. To gauge it "
        "when it is fuller, write its capacity in place of the first."
    )
    notices.append(Caution(cause))
    return []


def _litres(entry: Entry) -> Decimal:
    return entry.volume or Decimal(0)


def order_faults(entries: list[Entry], measures: str) -> Iterator[Refusal]:
    """Equal volumes are no fault: they come of rounding, or of a full vessel."""
    sign, way = (1, "rise") if measures == "dip" else (-1, "fall")
    volumes = [_litres(each) * sign for each in entries]
    for place, (low, high) in enumerate(pairwise(entries)):
        if high.level <= low.level:
            cause = f"The levels must rise, but {high.level:f} mm follows {low.level:f} mm."
            yield Refusal(cause, high.line, high.column)
        elif volumes[place + 1] < volumes[place]:
            # The mistyped one is the first if the rows on both sides of it agree without it.
            before, _, _, after = (
                volumes[min(max(n, 0), len(volumes) - 1)] for n in range(place - 1, place + 3)
            )
            spike = place + 2 < len(volumes) and before <= volumes[place + 1] <= after < volumes[place]
            culprit, other = (low, high) if spike else (high, low)
            cause = (
                f"The volume must {way} as the {measures} rises, but {high.volume:f} L at {high.level:f} mm "
                f"follows {low.volume:f} L at {low.level:f} mm."
            )
            beside = f" The other is on line {other.line}." if spike and other.line != culprit.line else ""
            yield Refusal(cause + beside, culprit.line, culprit.column)


def oddities(entries: list[Entry], measures: str) -> list[Caution]:
    """Of a table that is in order: the volumes that are far off the curve of their neighbours."""
    filling = entries if measures == "dip" else entries[::-1]
    volumes = [float(each.volume or 0) for each in filling]
    runs = [abs(b - a) for a, b in pairwise(float(each.level) for each in filling)]
    if not all(runs):
        return []
    slopes = [(b - a) / run for (a, b), run in zip(pairwise(volumes), runs, strict=True)]
    rounding = 1.5 * _resolution(filling)
    cautions, last = [], -2
    for place in range(1, len(filling) if len(filling) > 3 else 0):
        into, run = slopes[place - 1], runs[place - 1]
        if place < len(slopes) and abs(into - slopes[place]) <= 0.05 * into:
            continue
        outer = [slopes[n] for n in (place - 2, place + 1) if 0 <= n < len(slopes)]
        expected = None
        if place < len(slopes):
            # One wrong figure makes the step into it too steep and the step out too flat, or the reverse.
            low, high, onward, next_run = min(outer), max(outer), slopes[place], runs[place]
            off = max(
                min((into - high) * run, (low - onward) * next_run),
                min((low - into) * run, (onward - high) * next_run),
            )
            if off > rounding + 0.1 * high * min(run, next_run):
                expected = volumes[place - 1] + (volumes[place + 1] - volumes[place - 1]) * run / (
                    run + next_run
                )
        beside = [slopes[n] for n in (place - 2, place) if 0 <= n < len(slopes)]
        # The first step from nothing may take in a sump, or a dished bottom.
        leaps = volumes[place - 1] and (into - 3 * max(beside)) * run > 2 * rounding and place > last + 1
        if expected is None and leaps and max(beside):
            expected = volumes[place - 1] + max(beside) * run
        if expected is not None:
            odd, last = filling[place], place
            cause = (
                f"{odd.volume:f} L at {odd.level:f} mm is far off the curve of its neighbours, which give "
                f"about {float(f'{expected:.4g}'):.10g} L. Check it against the certificate."
            )
            cautions.append(Caution(cause, odd.line, odd.column))
    more = len(cautions) - _MOST_CAUTIONS
    return cautions[:_MOST_CAUTIONS] + ([Caution(f"So are {more:,} more volumes.")] if more > 0 else [])


def _resolution(entries: list[Entry]) -> float:
    """The litres to which the volumes are rounded. A long table shows if that is to fives or tens."""
    digit = min((each.digit for each in entries if each.volume and each.digit), default=Decimal(1))
    some = entries[:: len(entries) // 500 | 1]
    common = gcd(*(round(_litres(each) / digit) for each in some)) if len(entries) > 30 else 1
    return float(digit * common)
