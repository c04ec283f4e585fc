"""Gaugings by every method, recorded through the services from the engine's frozen cases."""

from dataclasses import replace
from datetime import date
from itertools import count

from calculations.catalogue import METHODS
from calculations.inputs import Reading
from measurements.gauging.drafts import ReadingDraft
from measurements.instruments.services import CalibrationDraft, create_instrument, record_calibration
from measurements.vessels.services import (
    CapacityTableDraft,
    create_product,
    create_vessel,
    record_capacity_table,
)
from tests.calculations.freezing import path_of, thaw

_numbers = count(1)


def frozen_cases(method):
    return [case for case, result in thaw(path_of(method, METHODS[method].version)) if not result.problems]


def longest_series():
    """Forty points, which is all that the method takes."""
    case = frozen_cases("ultrasonic")[0]
    first = {reading.quantity: reading for reading in reversed(case.readings)}
    pressures = [Reading("pressure", f"{5 * n}.00", "MPa", first["pressure"].instrument) for n in range(40)]
    speeds = [
        Reading("sound_speed", f"{1543 + 9 * n}.5", "m/s", first["sound_speed"].instrument) for n in range(40)
    ]
    return replace(case, readings=[first["initial_density"], *pressures, *speeds])


def record(w1, case):
    """Record the engine's gauging `case` at W1, with registers and certificates of its own."""
    name, who = f"K{next(_numbers)}", {"actor": w1.manager, "site": "W1"}
    product, vessel = case.product, case.vessel
    create_product(
        actor=w1.manager, code=name, name=name, family=product.family, properties=product.properties
    )
    create_vessel(**who, code=name, kind="tank", material=vessel.material, properties=vessel.properties)
    if table := vessel.capacity_table:
        stated = {"measures": table.measures, "properties": table.properties}
        draft = CapacityTableDraft(name, table.certificate, date(2026, 1, 1), table.rows, **stated)
        record_capacity_table(**who, draft=draft)
    for each in {r.instrument.code: r.instrument for r in case.readings if r.instrument}.values():
        code = f"{name}-{each.code}"
        create_instrument(**who, code=code, kind=each.kind, properties=each.properties)
        if c := each.calibration:
            draft = CalibrationDraft(
                code, c.certificate, c.valid_from, c.valid_until, c.points, c.unit, properties=c.properties
            )
            record_calibration(**who, draft=draft)
    readings = [
        ReadingDraft(r.quantity, r.value, r.unit, f"{name}-{r.instrument.code}" if r.instrument else "")
        for r in case.readings
    ]
    return w1.gauge(
        name, vessel=name, product=name, readings=readings, method=case.method, options=case.options
    )
