from dataclasses import replace
from datetime import date, datetime

import pytest

from calculations import engine
from measurements.gauging import circumstances
from measurements.gauging.drafts import ReadingDraft
from measurements.gauging.models import Gauging, Pending, Result
from measurements.gauging.recording import record_gaugings
from measurements.gauging.results import compute_pending
from measurements.gauging.working import engine_inputs
from measurements.instruments.services import change_instrument, void_calibration
from measurements.ledger.models import Entry
from measurements.refusals import Conflict, Refused
from measurements.sites.services import change_site
from measurements.vessels.services import CapacityTableDraft, change_vessel, record_capacity_table
from tests.warehouse import gauging_draft

CHECK = "444.950312"


def flags(gauging):
    return sorted(flag["code"] for flag in gauging.result.flags)


def at(text):
    return {"taken_at": datetime.fromisoformat(text)}


def test_corrections_are_added_before_the_calculation(w1):
    w1.calibrate(
        "A1", points=[{"indication": "40", "correction": "-0.1"}, {"indication": "42", "correction": "-0.3"}]
    )
    w1.calibrate("T1", "0.5")
    result = w1.gauge(strength="41.555555556", temperature="12.0").result
    assert (result.status, result.values["strength_by_volume"]) == ("ok", "44.260348")


def test_the_certificate_is_chosen_by_the_sites_day_and_both_ends_count(w1):
    w1.calibrate("T1")
    old = w1.calibrate(certificate="old", valid_until=date(2026, 6, 30))
    new = w1.calibrate(certificate="new", valid_from=date(2026, 3, 2), valid_until=date(2026, 3, 31))
    chosen = {
        "2026-03-01T22:59Z": old,
        "2026-03-01T23:00Z": new,
        "2026-03-31T21:59Z": new,
        "2026-03-31T22:00Z": old,
    }
    for moment, calibration in chosen.items():
        gauging = w1.gauge(moment, **at(moment))
        assert (gauging.result.inputs["instruments"][0]["calibration"], flags(gauging)) == (
            calibration.pk,
            [],
        )


def test_a_doubtful_instrument_flags_and_does_not_block(w1):
    w1.calibrate("T1")
    assert flags(w1.gauge("none")) == ["uncalibrated"]

    calibration = w1.calibrate("A1", "-0.2", valid_until=date(2026, 3, 1))
    lapsed = w1.gauge("lapsed", "41.5")
    assert (flags(lapsed), lapsed.result.values["pure_alcohol"]) == (["calibration_expired"], CHECK)
    assert flags(w1.gauge("too early", **at("2025-12-31T12:00Z"))) == ["uncalibrated", "uncalibrated"]

    void_calibration(actor=w1.manager, target=calibration, reason="Forged")
    assert flags(w1.gauge("voided")) == ["uncalibrated"]

    w1.calibrate("A1", certificate="C-2")
    change_instrument(
        actor=w1.manager, instrument=calibration.instrument, retired_on=date(2026, 3, 2), reason="Cracked"
    )
    assert flags(w1.gauge("withdrawn")) == ["instrument_withdrawn"]
    assert flags(w1.gauge("the day before", **at("2026-03-01T12:00Z"))) == []


def test_a_result_replays_from_its_own_inputs_whatever_changed_since(w1):
    calibration = w1.calibrate("A1", "-0.2")
    gauging = w1.gauge(strength="41.5")
    w1.calibrate("A1", "1.0", supersedes=calibration.pk, reason="Mistyped")
    change_site(actor=w1.manager, site=w1.site, rules="uk", reason="Moved")
    change_vessel(actor=w1.manager, vessel=gauging.vessel, material="wood", reason="Was always oak")
    (replayed,) = engine.calculate([engine_inputs(gauging.result)])
    assert (replayed.values["pure_alcohol"], replayed.declared["pure_alcohol"]) == (CHECK, "444.950")


def test_a_dip_goes_through_the_table_that_is_valid_on_its_day(w1):
    def table(litres, **dates):
        draft = CapacityTableDraft("V1", f"K-{litres}", rows=[["0", "0"], ["1000", litres]], **dates)
        record_capacity_table(actor=w1.manager, site="W1", draft=draft)

    table("2000", valid_from=date(2026, 1, 1))
    table("3000", valid_from=date(2026, 3, 3))
    readings = [*gauging_draft().readings[:2], ReadingDraft("dip", "50", "cm")]
    assert w1.gauge(readings=readings).result.values["pure_alcohol"] == CHECK
    with pytest.raises(Refused, match="capacity table"):
        w1.gauge("G-0", readings=readings, **at("2025-12-31T12:00Z"))


def test_a_gauging_that_a_later_certificate_pushes_out_of_range_fails_alone(w1):
    warm, usual = (
        w1.gauge("warm", temperature="39.9", compute=False),
        w1.gauge(temperature="12.0", compute=False),
    )
    w1.calibrate("T1", "0.5")
    assert compute_pending() == 2
    assert (warm.result.status, warm.result.values) == ("failed", {})
    assert "40" in warm.result.flags[0]["message"]
    assert usual.result.values["pure_alcohol"] == CHECK


def test_a_gauging_that_crashes_the_engine_stays_pending_and_holds_up_no_other(w1, monkeypatch):
    poison, sound = w1.gauge("poison", compute=False), w1.gauge(compute=False)
    compute = circumstances.compute
    monkeypatch.setattr(
        circumstances, "compute", lambda batch: 1 / 0 if batch[0]["reference"] == "poison" else compute(batch)
    )
    assert compute_pending() == 1
    assert list(Pending.objects.values_list("pk", flat=True)) == [poison.pk]
    assert sound.result is not None


def test_a_batch_stores_what_each_gauging_would_alone(w1):
    w1.calibrate("A1", "-0.2")
    drafts = [gauging_draft(f"B-{n}", f"{20 + n}.5", f"{n}.5") for n in range(30)]
    record_gaugings(actor=w1.manager, site="W1", drafts=drafts)
    stored = ("values", "declared", "uncertainty", "flags", "inputs")
    for n in (0, 17, 29):
        alone = w1.gauge(f"S-{n}", f"{20 + n}.5", f"{n}.5").result
        batched = Result.objects.get(gauging__reference=f"B-{n}")
        assert [getattr(batched, name) for name in stored] == [getattr(alone, name) for name in stored]


def test_a_batch_is_all_or_nothing_unless_asked_otherwise(w1):
    good = gauging_draft()
    drafts = [good, gauging_draft("G-2", "413"), good, replace(good, note="other")]
    entries = Entry.objects.count()
    examined = record_gaugings(actor=w1.manager, site="W1", drafts=drafts)
    assert [type(each.refusal) for each in examined] == [type(None), Refused, type(None), Conflict]
    assert (Gauging.objects.count(), Entry.objects.count()) == (0, entries)

    record_gaugings(actor=w1.manager, site="W1", drafts=drafts, good_ones_only=True)
    assert Gauging.objects.get().result.values["pure_alcohol"] == CHECK
