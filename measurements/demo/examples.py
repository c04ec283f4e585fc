"""A gauging by each method that the year's routine does not use."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

from measurements.demo.registers import SITE
from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.gauging.recording import record_gaugings
from measurements.sites.models import User

_AT_20 = "sample_temperature 20.0 T1"
_EXAMPLES = {
    "spirit_hydrometer": ("LAB", "NMS", "apparent_density 893.5 H1; sample_temperature 14.0 T1"),
    "density_meter": ("LAB", "VODKA", f"density_in_air 946.99 DM1; {_AT_20}"),
    "spirit_pycnometer": (
        "LAB",
        "VODKA",
        f"pycnometer_empty 30.0000 P1; pycnometer_filled 77.3490 P1; {_AT_20}",
    ),
    "hydrostatic_balance": (
        "LAB",
        "VODKA",
        f"sinker_in_air 60.0000 HB1; sinker_in_sample 36.3255 HB1; {_AT_20}",
    ),
    "known_strength": ("LAB", "GNS", "strength 96.18 LAB1"),
    "empty": ("B1", "VODKA", ""),
    "petroleum_hydrometer": (
        "D1",
        "DIESEL",
        "apparent_density 841.0 H1; apparent_density 841.5 H1; sample_temperature 11.5 T1; volume 3620",
    ),
    "petroleum_density": ("LAB", "DIESEL", f"density 835.41 DM1; density 835.46 DM1; {_AT_20}"),
    "petroleum_pycnometer": (
        "LAB",
        "DIESEL",
        f"pycnometer_empty 30.0000 P1; pycnometer_filled 71.7150 P1; pycnometer_filled 71.7230 P1; {_AT_20}",
    ),
    "petroleum_pycnometer_solid": (
        "LAB",
        "BITUMEN",
        "pycnometer_empty 30.0000 P1; pycnometer_part_filled 54.1020 P1; pycnometer_part_filled 54.3110 P1; "
        f"pycnometer_topped_up 80.4910 P1; pycnometer_topped_up 80.5020 P1; {_AT_20}",
    ),
    "petroleum_two_arm": (
        "LAB",
        "DIESEL",
        "two_arm_empty 20.0000 U1; two_arm_filled 24.1835 U1; two_arm_filled 24.1842 U1; "
        f"left_arm 50; left_arm 50; right_arm 50; right_arm 50; {_AT_20}",
    ),
    "ethane": ("E2", "ETHANE", "vessel_temperature 35.0 T1; pressure 8.50 PG1; volume 50"),
    "ethane_saturated": ("E1", "ETHANE", "vessel_temperature -23.0 T1; volume 480"),
    "ultrasonic": (
        "LAB",
        "WATER",
        "initial_density 995.65 DM1; "
        + "; ".join(
            f"pressure {pressure} PG1; sound_speed {speed} US1"
            for pressure, speed in (("0.10", 1509), ("50.00", 1591), ("100.00", 1672), ("150.00", 1750))
        ),
    ),
    "spirit_reference_density": ("LAB", "VODKA", "density_15 951.30 DM1"),
    "petroleum_reference_density": ("LAB", "DIESEL", "density_15 838.95 DM1"),
}


def _reading(text: str) -> ReadingDraft:
    quantity, value, *instrument = text.split()
    return ReadingDraft(quantity, value, "", *instrument)


def record_all(actor: User, drafts: Sequence[GaugingDraft]) -> None:
    for examined in record_gaugings(actor=actor, site=SITE, drafts=drafts):
        if examined.refusal is not None:
            raise examined.refusal


def drafts(day: date) -> list[GaugingDraft]:
    return [
        GaugingDraft(
            reference=f"X-{number:02}",
            vessel=vessel,
            product=product,
            taken_at=datetime.combine(day, time(8)) + timedelta(minutes=20 * number),
            readings=[_reading(text) for text in readings.split(";") if text],
            purpose="sample" if vessel == "LAB" else "stocktake",
            method=method,
            note="An example of this method.",
        )
        for number, (method, (vessel, product, readings)) in enumerate(_EXAMPLES.items(), 1)
    ]
