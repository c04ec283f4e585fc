"""Units as people write them."""

import re
import unicodedata
from functools import lru_cache

_SPELT = {
    "%vol": "vol% vol-% %v/v v/v %abv abv %obj %об об% %alc/vol %alcvol %byvolume °gl %",
    "%mass": "mass% %m/m m/m %w/w w/w %wt wt% %mas mas% mas-% gew% gew-% %wag %masse %масс %abw %bymass %",
    "degC": "°c c celsius degreesc gradc °с oc °",
    "degF": "°f f fahrenheit degreesf °",
    "K": "kelvin",
    "kg/m3": "kgm-3 kgm3 g/l g/dm3 кг/м3 г/л г/дм3",
    "g/cm3": "gcm-3 gcm3 g/ml g/cc kg/l kg/dm3 г/см3 г/мл кг/л кг/дм3",
    "L": "litre litres liter liters ltr ltrs dm3 litr litry litrów л литр литры литров дм3",
    "hL": "hectolitre hectolitres hectoliter hectoliters hektoliter hektolitry гл",
    "m3": "cubicmetres cubicmeters cbm м3",
    "dal": "decalitre decalitres decaliters dekaliters dekaliter dekalitry дал декалитры",
    "mL": "millilitre millilitres milliliter milliliters cm3 мл см3",
    "usgal": "usgals usgallon usgallons galus gallonsus winegallons winegal wg gal gals gallon gallons",
    "impgal": "impgals impgallons imperialgallons imperialgal ukgal ukgallons galuk galimp gallonsuk "
    "gallonsimp gal gals gallon gallons",
    "kg": "kgs kilo kilos kilogram kilograms kilogramm kilogrammes кг",
    "g": "gram grams gramm grammes г",
    "lb": "lbs pound pounds",
    "t": "tonne tonnes tonnen т",
    "mm": "millimetres millimeters millimeter мм",
    "cm": "centimetres centimeters zentimeter см",
    "m": "metre metres meters м",
    "in": "inch inches zoll",
    "MPa": "мпа",
    "m/s": "ms-1 м/с",
}
_SYNONYMS = {unit: tuple(spellings.split()) for unit, spellings in _SPELT.items()}
GALLONS = {"us": "usgal", "imperial": "impgal"}
"""The unit that a bare `gal` is, by the value of the option `gallon`."""
_FOREIGN = re.compile("bbl|cl|oz|cwt|tons|(us)?proof|ft3?|feet|psi|atm")
"""Known only so that `volume bbl` is refused for its unit, rather than ignored as some other column."""
_ALSO_WORDS = {"t": "kg", "m": "mm", "in": "mm", "abv": "%vol"}
"""Units that are as often words. Each counts only for a quantity that has the unit beside it here."""
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_TOKEN = re.compile(r"[°%]?(?:[^\s_,:()\[\]°%-]|-(?=\d))+|[°%]")


@lru_cache(maxsize=1024)
def _key(spelling: str) -> str:
    text = unicodedata.normalize("NFKC", spelling.replace("º", "°").replace("˚", "°")).casefold()
    return re.sub(r"[\s._^·*()\[\]]", "", text.replace("−", "-").replace("percent", "%").replace("pct", "%"))


@lru_cache(maxsize=1024)
def matching_units(spelling: str, units: tuple[str, ...]) -> tuple[str, ...]:
    """Those of `units` that a spelling can mean. A bare `%`, `°` or `gal` can mean two."""
    key = _key(spelling)
    return tuple(unit for unit in units if key in _spellings(_key(unit)))


@lru_cache(maxsize=256)
def _spellings(key: str) -> tuple[str, ...]:
    # Quantities declare their units as `degC`, and properties as `°C`.
    families = ((_key(unit), *synonyms) for unit, synonyms in _SYNONYMS.items())
    return next((family for family in families if key in family and key != "%"), (key,))


_ALL_SPELLINGS = frozenset(spelling for unit in _SYNONYMS for spelling in _spellings(_key(unit)))


def is_unit(spelling: str) -> bool:
    key = _key(spelling)
    return key in _ALL_SPELLINGS or bool(_FOREIGN.fullmatch(key))


def is_bare_gallon(spelling: str) -> bool:
    return len(matching_units(spelling, tuple(GALLONS.values()))) > 1


def units_in(heading: str, units: tuple[str, ...], *, letters: bool) -> list[str]:
    """The spellings by which a heading in any language states the unit of a quantity that has `units`.

    With `letters`, a last lone letter counts, as in `Probe F`, though it may only tell two probes apart.
    """
    brackets = [text for text in _BRACKETED.findall(heading) if is_unit(text)]
    if own := [text for text in brackets if matching_units(text, units)]:
        return own
    words = [word for text in _TOKEN.findall(heading) for word in _unjoined(text)]
    found, start = [], 0
    while start < len(words):
        # The longest run first, for `% m/m` and `° F`.
        for end in range(min(start + 3, len(words)), start, -1):
            text = " ".join(words[start:end])
            lone = (len(text) == 1 and text.isalpha()) or text.casefold() == "in"
            ends = letters and 0 < start == len(words) - 1 and text != "G"
            if matching_units(text, units) and (ends or not lone):
                found.append(text)
                break
        start = end
    if found or brackets or not words or not units:
        return found or brackets
    last = words[-1]
    if kin := _ALSO_WORDS.get(last.casefold()):
        return [last] if letters and len(words) > 1 and kin in units else []
    # The °C of `Dichte 20 °C` is a condition, and not the unit.
    wrong = len(last) > 1 and is_unit(last) and not matching_units(last, ("degC", "degF"))
    return [last] if wrong else []


def _unjoined(word: str) -> list[str]:
    """`Menge/hl` is two words, but `kg/hl` is not a hectolitre."""
    first, _, rest = word.partition("/")
    return [first, rest] if rest and not is_unit(word) and not is_unit(first) else [word]
