import io

import openpyxl
import pytest
from django.contrib import admin

from alcoserver.urls import router
from calculations.catalogue import METHODS
from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.gauging.models import Gauging
from measurements.gauging.recording import record_gauging, void_gauging
from measurements.instruments.services import CalibrationDraft, create_instrument, record_calibration
from measurements.ledger.models import Entry
from measurements.sheets.blanks import blanks
from measurements.sites.services import create_site
from measurements.vessels.services import (
    CapacityTableDraft,
    create_product,
    create_vessel,
    record_capacity_table,
)
from measurements.web import exporting
from measurements.web.api.views import RecordViewSet
from measurements.web.cells import admin_url
from measurements.web.record_admin import RecordAdmin
from tests.calculations.freezing import path_of, thaw
from tests.measurements.sheets.importing import body_of, counts, record, table_of, upload
from tests.warehouse import TAKEN_AT, gauging_draft

STATED = (
    "reference",
    "vessel",
    "product",
    "taken_at",
    "purpose",
    "method",
    "options",
    "witness",
    "seals",
    "note",
)


def furnish(actor, site, name, case):
    """The vessel and instruments of a frozen case, under codes of its own."""
    vessel, here = case.vessel, {"actor": actor, "site": site}
    create_vessel(**here, code=name, kind="tank", material=vessel.material, properties=vessel.properties)
    if table := vessel.capacity_table:
        draft = CapacityTableDraft(name, "T", TAKEN_AT.date(), table.rows, measures=table.measures)
        record_capacity_table(**here, draft=draft)
    for each in {r.instrument.code: r.instrument for r in case.readings if r.instrument}.values():
        code = f"{name}-{each.code}"
        create_instrument(**here, code=code, kind=each.kind, properties=each.properties)
        if c := each.calibration:
            draft = CalibrationDraft(
                code, "C", c.valid_from, c.valid_until, c.points, c.unit, properties=c.properties
            )
            record_calibration(**here, draft=draft)


def statements(site):
    found = {}
    for gauging in Gauging.objects.filter(site__code=site).standing():
        stored = gauging.record()
        readings = [(r["quantity"], r["value"], r["unit"], r["instrument"]) for r in stored["readings"]]
        readings.sort(key=lambda reading: reading[0])
        found[gauging.reference] = [*map(stored.get, STATED), readings, gauging.result.values]
    return found


def test_exported_gaugings_of_every_method_are_known_at_their_site_and_reproduced_at_another(w1, api):
    actor, client = w1.manager, api()
    sites = {"M": "Europe/Warsaw", "csv": "America/Chicago", "xlsx": "Asia/Kolkata"}
    for code, zone in sites.items():
        create_site(actor=actor, code=code, name=code, time_zone=zone)
    for name, method in METHODS.items():
        sound = [case for case, result in thaw(path_of(name, method.version)) if not result.problems]
        case = max(sound, key=lambda case: (len(case.readings), len(case.options)))
        create_product(
            actor=actor, code=name, name=name, family=case.product.family, properties=case.product.properties
        )
        for site in sites:
            furnish(actor, site, name, case)
        readings = [
            ReadingDraft(r.quantity, r.value, r.unit, f"{name}-{r.instrument.code}" if r.instrument else "")
            for r in case.readings
        ]
        draft = GaugingDraft(name, name, name, TAKEN_AT, readings, method=name, options=case.options)
        record_gauging(actor=actor, site="M", draft=draft, compute=True)
    for file_format in ("csv", "xlsx"):
        exported = body_of(client.get(f"/api/v1/gaugings/?site=M&export={file_format}"))
        assert counts(upload(client, exported, site="M")) == {"repeated": len(METHODS)}
        record(client, exported, site=file_format)
        assert statements(file_format) == statements("M")


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_odd_texts_times_and_spellings_survive_the_round_trip(w1, api, file_format):
    w1.gauge("=1+1", note="-first\nŻółć  second", witness="Zoë  d'Or", seals="#N/A")
    w1.gauge("007", temperature="+12.5", strength="041.3", taken_at=TAKEN_AT.replace(microsecond=123456))
    w1.gauge("Total", taken_at=TAKEN_AT.fromisoformat("2025-10-26T02:30:00+01:00"))
    wrong = w1.gauge("G-4", volume="100")
    w1.gauge("G-4", supersedes=wrong.pk, reason="A zero was lost.")
    void_gauging(actor=w1.manager, target=w1.gauge("G-5"), reason="The wrong vessel.")
    client = api()
    exported = body_of(client.get(f"/api/v1/gaugings/?state=all&export={file_format}"))
    assert counts(upload(client, exported)) == {"repeated": 4, "passed_over": 3}


