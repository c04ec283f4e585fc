from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied

from calculations import catalogue
from measurements.gauging import circumstances
from measurements.gauging.drafts import ReadingDraft
from measurements.gauging.models import Gauging, Result
from measurements.gauging.recording import record_gauging, void_gauging
from measurements.instruments.models import Instrument
from measurements.instruments.services import change_instrument, void_calibration
from measurements.ledger.models import Entry
from measurements.recalculation import chunks, runs, working
from measurements.recalculation.models import Chunk, Run, Stage, Trigger
from measurements.refusals import Conflict, Refused
from measurements.sites.services import change_site
from measurements.vessels.models import Product, Vessel
from measurements.vessels.services import change_product, change_vessel, create_product, create_vessel
from tests.measurements.recalculation.stocking import add_meter, certify_meter, metered, stock


@pytest.fixture
def three(w1):
    """Three gaugings of 400 L, and then a certificate by which each is 396 L. It starts no run here."""
    add_meter(w1)
    ids = stock(w1, 3)
    certify_meter(w1, "-10")
    Trigger.objects.all().delete()
    return [Gauging.objects.get(pk=pk) for pk in ids]


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "SIZES", dict.fromkeys(Stage, 1))


def litres(totals):
    return [totals[f"pure_alcohol_{part}"] for part in ("before", "after", "change")]


def counts(totals):
    return [totals[name] for name in ("examined", "changed", "failed", "skipped")]


def current_litres():
    return sorted(result.declared.get("pure_alcohol", "") for result in Result.objects.current())


def test_a_report_gives_old_and_new_figures_with_their_cause_and_changes_nothing(three, report, small_chunks):
    run = report()
    assert (run.state, counts(run.report)) == ("waiting", [3, 3, 0, 0])
    assert litres(run.report) == ["1200.000", "1188.000", "-12.000"]
    difference = run.differences.get(gauging=three[0])
    assert (difference.before, difference.after, difference.change) == ("400.000", "396.000", "-4.000")
    assert difference.figures["values"]["volume_20"] == "990.000000"
    (cause,) = difference.causes
    assert (cause["code"], cause["subject"]) == ("calibration", "M1")
    assert (cause["before"][:3], cause["after"][:3]) == ("M-0", "M-1")
    assert (Result.objects.count(), Chunk.objects.count()) == (3, 0)


def test_applying_supersedes_results_and_a_second_run_writes_none(three, report, apply):
    run = apply(report())
    assert (run.state, run.applied) == ("applied", run.report)
    old, new = three[0].results.order_by("pk")
    assert (old.declared["pure_alcohol"], new.declared["pure_alcohol"]) == ("400.000", "396.000")
    assert (new.supersedes, new.reason) == (old, f"Recalculation #{run.pk}: A check")
    assert Entry.objects.get(kind="result", record_id=new.pk).content["record"] == new.record()

    again = report(apply=True)
    assert (again.state, counts(again.report), again.applied) == ("unchanged", [3, 0, 0, 0], None)
    assert Result.objects.count() == 6


def test_the_request_and_each_outcome_are_on_the_ledger(three, report):
    run = report(apply=True, instrument="M1")
    entries = list(Entry.objects.filter(kind="recalculation", record_id=run.pk).order_by("index"))
    assert [(entry.action.partition(".")[2], entry.actor) for entry in entries] == [
        ("reporting", "manager"),
        ("waiting", ""),
        ("applying", "manager"),
        ("applied", "manager"),
    ]
    assert (entries[0].content["reason"], entries[0].content["record"]["instrument"]) == ("A check", "M1")
    assert entries[-1].content["record"] == run.record()
    assert {entry.site for entry in entries} == {"W1"}


def test_a_new_certificate_with_the_same_figures_gives_no_new_row(w1, report):
    add_meter(w1)
    stock(w1, 1)
    certify_meter(w1, "0")
    assert report(apply=True).state == "unchanged"
    assert Result.objects.count() == 1


def test_each_part_of_a_scope_narrows_it(w1, report):
    add_meter(w1)
    create_vessel(actor=w1.manager, site="W1", code="V2", kind="tank", material="steel")
    create_product(actor=w1.manager, code="GIN", name="Gin", family="spirit")
    stock(w1, 1, "A", day="2026-02-28")
    stock(w1, 2, "B", vessel="V2")
    stock(w1, 4, "C", product="GIN", day="2026-03-03")
    void_gauging(actor=w1.manager, target=w1.gauge("void"), reason="A slip")
    for number in range(8):
        w1.gauge(f"D-{number}")
    march_2 = date(2026, 3, 2)
    for scope, expected in [
        ({}, 15),
        ({"site": "W2"}, 0),
        ({"day_to": date(2026, 3, 1)}, 1),
        ({"day_from": march_2}, 14),
        ({"day_from": march_2, "day_to": march_2}, 10),
        ({"day_from": date.min, "day_to": date.max}, 15),
        ({"vessel": "V2"}, 2),
        ({"product": "GIN"}, 4),
        ({"instrument": "T1"}, 8),
        ({"method": "known_strength", "vessel": "V1"}, 5),
    ]:
        assert report(**scope).report["examined"] == expected, scope


