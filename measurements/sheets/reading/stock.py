"""The headings of a list of casks, vats or cased goods, as the trade writes them."""

from dataclasses import replace

from calculations.catalogue import MATERIALS
from calculations.vocabulary import VOLUME_UNITS, WEIGHT_UNITS

from .fields import Field
from .gauging_words import ALIASES, SYNONYMS

_LITRES, _PER_CENT = ("L",), ("%vol",)
_ALCOHOL = ("litres of alcohol", "litres of pure alcohol", "litres alcohol", "lpa", "loa", "la")
_NOW = ("current", "regauge", "regauged", "latest", "last")
_THEN = ("original", "orig", "fill", "filled", "filling")


def _each(whens: tuple[str, ...], *names: str) -> tuple[str, ...]:
    return tuple(f"{when} {name}" for when in whens for name in names)


_IN_ENGLISH = (
    Field(
        "vessel",
        synonyms=(
            "cask",
            *_each(("cask", "barrel", "vat", "tank", "vessel"), "no", "number", "nr", "id", "ref", "code"),
        ),
        aliases=("barrel", "vat", "tank", "code", "id", "no", "number"),
    ),
    Field("product", synonyms=("product code", "spirit", "spirit type"), aliases=("make", "contents")),
    Field(
        "pure_alcohol",
        "number",
        ("rla", *_each(_NOW, "rla", *_ALCOHOL)),
        _LITRES,
        aliases=(*_ALCOHOL, "alcohol litres"),
    ),
    Field("strength", "number", _each(_NOW, "abv", "strength"), _PER_CENT, aliases=("abv", "alcohol")),
    Field(
        "volume",
        "number",
        ("rbl", *_each(_NOW, "bulk litres", "bulk", "volume", "litres")),
        _LITRES,
        aliases=("bulk litres", "bulk liters", "bulk", "bulk volume", "bl", "litres"),
    ),
    Field(
        "gauged_on",
        "date",
        (*_each(_NOW, "date"), "date regauged", "date of regauge", "last gauged", "last regauge"),
    ),
    Field(
        "filled_on",
        "date",
        (
            *_each(_THEN, "date"),
            "filled",
            "date filled",
            "date of fill",
            "date of filling",
            "original fill date",
        ),
        aliases=("ays", "distillation date", "date distilled"),
    ),
    Field("original", "number", ("ola", "olpa", *_each(_THEN, *_ALCOHOL)), _LITRES),
    Field("fill_strength", "number", _each(_THEN, "abv", "strength"), _PER_CENT),
    Field(
        "fill_volume", "number", ("obl", *_each(_THEN, "bulk litres", "bulk", "volume", "litres")), _LITRES
    ),
    Field("age", "number", ("age in years", "age years", "years in wood")),
    Field("mass", "number", (), ("kg",)),
    Field(
        "owner", synonyms=("cask owner", "owner name", "owned by"), aliases=("customer", "client", "account")
    ),
    Field(
        "lot",
        synonyms=("lot no", "lot number"),
        aliases=("batch", "batch no", "rotation", "rotation no", "parcel"),
    ),
    Field("location", synonyms=("rack", "rack location"), aliases=("position", "bay", "stow")),
    Field(
        "cask_type",
        synonyms=("type", "barrel type", "vessel type"),
        aliases=("wood", "wood type", "cask size"),
    ),
    Field("kind"),
    Field("material", choices=MATERIALS),
    Field("capacity", "number", (), _LITRES),
    Field(
        "duty_status",
        synonyms=("duty",),
        choices={"suspended": "Under bond", "paid": "Duty paid", "denatured": "Denatured"},
    ),
    Field("cases", "number", ("no of cases", "number of cases")),
    Field("bottles", "number", ("bottles per case", "bottles in a case", "case size", "per case")),
    Field("loose", "number", ("loose bottles", "odd bottles")),
    Field("size", "number", ("bottle size", "size of bottle"), ("L", "cL", "mL")),
    Field("pack", synonyms=("pack size",)),
)
_ABROAD = {
    "vessel": "zbiornik, beczka, резервуар, бочка",
    "product": "produkt, продукт",
    "strength": "moc, moc rzeczywista",
    "volume": "objętość, litry [L], объем",
    "mass": "masa, масса, masse, gewicht, poids",
    "gauged_on": "data pomiaru, дата замера, messdatum, date de mesure",
    "filled_on": "data napełnienia, data zalania, дата залива, дата заполнения, fülldatum, befüllt am, "
    "date de remplissage, mise en fût, date d enfûtage",
    "owner": "właściciel, владелец, собственник, eigentümer, besitzer, kunde, propriétaire",
    "lot": "partia, nr partii, партия, номер партии, charge, los, n° de lot",
    "location": "lokalizacja, regał, место хранения, стеллаж, lagerort, standort, emplacement",
    "cask_type": "typ, rodzaj beczki, тип, тип бочки, fasstyp, fassart, type de fût",
    "material": "материал, werkstoff, matériau",
    "capacity": "pojemność, вместимость, fassungsvermögen, capacité, contenance",
}
_AS_IN_GAUGINGS = {
    "vessel": ["vessel"],
    "product": ["product"],
    "strength": ["abv", "strength"],
    "volume": ["volume"],
}
_OTHER_UNITS: dict[tuple[str, ...], tuple[str, ...]] = {_LITRES: VOLUME_UNITS, ("kg",): WEIGHT_UNITS}


def _abroad(one: Field) -> Field:
    """With the words and the units of other countries."""
    lists = [words.get(name, "") for words in ALIASES[1:] for name in _AS_IN_GAUGINGS.get(one.name, ())]
    lists += [_ABROAD.get(one.name, ""), SYNONYMS["pure_alcohol"] if one.name == "pure_alcohol" else ""]
    known = (*one.synonyms, *one.aliases, "alcohol")
    aliases = [word for words in lists for word in words.split(", ") if word and word not in known]
    units = _OTHER_UNITS.get(one.units, one.units)
    return replace(one, aliases=(*one.aliases, *aliases), units=units, converted=units != one.units)


FIELDS = tuple(map(_abroad, _IN_ENGLISH))
