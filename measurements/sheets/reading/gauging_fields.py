"""The columns of a gauging sheet. Quantities and options come from the catalogue; only synonyms are here."""

from calculations.catalogue import METHODS, QUANTITIES
from calculations.declarations import Property

from .headings import Field, Vocabulary
from .profiles import Profile
from .sites import SITE

_SYNONYMS = {
    "reference": "ref, ref no, reference no, reference number, gauging, gauging no, gauging ref, "
    "id, sample id, numer, nr pomiaru, номер",
    "taken_at": "date, date time, date and time, timestamp, taken, measured at, gauged at, gauging date, "
    "date taken, data, data pomiaru, datum, дата",
    "time": "time of day, hour, time taken, godzina, czas, uhrzeit, время",
    "vessel": "cask, cask no, cask number, cask id, tank, tank no, tank id, vat, barrel, container, "
    "vessel code, vessel no, vessel id, zbiornik, beczka, резервуар, бочка",
    "product": "product code, produkt, продукт",
    "purpose": "cel",
    "note": "notes, comment, comments, remark, remarks, uwagi, примечание",
    "witness": "witnessed by, świadek",
    "seals": "seal, seal no, seal numbers, plomby",
    "apparent_strength": "apparent abv, observed abv, observed strength, indicated abv, indicated strength, "
    "alcoholometer, alcoholometer reading, moc pozorna",
    "apparent_density": "observed density, hydrometer, hydrometer reading",
    "density": "true density, gęstość, плотность",
    "strength": "true strength, true abv, actual strength, actual abv, lab strength, lab abv, "
    "abv 20 °c, abv at 20 °c, strength at 20 °c, moc rzeczywista",
    "sample_temperature": "temp, temperature, sample temp, temp sample, temperature sample, "
    "temperatura, temperatura próbki, температура",
    "vessel_temperature": "vessel temp, tank temp, tank temperature, cask temp, cask temperature, vat temp, "
    "temp vessel, temperature vessel, temp tank, temperature tank, bulk temp, bulk temperature, "
    "temperatura zbiornika",
    "volume": "vol, litres [L], liters [L], bulk litres [L], bulk liters [L], hectolitres [hL], bulk volume, "
    "observed volume, objętość, litry [L], объем, объём",
    "dip": "innage, wet dip",
    "ullage": "outage, dry dip",
    "net_weight": "net, nett, net wt, nett weight, net mass, netto, masa netto",
    "gross_weight": "gross, gross wt, gross mass, brutto, masa brutto",
    "tare_weight": "tare, tare wt, tara",
}


def _synonyms(name: str, *more: str) -> tuple[str, ...]:
    return (*filter(None, _SYNONYMS.get(name, "").split(", ")), *more)


ABV = Field(
    "abv",
    "number",
    ("% abv", "% vol", "vol %", "alc", "alcohol %", "alcohol % vol", "moc"),
    ("%vol",),
    reading=True,
)
"""Stands for `apparent_strength` or for `strength` until the other columns, or the profile, show which."""


def method_options() -> dict[str, Property]:
    return {option.name: option for method in METHODS.values() for option in method.options}


def vocabulary(profile: Profile, *, needs_references: bool = True) -> Vocabulary:
    methods = METHODS.values()
    fields = [
        Field("reference", synonyms=_synonyms("reference"), required=needs_references),
        Field("taken_at", "date", _synonyms("taken_at")),
        Field("time", "time", _synonyms("time")),
        *(Field(name, synonyms=_synonyms(name)) for name in ("vessel", "product", "purpose")),
        *(Field(name, synonyms=_synonyms(name)) for name in ("note", "witness", "seals")),
        SITE,
        Field("record_state", choices={state: state for state in ("current", "superseded", "voided")}),
        Field("method", choices={method.name: method.label for method in methods}),
        *(
            Field(
                quantity.name,
                "number",
                _synonyms(quantity.name, quantity.label),
                quantity.units,
                reading=True,
            )
            for quantity in QUANTITIES.values()
        ),
        ABV,
    ]
    for name, option in method_options().items():
        # Methods may share an option and differ in its choices; the engine holds each to its own.
        choices = {
            value: label
            for method in methods
            for same in method.options
            if same.name == name
            for value, label in same.choices.items()
        }
        units = (option.unit,) if option.unit else ()
        fields.append(Field(name, "text" if choices else "number", (option.label,), units, choices))
    results = {value.name for method in methods for value in (*method.values, *method.series)}
    return Vocabulary(fields, profile, never=results)
