"""What a country and a trade usually have. It is only proposed, and holds no reading, certificate or rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.utils.translation import gettext_lazy as _

from calculations.catalogue import METHODS


@dataclass(frozen=True)
class Country:
    label: Any
    time_zone: str
    """Empty where it has several."""
    rules: str = "oiml"
    bottle: str = "70"
    """The usual size, in centilitres."""


@dataclass(frozen=True)
class Trade:
    label: Any
    family: str
    methods: Sequence[str]
    products: Mapping[str, Any] = field(default_factory=dict)
    """Names by code, as are the vats."""
    vats: Mapping[str, Any] = field(default_factory=dict)
    vat_kind: str = "vat"
    instruments: Mapping[str, str] = field(default_factory=dict)
    """Kinds by code."""
    bottled: Sequence[str] = ()
    """The products that get a pack size."""
    in_casks: str = ""
    """The product that a list of casks is taken to be of."""


COUNTRIES = {
    "GB": Country(_("United Kingdom"), "Europe/London", "uk"),
    "IE": Country(_("Ireland"), "Europe/Dublin"),
    "DE": Country(_("Germany"), "Europe/Berlin"),
    "PL": Country(_("Poland"), "Europe/Warsaw"),
    "CA": Country(_("Canada"), "", "canada", bottle="75"),
    "other": Country(_("Another country"), ""),
}

_SPIRIT_METHODS = ("alcoholometer", "density_meter", "known_strength")
_SPIRIT_INSTRUMENTS = {
    "A1": "alcoholometer",
    "T1": "thermometer",
    "S1": "scale",
    "M1": "flow_meter",
    "D1": "dipstick",
    "DM1": "density_meter",
}

TRADES = {
    "distillery": Trade(
        _("Whisky and gin distillery"),
        "spirit",
        _SPIRIT_METHODS,
        products={"WHISKY": _("Whisky"), "NMS": _("New make"), "GIN": _("Gin"), "GNS": _("Neutral spirit")},
        vats={
            "V1": _("Spirit receiver"),
            "V2": _("Filling vat"),
            "V3": _("Bottling vat"),
            "V4": _("Gin vat"),
        },
        instruments=_SPIRIT_INSTRUMENTS,
        bottled=("WHISKY", "GIN"),
        in_casks="WHISKY",
    ),
    "rectifier": Trade(
        _("Gin, vodka or liqueur maker"),
        "spirit",
        _SPIRIT_METHODS,
        products={"GNS": _("Neutral spirit"), "GIN": _("Gin"), "VODKA": _("Vodka"), "LIQUEUR": _("Liqueur")},
        vats={"V1": _("Neutral spirit vat"), "V2": _("Blending vat"), "V3": _("Bottling vat")},
        instruments=_SPIRIT_INSTRUMENTS,
        bottled=("GIN", "VODKA"),
    ),
    "warehouse": Trade(
        _("Cask warehouse"),
        "spirit",
        _SPIRIT_METHODS,
        products={"WHISKY": _("Whisky"), "NMS": _("New make"), "RUM": _("Rum"), "BRANDY": _("Brandy")},
        vats={"V1": _("Disgorging vat")},
        instruments={"A1": "alcoholometer", "T1": "thermometer", "S1": "scale", "D1": "dipstick"},
        in_casks="WHISKY",
    ),
    "depot": Trade(
        _("Fuel or oil depot"),
        "petroleum",
        ("petroleum_hydrometer", "petroleum_density", "petroleum_reference_density"),
        products={"DIESEL": _("Diesel"), "PETROL": _("Petrol"), "KEROSENE": _("Kerosene")},
        vats={"TK1": "", "TK2": "", "TK3": ""},
        vat_kind="tank",
        instruments={"H1": "hydrometer", "T1": "thermometer", "M1": "flow_meter", "D1": "dipstick"},
    ),
    "other": Trade(_("Something else"), "spirit", tuple(name for name, m in METHODS.items() if m.family)),
}
