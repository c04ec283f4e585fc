"""The made-up warehouse's people, products, vessels, instruments and allowances."""

import math
from datetime import date, timedelta
from typing import Any

from measurements.access import Role
from measurements.instruments.services import CalibrationDraft, create_instrument, record_calibration
from measurements.parties.services import create_party
from measurements.sites import users
from measurements.sites.models import User
from measurements.sites.services import create_site
from measurements.stock.allowances import create_allowance
from measurements.stock.pack_sizes import create_pack_size
from measurements.vessels.services import (
    CapacityTableDraft,
    create_product,
    create_vessel,
    record_capacity_table,
)

SITE = "DEMO"
CASKS_A_MONTH = 20
CASKS = [f"C{number:03}" for number in range(1, 12 * CASKS_A_MONTH + 1)]
"""The year's fillings add them."""

TANKS = {
    "R1": ("Spirit receiver", 2800),
    "F1": ("Filling vat", 1800),
    "N1": ("Neutral spirit store", 2400),
    "B1": ("Bottling vat", 2000),
}
"""Upright cylinders, with their diameters in mm."""
TANK_HEIGHT = 4000

_PRODUCTS: list[tuple[str, str, str, dict[str, Any]]] = [
    ("NMS", "New make malt spirit", "spirit", {"excise_code": "S200", "cn_code": "22089091"}),
    ("MALT", "Maturing malt whisky", "spirit", {"excise_code": "S200", "cn_code": "22083082"}),
    ("GNS", "Grain neutral spirit", "spirit", {"excise_code": "S300", "cn_code": "22071000"}),
    ("VODKA", "Vodka", "spirit", {"excise_code": "S200", "cn_code": "22086011"}),
    ("DIESEL", "Boiler diesel", "petroleum", {"properties": {"group": "refined", "appearance": "clear"}}),
    ("BITUMEN", "Roofing bitumen", "petroleum", {"properties": {"appearance": "dark"}}),
    ("ETHANE", "Refrigerant ethane", "ethane", {}),
    ("WATER", "Process water", "liquid", {}),
]
_PARTIES = {
    "OWN": "Made-up distillery",
    "CLUB": "Made-up cask club",
    "BLENDER": "Made-up blender",
    "RECTIFIER": "Made-up rectifier",
    "WHOLESALE": "Made-up wholesaler",
    "HAULIER": "Made-up haulier",
}
PACK = "6x70"
_OTHER_VESSELS = [
    ("D1", "Boiler fuel tank", "tank", "5000"),
    ("E1", "Chiller receiver", "pressure_vessel", "800"),
    ("E2", "Gas cylinder", "pressure_vessel", "50"),
    ("LAB", "Laboratory bench", "other", "5"),
]


def _curve(uncertainty: str, *pairs: tuple[str, str]) -> list[dict[str, str]]:
    return [{"indication": at, "correction": by, "uncertainty": uncertainty} for at, by in pairs]


def _weighings(columns: tuple[str, ...], *rows: tuple[str, ...]) -> list[dict[str, str]]:
    return [dict(zip(columns, row, strict=True)) for row in rows]


_WATER = ("empty", "with_water")
_DRIFTING = ("A1", "T1", "T2")
INSTRUMENTS: dict[str, tuple[str, str, list[dict[str, str]]]] = {
    "A1": (
        "alcoholometer",
        "0.1",
        _curve("0.05", ("30", "0.04"), ("50", "-0.02"), ("65", "-0.06"), ("80", "-0.03"), ("100", "0.02")),
    ),
    "T1": (
        "thermometer",
        "0.1",
        _curve("0.06", ("-30", "0.08"), ("0", "0.04"), ("20", "-0.02"), ("40", "-0.05")),
    ),
    "T2": ("thermometer", "0.1", _curve("0.06", ("0", "0.02"), ("20", "0.00"), ("40", "-0.02"))),
    "S1": ("scale", "0.1", _curve("0.15", ("0", "0.0"), ("150", "0.0"), ("400", "-0.1"))),
    "M1": ("flow_meter", "1", _curve("6", ("0", "0"), ("5000", "2"), ("12000", "5"))),
    "DIP1": ("dipstick", "1", _curve("1", ("0", "0"), ("4000", "0.5"))),
    "H1": ("hydrometer", "0.5", _curve("0.2", ("800", "0.1"), ("950", "-0.1"))),
    "DM1": ("density_meter", "0.01", _curve("0.05", ("780", "0.01"), ("1000", "-0.01"))),
    "LAB1": ("analyser", "0.01", _curve("0.03", ("0", "0"), ("100", "0"))),
    "P1": (
        "pycnometer",
        "0.0001",
        _weighings(_WATER, ("30.0000", "79.8571"), ("30.0000", "79.8578"), ("30.0000", "79.8575")),
    ),
    "HB1": (
        "hydrostatic_balance",
        "0.0001",
        _weighings(
            ("in_air", "in_water"), ("60.0000", "35.0712"), ("60.0000", "35.0716"), ("60.0000", "35.0713")
        ),
    ),
    "U1": (
        "two_arm_pycnometer",
        "0.0001",
        _weighings(
            ("scale_sum", *_WATER),
            ("20", "20.0000", "24.9203"),
            ("80", "20.0000", "24.9796"),
            ("140", "20.0000", "25.0402"),
        ),
    ),
    "PG1": ("pressure_gauge", "0.01", _curve("0.02", ("0", "0.00"), ("250", "0.05"))),
    "US1": ("velocimeter", "1", _curve("2", ("1000", "0"), ("2000", "0"))),
}
"""Each one's kind, resolution and points."""


