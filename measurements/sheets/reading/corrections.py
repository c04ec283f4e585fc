"""From what a laboratory states at each point to our corrections, for sheets and digital certificates."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import groupby

from .measures import tidy
from .refusals import CellError, Notice, Refusal, SheetError

HEADINGS = {
    "indication": (
        *("reading", "indicated", "indicated value", "instrument reading", "scale reading", "measured"),
        *("measured value", "displayed value", "display", "observed value", "observed", "uut", "dut", "uuc"),
        *("instrument", "instrument value", "mean reading", "average reading", "mean indication"),
        *("uut reading", "dut reading", "uuc reading", "unit under test", "device under test"),
        *("wskazanie", "wskazanie przyrządu", "wartość wskazana", "wartość zmierzona"),
        *("показание", "показания", "показания прибора", "измеренное значение"),
        *("anzeige", "anzeigewert", "angezeigter wert", "angezeigter messwert", "messwert", "istwert"),
        *("prüfling", "valeur indiquée", "valeur lue", "valeur mesurée", "lecture"),
    ),
    "reference": (
        *("reference value", "reference reading", "ref", "true value", "true", "standard", "standard value"),
        *("standard reading", "conventional true value", "applied load", "applied value"),
        *("wartość odniesienia", "wartość poprawna", "wartość wzorcowa", "wzorzec"),
        *("эталон", "эталонное значение", "действительное значение", "показания эталона"),
        *("bezugswert", "referenzwert", "referenz", "richtiger wert"),
        *("valeur de référence", "référence", "valeur vraie", "étalon"),
    ),
    "nominal": (
        *("nominal value", "set point", "test point", "calibration point", "scale mark"),
        *("wartość nominalna", "номинал", "номинальное значение", "nennwert", "sollwert", "valeur nominale"),
    ),
    "error": (
        *("measurement error", "indication error", "error of indication", "deviation"),
        *("błąd", "błąd wskazania", "błąd pomiaru", "погрешность", "абсолютная погрешность", "отклонение"),
        *("abweichung", "messabweichung", "anzeigeabweichung", "fehler"),
        *("erreur", "erreur d'indication", "erreur de justesse", "écart"),
    ),
    "correction": ("poprawka", "поправка", "korrektion", "korrektur", "korrekturwert"),
    "uncertainty": (
        *("expanded uncertainty", "u", "measurement uncertainty", "uncertainty of measurement"),
        *("expanded measurement uncertainty", "niepewność", "niepewność pomiaru", "niepewność rozszerzona"),
        *("неопределённость", "неопределенность", "расширенная неопределённость"),
        *("расширенная неопределенность", "messunsicherheit", "erweiterte messunsicherheit", "unsicherheit"),
        *("incertitude", "incertitude élargie", "incertitude de mesure"),
    ),
}
"""What else each figure of a point is called."""

PLACES = ("indication", "reference", "nominal")
DIFFERENCES = ("correction", "error")
USUAL_FACTOR = Decimal(2)

Spread = tuple[Decimal, Decimal]
"""An uncertainty, and its coverage factor."""
Point = dict[str, str]
Figures = Mapping[str, Decimal]


def negated(value: str) -> str:
    """A correction is the negative of an error."""
    number = Decimal(value)
    return f"{number.copy_negate() if number else abs(number):f}"


class Contradiction(CellError):
    """`name` is the figure that disagrees with the others."""

    def __init__(self, cause: str, name: str) -> None:
        super().__init__(cause)
        self.name = name


def is_enough(names: Sequence[str] | Figures) -> bool:
    """Whether these figures give an indication and its correction."""
    place = sum(name in names for name in PLACES)
    differs = any(name in names for name in DIFFERENCES)
    return bool(place and differs) or ("reference" in names and place > 1)


def derivation(names: Sequence[str]) -> list[tuple[str, str]]:
    """What `point_of` does with these figures: the name that each sentence is about, and the sentence."""
    said = []
    if "indication" not in names:
        if "reference" in names and ("correction" in names or "error" in names):
            said.append(("reference", "Each indication is the reference value plus the error."))
        else:
            said.append(("nominal", "The nominal values were read as the indications."))
    if "correction" not in names and "error" in names:
        said.append(("error", "Each correction is the negative of the error."))
    elif "correction" not in names:
        said.append(("reference", "Each correction is the reference value less the indication."))
    return said


def point_of(figures: Figures, *, slack: Decimal = Decimal(0)) -> Point:
    """The figures must be `is_enough`. Raises `Contradiction` where they imply two corrections.

    A nominal value is only what the laboratory aimed at, so it serves as the indication if nothing else does.
    """
    implied = {}
    if "correction" in figures:
        implied["correction"] = figures["correction"]
    if "error" in figures:
        implied["error"] = Decimal(negated(str(figures["error"])))
    if "indication" in figures:
        indication = figures["indication"]
    elif "reference" in figures and implied:
        indication = figures["reference"] - next(iter(implied.values()))
        if "nominal" in figures and abs(figures["nominal"] - indication) <= _digit(*implied.values()):
            indication = figures["nominal"]
    else:
        indication = figures["nominal"]
    if "reference" in figures:
        implied["reference"] = figures["reference"] - indication
    correction = next(iter(implied.values()))
    # Each is rounded on its own, so they may differ in the last digit; a wrong sign differs by more.
    for name, value in implied.items():
        if abs(value - correction) > max(slack, _digit(*implied.values())):
            raise Contradiction(f"This gives a correction of {value:f}, not {correction:f}.", name)
    return {"indication": f"{indication:f}", "correction": f"{correction:f}"}


def true_value(figures: Figures, error: Decimal = Decimal(0)) -> Decimal:
    """What a relative error or uncertainty is a share of. An indication includes the relative `error`."""
    if "reference" in figures:
        return figures["reference"]
    return next(figures[name] for name in PLACES if name in figures) / (1 + error if error > -1 else 1)


def with_one_factor(measured: Sequence[tuple[Point, Spread | None]]) -> tuple[str, list[Notice]]:
    """Give the points their uncertainties. Our certificates have expanded ones, with one factor: this."""
    factors = {spread[1] for _, spread in measured if spread}
    factor = next(iter(factors)) if len(factors) == 1 and factors != {1} else USUAL_FACTOR
    for point, spread in measured:
        if spread:
            value, own = spread
            point["uncertainty"] = (
                f"{value if own == factor else tidy(Decimal(f'{value * factor / own:.4g}')):f}"
            )
    listed = ", ".join(f"{each:f}" for each in sorted(factors)[:5])
    cause = f"The uncertainties are stated with k = {listed}. They were expanded to k = 2."
    return f"{factor:f}" if factors else "", [Notice(cause)] if factors - {factor} else []


def _digit(*values: Decimal) -> Decimal:
    """A unit in the last place of the coarsest."""
    return max(Decimal(1).scaleb(min(0, int(value.as_tuple().exponent))) for value in values)


def in_order(points: Sequence[tuple[int, Point]]) -> tuple[list[tuple[int, Point]], list[Notice]]:
    """Points with their lines (0 for none), by rising indication. One that was repeated becomes its mean."""
    merged, notices, faults = [], [], []

    def indication(pair: tuple[int, Point]) -> Decimal:
        return Decimal(pair[1]["indication"])

    for _, group in groupby(sorted(points, key=indication), indication):
        (line, point), *repeats = alike = list(group)
        if repeats:
            corrections = [Decimal(each["correction"]) for _, each in alike]
            spreads = [Decimal(each["uncertainty"]) for _, each in alike if "uncertainty" in each]
            digit = min(map(_digit, corrections))
            listed = ", ".join(f"{each:f}" for each in corrections[:5])
            cause = f"The indication {point['indication']} is given {len(alike)} times"
            if max(corrections) - min(corrections) > 2 * max(digit, *spreads or [digit * Decimal("2.5")]):
                cause += f", with corrections that disagree: {listed}. Keep the one that applies."
                faults.append(Refusal(cause, repeats[-1][0] or None))
            elif len(set(corrections)) > 1:
                # With one more place, unless that is a zero.
                mean = f"{sum(corrections) / len(corrections):z.{1 - digit.adjusted()}f}"
                point = point | {"correction": mean.removesuffix("0").removesuffix(".")}
                cause += f", with the corrections {listed}. Their mean was taken: {point['correction']}."
                notices.append(Notice(cause, repeats[-1][0] or None))
            else:
                notices.append(
                    Notice(f"{cause} with the same correction, and kept once.", repeats[-1][0] or None)
                )
            if spreads:
                point = point | {"uncertainty": f"{max(spreads):f}"}
        merged.append((line, point))
    if faults:
        raise SheetError(*faults)
    return merged, notices
