"""The headings of a sheet of calibration points."""

import re
from collections.abc import Iterator
from dataclasses import replace

from calculations.declarations import InstrumentKind

from .cells import trim
from .corrections import DIFFERENCES, HEADINGS, PLACES
from .headings import Column, Field, Stacked, Vocabulary
from .profiles import Profile

_PLAIN = {
    "indication": ("reading", "indicated", "indicated value", "instrument reading", "wskazanie"),
    "correction": ("poprawka", "поправка"),
    "uncertainty": ("expanded uncertainty", "u", "niepewność"),
    "error": ("measurement error", "indication error", "error of indication", "błąd", "błąd wskazania"),
    "reference": ("reference value", "true value", "standard"),
}
"""Headings that can mean nothing else. A column with any other is read only if it is needed."""
_FOUND = (
    "as found",
    "before adjustment",
    "vor Justage",
    "przed adiustacją",
    "до регулировки",
    "avant ajustage",
)
_LEFT = (
    "as left",
    "after adjustment",
    "nach Justage",
    "po adiustacji",
    "после регулировки",
    "après ajustage",
)
_ADJUSTED = ("indication", *DIFFERENCES, "uncertainty")
STATED_FACTOR = re.compile(r"(?<![^\W_])k\s*[=_ ]?\s*(\d(?:[.,]\d{1,2})?)(?![\d.,]?\d)", re.IGNORECASE)
_BESIDE_A_NAME = re.compile(
    rf"{STATED_FACTOR.pattern}|±|\+/-|(?:p\s*=\s*)?95(?:[.,]\d+)?\s*%|(?<=\bU)95", re.IGNORECASE
)


def _fields(kind: InstrumentKind, default: str) -> Iterator[Field]:
    units = tuple(dict.fromkeys((default, *kind.calibration_units)))
    # For a strength, a per cent is the unit itself.
    steps = (*units, *(("mK",) if "K" in units else ()), *(() if "%vol" in units else ("%",)))
    for name, others in HEADINGS.items():
        own, plain = units if name in PLACES else steps, _PLAIN.get(name, ())
        loose = tuple(other for other in others if other not in plain)
        left = _qualified(_LEFT, name) if name in _ADJUSTED else ()
        yield Field(name, "number", plain, own, aliases=loose + left)
        if name in _ADJUSTED:
            yield Field(f"found_{name}", "number", _qualified(_FOUND, name), own)
    yield Field(
        "standard_uncertainty", "number", ("Standardmessunsicherheit", "niepewność standardowa"), steps
    )
    yield Field(
        "coverage_factor", "number", aliases=("k factor", "Erweiterungsfaktor", "współczynnik rozszerzenia")
    )


def _qualified(states: tuple[str, ...], name: str) -> tuple[str, ...]:
    """`As found error`. A column that is only headed `As found` holds what the instrument showed."""
    names = (name, *HEADINGS[name], *([""] if name == "indication" else []))
    return tuple(f"{state} {each}".strip() for state in states for each in names)


class PointsVocabulary(Vocabulary):
    """Looks past what an uncertainty's heading adds to its name, as in `U ± (k = 2)`."""

    def __init__(self, kind: InstrumentKind, default_unit: str, profile: Profile) -> None:
        super().__init__(_fields(kind, default_unit), profile)

    def column(self, heading: str, index: int = -1) -> Column | None:
        shown = " ".join(trim(heading).split())
        if shown == "k":
            return Column(next(one for one in self.fields if one.name == "coverage_factor"), shown, index)
        if self.is_mapped(heading) or not _BESIDE_A_NAME.search(heading[:200]):
            return super().column(heading, index)
        parts = [_bare(part) for part in (heading.parts if isinstance(heading, Stacked) else [heading])]
        parts = [part for part in parts if part] or ["uncertainty"]
        column = super().column(Stacked(parts, parts[0]) if parts[1:] else parts[0], index)
        return column and replace(column, heading=shown)


def _bare(heading: str) -> str:
    text = re.sub(r"(?<=[(\[])[\s,;]+|[\s,;]+(?=[)\]])", "", _BESIDE_A_NAME.sub(" ", heading[:200]))
    return re.sub(r"\(\)|\[\]", " ", text).strip(" ,;")