@pytest.mark.parametrize(
    ("details", "field"),
    [
        ({"reason": " "}, "reason"),
        ({"instrument": "B1"}, "instrument"),
        ({"vessel": "\0"}, "vessel"),
        ({"product": "\0"}, "product"),
        ({"method": "guess"}, "method"),
        ({"day_from": date(2026, 2, 1), "day_to": date(2026, 1, 1)}, "day_to"),
    ],
)
def test_a_bad_request_is_refused_naming_its_field(report, details, field):
    with pytest.raises(Refused) as refusal:
        report(**details)
    assert [fault.field for fault in refusal.value.faults] == [field]
    assert not Run.objects.exists()


@pytest.mark.parametrize("name", ["operator", "metrologist", "inspector", "stranger"])
def test_only_a_manager_of_the_site_starts_applies_cancels_or_dismisses(w1, three, report, name):
    run, actor = report(), w1.user(name)
    with pytest.raises(PermissionDenied):
        runs.start_run(actor=actor, site="W1", reason="Mine")
    for service in (runs.apply_run, runs.cancel_run, runs.dismiss_run):
        with pytest.raises(PermissionDenied):
            service(actor=actor, run=run, reason="Mine")


def causes_of(run):
    return [tuple(cause.values()) for cause in map(ordered, run.differences.get().causes)]


def ordered(cause):
    return {key: cause[key] for key in ("code", "subject", "before", "after")}


def test_changed_rules_and_registers_are_each_named_as_the_cause(w1, report, apply):
    w1.gauge()
    why = {"actor": w1.manager, "reason": "Found so"}
    thermometer = Instrument.objects.get(code="T1")
    for change, expected in [
        (lambda: change_site(site=w1.site, rules="uk", **why), ("rules", "", "oiml", "uk")),
        (
            lambda: change_site(site=w1.site, temperature_scale="its90", **why),
            ("temperature_scale", "", "as_read", "its90"),
        ),
        (
            lambda: change_vessel(vessel=Vessel.objects.get(code="V1"), material="wood", **why),
            ("vessel", "material", "steel", "wood"),
        ),
        (
            lambda: change_product(product=Product.objects.get(), properties={"obscuration": "0.5"}, **why),
            ("product", "obscuration", "", "0.5"),
        ),
        (
            lambda: change_instrument(instrument=thermometer, properties={"resolution": "0.5"}, **why),
            ("instrument", "T1 resolution", "", "0.5"),
        ),
        (
            lambda: change_instrument(instrument=thermometer, retired_on=date(2026, 1, 1), **why),
            ("instrument", "T1 withdrawn", "no", "yes"),
        ),
    ]:
        change()
        run = report()
        assert causes_of(run) == [expected]
        apply(run)


def release(monkeypatch, version, extra):
    """A `known_strength` that declares `extra` litres more, as a version of its own or in place of one."""
    old = catalogue.PROCEDURES["known_strength", 2]

    def declare(*arguments):
        declared = old.declare(*arguments)
        return declared | {"pure_alcohol": str(Decimal(declared["pure_alcohol"]) + extra)}

    new = replace(old, method=replace(old.method, version=version), declare=declare)
    monkeypatch.setitem(catalogue.PROCEDURES, ("known_strength", version), new)
    monkeypatch.setitem(catalogue.METHODS, "known_strength", new.method)


@pytest.mark.parametrize(
    ("version", "cause"), [(3, ("method_version", "", "2", "3")), (2, ("unexplained", "", "", ""))]
)
def test_every_gauging_is_really_computed_again(w1, report, monkeypatch, version, cause):
    add_meter(w1)
    stock(w1, 1)
    release(monkeypatch, version, 1)
    run = report()
    assert (causes_of(run), run.report["pure_alcohol_change"]) == ([cause], "1.000")


def test_the_last_bits_of_another_processor_are_no_difference(w1, report, monkeypatch):
    add_meter(w1)
    stock(w1, 1)
    compute = circumstances.compute

    def elsewhere(gaugings):
        outcomes = compute(gaugings)
        outcomes[0][0].values["volume_20"] = "1000.000001"
        return outcomes

    monkeypatch.setattr(circumstances, "compute", elsewhere)
    assert report().state == "unchanged"


def test_a_gauging_pushed_out_of_range_fails_and_the_accounts_keep_its_last_good_figure(w1, report):
    gauging = w1.gauge(temperature="39.9")
    litres_at_first = gauging.result.declared["pure_alcohol"]
    certificate = w1.calibrate("T1", "0.3")
    Trigger.objects.all().delete()
    run = report(apply=True)
    assert counts(run.applied) == [1, 1, 1, 0]
    assert litres(run.applied) == [litres_at_first, litres_at_first, "0.000"]
    failed = Result.objects.current().get()
    assert (failed.status, failed.values, failed.supersedes) == ("failed", {}, gauging.result)
    assert "40.2" in failed.flags[0]["message"]
    assert report().state == "unchanged"

    void_calibration(actor=w1.manager, target=certificate, reason="Another thermometer's")
    assert litres(report().report) == [litres_at_first, litres_at_first, "0.000"]


