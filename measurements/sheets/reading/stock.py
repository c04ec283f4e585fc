"""The headings of a list of casks, vats or cased goods, as the trade writes them."""

from calculations.catalogue import MATERIALS

from .headings import Field

_LITRES, _PER_CENT = ("L",), ("%vol",)
_ALCOHOL = ("litres of alcohol", "litres of pure alcohol", "litres alcohol", "lpa", "loa", "la")
_NOW = ("current", "regauge", "regauged", "latest", "last")
_THEN = ("original", "orig", "fill", "filled", "filling")


def _each(whens: tuple[str, ...], *names: str) -> tuple[str, ...]:
    return tuple(f"{when} {name}" for when in whens for name in names)


FIELDS = (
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
