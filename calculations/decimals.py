"""Numbers as text: the one syntax that gets in, and the fixed places that go out."""

import math
import re
from collections.abc import Sequence

import numpy as np

from calculations.arrays import Array
from calculations.wording import Text

MAX_LENGTH = 24
PLACES = 6

_DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)").fullmatch


def is_decimal(text: object) -> bool:
    """Stricter than `float` and `Decimal`, which take NaN, exponents, `4_0` and other scripts' digits."""
    return isinstance(text, str) and len(text) <= MAX_LENGTH and _DECIMAL(text) is not None


def not_decimal(label: str, text: object) -> str:
    return Text(
        "{label} {given} is not a number: write digits with an optional sign and decimal point, "
        "in at most {length} characters."
    ).format(label=label, given=quoted(text), length=MAX_LENGTH)


def quoted(text: object) -> str:
    """Refused text, short and printable enough for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= 40 else shown[:40] + "…")


def numbers(texts: Sequence[str | None], absent: float = np.nan) -> Array:
    """Checked settings as an array."""
    return np.array([absent if text is None else float(text) for text in texts])


def fixed(values: Array, places: int = PLACES) -> list[str]:
    """Each value to `places` decimals, never as a negative zero."""
    signed = np.where(np.abs(values) <= 0.5 / 10**places, 0.0, values)
    # One format call for the whole array takes half the time of one for each value.
    return (f"%.{places}f " * len(values) % tuple(signed.tolist())).split()


def plain(value: float, places: int = PLACES) -> str:
    """A number for a message, without trailing zeros."""
    text = f"{value:z.{places}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def inwards(low: float, high: float, places: int) -> str:
    """A range for a message, rounded so that both ends as shown are allowed."""
    scale = 10**places
    ends = math.ceil(low * scale - 1e-7) / scale, math.floor(high * scale + 1e-7) / scale
    return span_of(plain(ends[0], places), plain(ends[1], places))


def span_of(low: object, high: object) -> str:
    return Text("{low} to {high}").format(low=low, high=high)
