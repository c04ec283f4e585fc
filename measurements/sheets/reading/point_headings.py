"""The headings of a sheet of calibration points."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from calculations.catalogue import UNITS
from calculations.declarations import InstrumentKind

from .cells import trim
from .corrections import HEADINGS, PLACES
from .fields import Column, Field, Stacked
from .headings import Vocabulary
from .profiles import Profile
from .units import is_unit

_PLAIN = {
    "indication": ("reading", "indicated", "indicated value", "instrument reading", "wskazanie"),
    "correction": ("poprawka", "поправка"),
    "uncertainty": ("expanded uncertainty", "u", "niepewność"),
    "error": ("measurement error", "indication error", "error of indication", "błąd", "błąd wskazania"),
    "reference": ("reference value", "true value", "standard"),
}
"""Headings that can mean nothing else. A column with any other is read only if it is needed."""
_BEFORE_A_SUBJECT = {
    "indication": ("indicated", "measured", "observed", "displayed"),
    "reference": ("reference", "true", "standard"),
    "nominal": ("nominal",),
}
_SUBJECTS = {"temperature": ("temp",), "mass": ("weight", "load"), "strength": ("abv",), "length": ("level",)}
"""Besides the name of the kind's own dimension, as in `Indicated temperature`."""
_FOUND = re.compile(
    r"as[ _-]found|before adjustment|vor (der )?justage|przed (adiustacją|regulacją)"
    r"|до регулировки|avant ajustage",
    re.IGNORECASE,
)
_LEFT = (
    r"as[ _-]left|after adjustment|nach (der )?justage|po (adiustacji|regulacji)"
    r"|после регулировки|après ajustage"
)
_STATE = re.compile(f"{_FOUND.pattern}|{_LEFT}", re.IGNORECASE)
STATED_FACTOR = re.compile(r"(?<![^\W_])k\s*[=_ ]?\s*(\d(?:[.,]\d{1,2})?)(?![\d.,]?\d)", re.IGNORECASE)
_BESIDE_A_NAME = re.compile(
    rf"{STATED_FACTOR.pattern}|±|\+/-|(?:p\s*=\s*)?95(?:[.,]\d+)?\s*%|(?<=\bU)95", re.IGNORECASE
)


@cache
def _fields(units: tuple[str, ...]) -> tuple[Field, ...]:
    """The first unit is the default."""
    return tuple(_each_field(units))


def _each_field(units: tuple[str, ...]) -> Iterator[Field]:
    # For a strength, a per cent is the unit itself.
    steps = (*units, *(("mK",) if "K" in units else ()), *(() if "%vol" in units else ("%",)))
    dimension = UNITS[units[0]].dimension.split()[0]
    subjects = (dimension, *_SUBJECTS.get(dimension, ()))
    for name, others in HEADINGS.items():
        own, plain = units if name in PLACES else steps, _PLAIN.get(name, ())
        loose = tuple(other for other in others if other not in plain)
        loose += tuple(
            f"{word} {subject}" for word in _BEFORE_A_SUBJECT.get(name, ()) for subject in subjects
        )
        yield Field(name, "number", plain, own, aliases=loose)
        yield Field(f"found_{name}", "number", units=own)
    yield Field(
        "standard_uncertainty", "number", ("Standardmessunsicherheit", "niepewność standardowa"), steps
    )
    yield Field(
        "coverage_factor", "number", aliases=("k factor", "Erweiterungsfaktor", "współczynnik rozszerzenia")
    )


class PointsVocabulary(Vocabulary):
    """Looks past what a heading adds to its name, as in `U ± (k = 2)` and `Error as found`."""

    def __init__(self, kind: InstrumentKind, default_unit: str, profile: Profile) -> None:
        super().__init__(_fields(tuple(dict.fromkeys((default_unit, *kind.calibration_units)))), profile)

    def column(self, heading: str, index: int = -1) -> Column | None:
        shown, start = " ".join(trim(heading).split()), heading[:200]
        if shown == "k":
            return Column(self._by_name["coverage_factor"], shown, index)
        if self.is_mapped(heading) or not (_BESIDE_A_NAME.search(start) or _STATE.search(start)):
            return super().column(heading, index)
        parts = [_bare(part) for part in (heading.parts if isinstance(heading, Stacked) else [heading])]
        parts = [part for part in parts if part]
        if all(is_unit(part) for part in parts):
            # A column that is only headed `As found` holds what the instrument showed.
            parts.insert(0, "uncertainty" if _BESIDE_A_NAME.search(start) else "indication")
        column = super().column(Stacked(parts, parts[0]) if parts[1:] else parts[0], index)
        if column and _FOUND.search(start):
            column = replace(column, field=self._by_name.get(f"found_{column.field.name}", column.field))
        return column and replace(column, heading=shown, exact=column.exact and not _STATE.search(start))


def _bare(heading: str) -> str:
    text = re.sub(
        r"(?<=[(\[])[\s,;]+|[\s,;]+(?=[)\]])", "", _BESIDE_A_NAME.sub(" ", _STATE.sub(" ", heading[:200]))
    )
    return re.sub(r"\(\)|\[\]", " ", text).strip(" ,;:_/-")