def test_an_export_shows_its_decimal_mark_even_where_its_readings_do_not(w1, api):
    w1.gauge(
        readings=[
            *gauging_draft(strength="40", temperature="20").readings[:2],
            ReadingDraft("volume", "1.250", "hL"),
        ]
    )
    client = api()
    assert counts(upload(client, body_of(client.get("/api/v1/gaugings/?export=csv")))) == {"repeated": 1}


def test_an_inspector_exports_what_the_filters_and_the_sites_allow_and_it_is_logged(w1, api, browser_of):
    w1.gauge("G-1")
    w1.gauge("G-2", purpose="regauge")
    w1.gauge("X-1", site="W2", vessel="X1", readings=[], method="empty")
    (row,) = table_of(browser_of("inspector").get("/admin/gauging/gauging/?purpose=stocktake&export=csv"))
    assert (row["reference"], row["result_pure_alcohol [L]"], row["declared_pure_alcohol [L]"]) == (
        *("G-1", "444.950312", "444.950"),
    )
    entry = Entry.objects.get(action="export.made")
    assert (entry.actor, entry.site, entry.content["record"]["filters"]) == (
        "inspector",
        "W1",
        {"purpose": "stocktake"},
    )
    assert api().get("/api/v1/gaugings/?export=pdf").status_code == 400
    assert api().get("/api/v1/gaugings/?export=csv&day_from=never").status_code == 400


def test_a_list_is_exported_whole_across_pages_and_a_register_can_be_read_back(w1, api, monkeypatch):
    monkeypatch.setattr(exporting, "_PAGE", 2)
    for code in ("007", "=A", "C"):
        create_vessel(
            actor=w1.manager,
            site="W1",
            code=code,
            kind="ibc",
            material="wood",
            properties={"capacity": "190.50"},
        )
    client = api()
    exported = body_of(
        client.get("/api/v1/vessels/?site=W1&export=xlsx", HTTP_ACCEPT="application/octet-stream")
    )
    rows = {row[0]: row for row in openpyxl.load_workbook(io.BytesIO(exported)).active.values}
    assert (rows.keys(), rows["007"][6:8]) == ({"Code", "007", "=A", "C", "V1"}, (190.5, "L"))
    assert counts(upload(client, exported, kind="vessels")) == {"repeated": 4}


def test_every_list_of_the_admin_and_the_api_exports(w1, api, browser_of):
    w1.gauge()
    w1.calibrate()
    client, browser = api(), browser_of()
    pages = [
        admin_url(model, "changelist")
        for model, each in admin.site._registry.items()
        if isinstance(each, RecordAdmin)
    ]
    routes = [f"/api/v1/{prefix}/" for prefix, view, _ in router.registry if issubclass(view, RecordViewSet)]
    for reader, address in [*((browser, page) for page in pages), *((client, route) for route in routes)]:
        answer = reader.get(f"{address}?export=xlsx")
        assert answer.streaming, address
        assert openpyxl.load_workbook(io.BytesIO(body_of(answer))).active["A1"].value, address


def test_every_heading_of_a_blank_gauging_or_register_sheet_is_understood(api):
    client = api()
    for name, blank in blanks().items():
        headings = body_of(client.get(f"/api/v1/templates/{name}/"))
        if blank.kind in ("gaugings", "vessels", "instruments"):
            columns = upload(client, headings + b"X\n", kind=blank.kind)["understood"]["columns"]
            assert len([each for each in columns if each["meaning"]]) == len(blank.headings), name
