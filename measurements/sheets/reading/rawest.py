"""Which of a row's figures to calculate from, where it holds both readings and what was made of them."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from calculations.catalogue import METHODS, PROCEDURES

from .fields import Column

LEVELS = ("dip", "ullage")
DERIVED_STRENGTHS = ("strength", "density_15", "density_20")
DERIVED_AMOUNTS = ("net_weight", "volume", "volume_20")
"""Each in the order of preference. A stated strength outranks a density, which sugar would falsify."""
DERIVED = DERIVED_STRENGTHS + DERIVED_AMOUNTS
READ_DIRECTLY = ("apparent_strength", "apparent_density", "density", "density_in_air")
RAW_STRENGTHS = frozenset(
    name
    for procedure in PROCEDURES.values()
    if procedure.method.family in ("spirit", "petroleum")
    for name in (*procedure.chosen_by, *(slot.quantity for slot in procedure.method.slots if slot.least))
) - {*DERIVED_STRENGTHS, "sample_temperature"}
_RAW_WAYS = (("gross_weight", "tare_weight"), ("meter_opening", "meter_closing"), ("dip",), ("ullage",))
RAW_AMOUNTS = frozenset(name for way in _RAW_WAYS for name in way)
STRENGTHS, AMOUNTS = RAW_STRENGTHS.union(DERIVED_STRENGTHS), RAW_AMOUNTS.union(DERIVED_AMOUNTS)

COMPARED = ""
NO_TEMPERATURE = "it needs a sample temperature"
NO_CERTIFICATE = "it needs its instrument's certificate"
NO_TABLE = "there is no capacity table for it"
NO_PARTNER = "the other reading of its pair is missing"
NOUGHT = "it is 0"
OTHER_METHOD = "the row's method does not take it"


def contested(columns: Sequence[Column]) -> list[Column]:
    """The columns among which a row may have to choose."""
    names = {column.field.name for column in columns}
    rivals: set[str] = set()
    if len(names & STRENGTHS) > 1 and names.intersection(DERIVED_STRENGTHS):
        rivals |= STRENGTHS | {"sample_temperature"}
    if len(names & AMOUNTS) > 1 and names & AMOUNTS not in map(set, _RAW_WAYS):
        rivals |= AMOUNTS
    return [column for column in columns if column.field.name in rivals]


@lru_cache(maxsize=1024)
def set_aside(
    given: frozenset[str],
    noughts: frozenset[str],
    doubtful: frozenset[str],
    method: str,
    levels: Collection[str],
    certified: bool,
) -> Mapping[str, str]:
    """The quantities that are not to be used, each with the reason or as `COMPARED`.

    `noughts` are given as 0, `doubtful` ones are known only by an alias, and `levels` have a table.
    Readings that compete with each other are all left in, for the engine to refuse.
    """
    aside: dict[str, str] = {}
    if method:
        taken = {slot.quantity for slot in METHODS[method].slots}
        for group in (STRENGTHS, AMOUNTS):
            if given & group & taken:
                aside |= {n: COMPARED if n in DERIVED else OTHER_METHOD for n in given & group - taken}
    # Forms fill the weights of a vessel that was dipped with noughts.
    if given & AMOUNTS - noughts - {"tare_weight", "meter_opening"}:
        aside |= dict.fromkeys(noughts.intersection(DERIVED_AMOUNTS), COMPARED)
        if "gross_weight" in noughts:
            aside |= dict.fromkeys(noughts & {"gross_weight", "tare_weight", "net_weight"}, NOUGHT)
        if "meter_closing" in noughts:
            aside |= dict.fromkeys(noughts & {"meter_opening", "meter_closing"}, NOUGHT)
    given = given.difference(aside)

    derived = _preferred(DERIVED_STRENGTHS, given, doubtful)
    raw = given & RAW_STRENGTHS
    if derived and "sample_temperature" not in given:
        aside |= dict.fromkeys(raw, NO_TEMPERATURE)
    elif derived and not certified:
        aside |= dict.fromkeys(raw.difference(READ_DIRECTLY), NO_CERTIFICATE)
    aside |= dict.fromkeys(derived[0 if raw - aside.keys() else 1 :], COMPARED)

    derived = _preferred(DERIVED_AMOUNTS, given, doubtful)
    whole = [way for way in _RAW_WAYS if given.issuperset(way) and (way[1:] or way[0] in levels)]
    if whole or derived:
        unusable = given & RAW_AMOUNTS - {name for way in whole for name in way}
        aside |= {name: NO_TABLE if name in LEVELS else NO_PARTNER for name in unusable}
    aside |= dict.fromkeys(derived[0 if whole else 1 :], COMPARED)
    return aside


def _preferred(names: Sequence[str], given: frozenset[str], doubtful: frozenset[str]) -> list[str]:
    return sorted((name for name in names if name in given), key=doubtful.__contains__)