def test_mass_is_totalled_apart_from_pure_alcohol(w1, report):
    add_meter(w1)
    create_product(actor=w1.manager, code="OIL", name="Gas oil", family="petroleum")
    stock(w1, 1)
    readings = [
        ReadingDraft("density", "850"),
        ReadingDraft("sample_temperature", "20"),
        metered("").readings[2],
    ]
    stock(w1, 1, "O", product="OIL", readings=readings)
    certify_meter(w1, "-10")
    totals = report().report
    assert (Decimal(totals["mass_change"]), totals["pure_alcohol_change"]) == (Decimal("-8.5"), "-4.000")


def test_what_was_corrected_or_voided_since_the_report_is_left_alone(w1, three, report, apply):
    run = report()
    correction = metered("G-0", volume="510", supersedes=three[0].pk, reason="Misread")
    record_gauging(actor=w1.manager, site="W1", draft=correction, compute=True)
    void_gauging(actor=w1.manager, target=three[1], reason="A slip")
    apply(run)
    assert (counts(run.applied), litres(run.applied)) == ([1, 1, 0, 2], ["400.000", "396.000", "-4.000"])
    assert [gauging.results.count() for gauging in three] == [1, 1, 2]


def test_what_another_run_has_applied_is_not_applied_twice(three, report, apply, w1):
    stock(w1, 1, "H", day="2026-04-01")
    certify_meter(w1, "-20", "M-2")
    Trigger.objects.all().delete()
    wide, narrow = report(), report(day_from=date(2026, 4, 1))
    apply(narrow)
    assert counts(apply(wide).applied) == [3, 3, 0, 1]
    assert (current_litres(), Result.objects.count()) == (["392.000"] * 4, 8)


def test_what_is_applied_is_what_is_true_then_and_is_reported_as_such(w1, three, report, apply):
    run = report()
    certify_meter(w1, "-20", "M-2")
    Trigger.objects.all().delete()
    apply(run)
    assert (run.report["pure_alcohol_change"], run.applied["pure_alcohol_change"]) == ("-12.000", "-24.000")
    assert (run.applied["unforeseen"], current_litres()) == (3, ["392.000"] * 3)
    applied = run.differences.filter(stage="applied")
    assert {each.new_result for each in applied} == set(Result.objects.current())


def test_cancelling_keeps_and_counts_what_was_applied(w1, three, report, small_chunks):
    run = runs.apply_run(actor=w1.manager, run=report())
    working.advance()
    run = runs.cancel_run(actor=w1.manager, run=run)
    working.work_off()
    assert (run.state, litres(run.applied)) == ("cancelled", ["400.000", "396.000", "-4.000"])
    assert current_litres() == ["396.000", "400.000", "400.000"]
    with pytest.raises(Conflict, match="Cancelled"):
        runs.apply_run(actor=w1.manager, run=run)


def test_a_new_run_overtakes_one_that_is_far_along(w1, three, small_chunks):
    large = runs.start_run(actor=w1.manager, site="W1", reason="All")
    working.advance()
    runs.start_run(actor=w1.manager, site="W1", reason="Urgent")
    working.advance()
    assert Chunk.objects.exclude(run=large).filter(done_at__isnull=False).count() == 1


def test_an_error_fails_the_run_and_waits_for_the_manager(w1, three, report, monkeypatch):
    monkeypatch.setattr(circumstances, "compute", lambda gaugings: 1 / 0)
    run = report()
    assert (run.state, run.error) == ("failed", "ZeroDivisionError: division by zero")
    assert list(runs.waiting_runs(w1.manager)) == [run]
    runs.dismiss_run(actor=w1.manager, run=run, reason="Seen")
    assert not runs.waiting_runs(w1.manager)


def test_a_report_waits_until_nothing_in_it_is_left_to_apply(w1, three, report, apply):
    first, second = report(), report()
    assert list(runs.waiting_runs(w1.manager)) == [second, first]
    assert not runs.waiting_runs(w1.user("stranger"))
    apply(second)
    first.refresh_from_db()
    assert (first.state, list(runs.waiting_runs(w1.manager))) == ("obsolete", [])


def test_a_report_is_obsolete_once_a_later_one_finds_its_gaugings_unchanged(w1, three, report):
    first = report()
    certify_meter(w1, "0", "M-2")
    Trigger.objects.all().delete()
    report(day_to=date(2026, 1, 1))
    assert list(runs.waiting_runs(w1.manager)) == [first]
    report()
    assert not runs.waiting_runs(w1.manager)
