"""The frozen spirit gaugings, and random neighbours of them, with the results that the Python gives."""

import json
import random
from copy import deepcopy
from dataclasses import asdict

from calculations import engine
from calculations.catalogue import METHODS
from calculations.rounding import RULES
from tests.calculations.freezing import FOLDER, gauging_from


def stored(result):
    """As the ledger would hold it."""
    status = "failed" if result["problems"] else "flagged" if result["flags"] else "ok"
    return {"status": status, **{key: result[key] for key in ("values", "declared", "flags")}}


def frozen():
    paths = [path for path in FOLDER.iterdir() if METHODS[path.name.split(".")[0]].family in ("spirit", "")]
    cases = [json.loads(line) for path in sorted(paths) for line in path.read_text("utf-8").splitlines()]
    return [(case["gauging"], stored(case["result"])) for case in cases]


def _vary(gauging, others, chance):
    """One change: to a figure, to the circumstances, or by a part of another gauging."""
    readings, other = gauging["readings"], deepcopy(chance.choice(others))
    reading = chance.choice(readings) if readings else {"value": "0", "instrument": None}
    instrument, strength = (
        reading["instrument"] or {"properties": {}},
        {"density", "strength", "pycno", "sinker"},
    )

    def of_the_amount(each):
        return not any(word in each["quantity"] for word in {*strength, "sample_temperature"})

    match chance.randrange(14):
        case 0 | 1 | 2:
            reading["value"] = f"{float(reading['value']) * chance.uniform(0.9, 1.1):.3f}"
        case 3:
            reading["value"] = chance.choice(["0", "100", "-20", "40", "-1", "-12.5", "99.99", "5000"])
        case 4 | 5:
            kept = [each for each in readings if not of_the_amount(each)]
            gauging["readings"] = kept + [each for each in other["readings"] if of_the_amount(each)]
            gauging["vessel"] = other["vessel"]
        case 6:
            gauging["readings"] = [each for each in readings if each is not reading]
        case 7:
            gauging["rules"] = deepcopy(chance.choice(list(RULES.values())))
            gauging["temperature_scale"] = chance.choice(["as_read", "its90"])
        case 8:
            gauging["vessel"]["material"] = chance.choice(["steel", "wood", "other"])
            settings = [{}, {"capacity": "200"}, {"expansion": "0.00005"}, {"expansion": "0"}]
            gauging["vessel"]["properties"] = chance.choice(settings)
        case 9:
            gauging["product"]["properties"] = {"obscuration": chance.choice(["0.4", "3"])}
        case 10:
            gauging["options"] = other["options"]
        case 11:
            gauging["day"] = chance.choice(["2025-12-31", "2026-01-01", "2026-12-31", "2027-01-01"])
        case 12:
            instrument |= chance.choice([{"withdrawn": True}, {"calibration": None}, {"earlier_uses": 20}])
        case 13:
            named = [each for each in other["readings"] if each["quantity"] == reading.get("quantity")]
            reading["instrument"] = named[0]["instrument"] if named else None


def neighbours(number, seed=0):
    chance, known, made = random.Random(seed), [gauging for gauging, _ in frozen()], []
    for _ in range(number):
        gauging = deepcopy(chance.choice(known))
        for _ in range(chance.randint(1, 4)):
            _vary(gauging, known, chance)
        # A code names one instrument, whichever readings it took.
        instruments = {}
        for reading in gauging["readings"]:
            if instrument := reading["instrument"]:
                reading["instrument"] = instruments.setdefault(instrument["code"], instrument)
        made.append(gauging)
    results = engine.calculate([gauging_from(gauging) for gauging in made])
    return [(gauging, stored(asdict(result))) for gauging, result in zip(made, results, strict=True)]