def litres_a_millimetre(tank: str) -> float:
    return math.pi * (TANKS[tank][1] / 1000) ** 2 / 4


def login_of(role: str) -> str:
    return f"demo-{role}"


def load(start: date, today: date) -> None:
    manager = users.create_user(
        actor=None, username=login_of(Role.MANAGER), role=Role.MANAGER, all_sites=True
    )
    create_site(
        actor=manager, code=SITE, name="Made-up warehouse, for demonstration", time_zone="Europe/Warsaw"
    )
    for role in (Role.OPERATOR, Role.METROLOGIST, Role.INSPECTOR):
        users.create_user(actor=manager, username=login_of(role), role=role, sites=[SITE])
    for code, name, family, details in _PRODUCTS:
        create_product(actor=manager, code=code, name=name, family=family, **details)
    for code, name in _PARTIES.items():
        create_party(actor=manager, code=code, name=name, address="1 Made-up Street", tax_number=f"XX-{code}")
    create_pack_size(
        actor=manager, site=SITE, code=PACK, product="VODKA", bottles=6, size="0.7", strength="40"
    )
    metrologist = users.find_user(login_of(Role.METROLOGIST))
    _vessels(metrologist, start)
    _instruments(metrologist, today)
    _allowances(manager, start)


def _vessels(actor: User, start: date) -> None:
    def add(code: str, kind: str, capacity: str, **details: Any) -> None:
        details |= {"kind": kind, "material": "steel", "properties": {"capacity": capacity}}
        create_vessel(actor=actor, site=SITE, code=code, **details)

    for code, (name, _diameter) in TANKS.items():
        rows = [
            [str(dip), f"{dip * litres_a_millimetre(code):.1f}"] for dip in range(0, TANK_HEIGHT + 1, 100)
        ]
        add(code, "tank", rows[-1][1], name=name, location="Tank hall")
        table = CapacityTableDraft(
            code, f"K-{code}", start - timedelta(400), rows, properties={"uncertainty": "0.1"}
        )
        record_capacity_table(actor=actor, site=SITE, draft=table)
    for code, name, kind, capacity in _OTHER_VESSELS:
        add(code, kind, capacity, name=name)


def _instruments(actor: User, today: date) -> None:
    # The alcoholometer falls due soon, and the hydrometer has lapsed.
    ends = {"A1": today + timedelta(20), "H1": today - timedelta(15)}
    for number, (code, (kind, resolution, points)) in enumerate(INSTRUMENTS.items()):
        create_instrument(
            actor=actor,
            site=SITE,
            code=code,
            kind=kind,
            serial_number=str(1041 + 37 * number),
            properties={"resolution": resolution} | ({"tolerance": "0.1"} if code in _DRIFTING else {}),
        )
        end = ends.get(code, today + timedelta(120 + 10 * number))
        for years_ago in (2, 1, 0) if "correction" in points[0] else (0,):
            last = end - timedelta(365 * years_ago)
            draft = CalibrationDraft(
                instrument=code,
                certificate=f"C-{last.year - 1}-{number + 1:03}",
                laboratory="Made-up laboratory",
                valid_from=last - timedelta(364),
                valid_until=last,
                points=_drifted(points, 0.02 * years_ago) if code in _DRIFTING else points,
            )
            record_calibration(actor=actor, site=SITE, draft=draft)


def _drifted(points: list[dict[str, str]], by: float) -> list[dict[str, str]]:
    return [{**point, "correction": f"{float(point['correction']) + by:z.2f}"} for point in points]


def _allowances(actor: User, start: date) -> None:
    rules: dict[str, dict[str, Any]] = {
        "STORAGE": {"basis": "daily_balances", "rate": "0.0007"},
        "CASKS": {
            "basis": "daily_balances",
            "rate": "0.0115",
            "vessel_kind": "cask",
            "material": "wood",
            "up_to": "600",
        },
        "ISSUE": {"basis": "throughput", "rate": "0.09", "on": "issue"},
    }
    name = "An example, after Poland's Dz.U. 2019 poz. 1791"
    for code, rule in rules.items():
        create_allowance(actor=actor, site=SITE, code=code, name=name, valid_from=start, **rule)
