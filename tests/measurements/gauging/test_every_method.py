"""Every registered method can be recorded, by API and by form, and gives what its frozen cases give."""

from collections import Counter

import pytest

from calculations.catalogue import METHODS
from measurements.gauging.models import Gauging
from measurements.gauging.results import compute_pending
from tests.calculations.freezing import path_of, thaw
from tests.warehouse import text_of


def richest_case(method):
    """Of the sound cases that a site under default settings can hold, the one with the most readings."""
    cases = [
        (gauging, result)
        for gauging, result in thaw(path_of(method.name, method.version))
        if not result.problems
        and (gauging.rules["name"], gauging.temperature_scale) == ("oiml", "as_read")
        and not any(
            r.instrument and (r.instrument.withdrawn or r.instrument.earlier_uses) for r in gauging.readings
        )
    ]
    return max(cases, key=lambda case: (len(case[0].readings), not case[1].flags))


def furnish(client, gauging):
    def post(route, **body):
        answer = client.post(f"/api/v1/{route}/", body)
        assert answer.status_code == 201, answer.json()

    vessel, site = gauging.vessel, {"site": "M"}
    post("sites", code="M", name="Methods", time_zone="UTC")
    post("products", code="P", name="P", family=gauging.product.family, properties=gauging.product.properties)
    post("vessels", **site, code="V", kind="tank", material=vessel.material, properties=vessel.properties)
    if table := vessel.capacity_table:
        stated = {name: getattr(table, name) for name in ("certificate", "measures", "rows", "properties")}
        post("capacity-tables", **site, vessel="V", valid_from="2000-01-01", **stated)
    for each in {r.instrument.code: r.instrument for r in gauging.readings if r.instrument}.values():
        post("instruments", **site, code=each.code, kind=each.kind, properties=each.properties)
        if certificate := each.calibration:
            names = ("certificate", "unit", "valid_from", "valid_until", "points", "properties")
            post(
                "calibrations",
                **site,
                instrument=each.code,
                **{name: getattr(certificate, name) for name in names},
            )


def typed(method, gauging):
    most, seen = {slot.quantity: slot.most for slot in method.slots}, Counter()
    fields = {f"option-{name}": value for name, value in gauging.options.items()}
    for reading in gauging.readings:
        seen[reading.quantity] += 1
        one_line = seen[reading.quantity] == 1 or most[reading.quantity] > 4
        name = reading.quantity if one_line else f"{reading.quantity}_{seen[reading.quantity]}"
        fields[name] = f"{fields.get(name, '')} {reading.value}".strip()
        fields[f"{name}_unit"] = reading.unit
        fields[f"{name}_instrument"] = reading.instrument.code if reading.instrument else ""
    return fields


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_it_is_recorded_computed_shown_and_corrected(api, browser_of, method):
    gauging, frozen = richest_case(method)
    client, browser = api(), browser_of()
    furnish(client, gauging)
    where = {"vessel": "V", "product": "P", "taken_at": f"{gauging.day or '2026-06-01'}T12:00"}
    readings = [
        {
            "quantity": r.quantity,
            "value": r.value,
            "unit": r.unit,
            "instrument": r.instrument and r.instrument.code,
        }
        for r in gauging.readings
    ]
    body = {
        "site": "M",
        "reference": "API",
        "method": method.name,
        "options": gauging.options,
        "readings": readings,
    }
    assert client.post("/api/v1/gaugings/", body | where).status_code == 201
    browser.fill(f"/admin/gauging/gauging/add/?site=M&method={method.name}", typed(method, gauging) | where)
    browser.fill(
        f"/admin/gauging/gauging/{Gauging.objects.get(reference='API').pk}/correct/", reason="As it was"
    )

    assert compute_pending() == 3
    for each in Gauging.objects.all():
        result = client.get(f"/api/v1/gaugings/{each.pk}/").json()["result"]
        assert (result["declared"], result["standard"]) == (frozen.declared, method.standard)
        assert {name: float(value) for name, value in result["values"].items()} == pytest.approx(
            {name: float(value) for name, value in frozen.values.items()}, abs=2e-6, rel=1e-9
        )
        assert len(result["series"]) == len(frozen.series)
    page = browser.get(f"/admin/gauging/gauging/{each.pk}/change/")
    assert "Working" in text_of(page)
    digits = page.content.decode().replace(",", "")
    assert all(value in digits for value in result["values"].values())


@pytest.fixture
def laboratories(api):
    """Hydrometer readings at 20 °C are the densities. A clear product's may differ by 1.2 kg/m³."""
    client = api()
    client.post("/api/v1/products/", {"code": "DF", "name": "Diesel", "family": "petroleum"})

    def gauge(density):
        readings = [{"quantity": "apparent_density", "value": density}] * 2
        readings.append({"quantity": "sample_temperature", "value": "20"})
        body = {"site": "W1", "vessel": "V1", "product": "DF", "taken_at": "2026-03-02T09:30"}
        return client.post("/api/v1/gaugings/", {**body, "reference": density, "readings": readings}).json()[
            "id"
        ]

    ids = [gauge(density) for density in ("850.0", "851.2", "851.3")]
    compute_pending()
    return client, ids


def test_two_laboratories_agree_up_to_the_reproducibility(laboratories, browser_of, w1):
    client, (first, near, far) = laboratories

    def compared(other):
        return client.get(f"/api/v1/gaugings/{first}/compare/", {"other": other}).json()

    assert (compared(near)["difference"], compared(near)["verdict"]) == ("1.2", "agree")
    assert compared(far)["verdict"] == "disagree"
    assert "no reproducibility" in compared(w1.gauge().pk)["detail"]
    page = browser_of("inspector").get(
        f"/admin/gauging/gauging/{first}/compare/", {"site": "W1", "other": "851.3"}
    )
    assert "They disagree. 850.0 and 851.3 kg/m³" in text_of(page)
