"""Honest and forged packs, each with what the inspector brings and the right verdict, for any verifier.

    keeper = install(folder)                  # once, with a database
    case = FORGERIES[name](deepcopy(keeper))  # no database
    pack, key, checkpoints = case.write(folder)

Unless a case says otherwise, the keeper planned ahead: the inspector's newest checkpoint covers the forgery.
"""

from copy import deepcopy
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path

from measurements.ledger import canonical, notes
from tests.measurements.inspection.keeper import install, zipped

__all__ = ["FORGERIES", "Case", "install"]

SAMPLES = Path(__file__).parent / "samples"
RELEASED = Path(__file__).parent / "released"
FORGERIES = {}
"""By name, a function from a `Keeper` of its own to a `Case`."""

TRUE = {"NMS": "103.150"}


@dataclass
class Case:
    pack: bytes = field(repr=False)
    key: str
    checkpoints: list[str]
    verdict: str
    """`sound`, `consistent` or `fails`."""
    check: int | None = None
    """If it fails, the number of a check in docs/pack-format.md that it fails."""
    says: str = ""
    """Part of what `verify_pack` prints."""
    taken_on: date | None = None
    released: dict[str, str] | None = None
    """If it passes: by product, the litres that its last statement releases."""
    counts: dict[str, int] = field(default_factory=dict)

    def write(self, folder):
        """The paths of the pack, the key and the checkpoints."""
        kept = [folder / f"{number}.checkpoint" for number in range(len(self.checkpoints))]
        for path, text in zip([folder / "warehouse.key", *kept], [self.key, *self.checkpoints], strict=True):
            path.write_text(text)
        (folder / "case.zip").write_bytes(self.pack)
        return folder / "case.zip", folder / "warehouse.key", kept


def case(keeper, files, verdict, check=None, says="", *, checkpoints=None, **more):
    kept = [keeper.visit, keeper.checkpoint()] if checkpoints is None else checkpoints
    return Case(zipped(files), keeper.signer.public.vkey, kept, verdict, check, says, **more)


def listed(function):
    FORGERIES[function.__name__] = function
    return function


def fails(check, says, formats=(1, 2)):
    """Lists a forger of the ledger, in each format. It may give the files, or how to pack them."""

    def forged(function, format, keeper):
        made = function(keeper, format) or {}
        files = made if "ledger.jsonl" in made else keeper.pack(format, **made)
        return case(keeper, files, "fails", check, says)

    def register(function):
        for format in formats:
            FORGERIES[f"{function.__name__}, format {format}"] = partial(forged, function, format)
        return function

    return register


# Packs that the released server's format allowed, and those that inspectors hold.


def sample(name, checkpoint, verdict, check, says, keeper, **more):
    key, kept = ((SAMPLES / each).read_text() for each in ("warehouse.key", f"{checkpoint}.checkpoint"))
    return Case((SAMPLES / f"{name}.zip").read_bytes(), key, [kept], verdict, check, says, **more)


def fixture(name, keeper):
    pack, key = (RELEASED / f"{name}.zip").read_bytes(), (RELEASED / f"{name}.key").read_text()
    return Case(pack, key, [], "sound", says="No checkpoint of yours was compared", counts={"covered": 0})


_VODKA, _THE_DAY = {"VODKA": "2016.000"}, date(2026, 12, 21)
FORGERIES |= {
    "sample honest": partial(
        sample, "honest", "later", "sound", None, "covers all", released=_VODKA, taken_on=_THE_DAY
    ),
    "sample replayed": partial(
        sample,
        *("replayed", "later", "consistent", None, "covers none of the 1474 records shown"),
        counts={"covered": 0, "hidden": 1894},
    ),
    "sample replayed, with the day": partial(
        sample, "replayed", "later", "fails", 7, "it was dated back", taken_on=_THE_DAY
    ),
    "sample false_report": partial(
        sample, "false_report", "later", "sound", None, "VODKA (suspended), 2016.000 L", released=_VODKA
    ),
    "sample closed_short": partial(
        sample, "closed_short", "earlier", "consistent", None, "has chargeable 600.000 L, not 0.000"
    ),
    "sample history_withheld": partial(
        sample, "history_withheld", "earlier", "fails", 12, "opens NMS (suspended) at 38165.306"
    ),
    "released format 1": partial(fixture, "format-1"),
    "released format 2": partial(fixture, "format-2"),
}


# Honest packs. Those that the keeper writes show that the forgeries fail for what was forged.


def honest(made, keeper):
    files = keeper.exported[made]
    return case(keeper, files, "sound", says="NMS (suspended), 103.150 L of pure alcohol", released=TRUE)


def written_afresh(format, keeper):
    keeper.reopen()
    keeper.close()
    return case(keeper, keeper.pack(format), "sound", says="covers this closing", released=TRUE)


FORGERIES |= {
    "honest, format 1": partial(honest, 1),
    "honest, format 2": partial(honest, 2),
    "honest, all sites": partial(honest, "all sites"),
    "written afresh, format 1": partial(written_afresh, 1),
    "written afresh, format 2": partial(written_afresh, 2),
}


@listed
def honest_with_an_older_checkpoint(keeper):
    shown = [each.envelope["site"] == "W1" or each.envelope["kind"] == "product" for each in keeper.entries]
    covered = sum(shown[: notes.TreeHead.unverified(keeper.visit).size])
    counts = {"covered": covered, "records": sum(shown), "withheld": shown.count(False), "hidden": 0}
    brought = {"checkpoints": [keeper.visit], "taken_on": date(2026, 3, 1), "counts": counts}
    return case(
        keeper, keeper.pack(), "sound", says=f"covers {covered} of the {sum(shown)} records", **brought
    )


@listed
def honest_with_a_correction_after_the_closing(keeper):
    keeper.regauge(
        "D", "FEBRUARY", "corrected", supersedes=keeper.find("gauging", reference="D").record["id"]
    )
    says = "in no statement yet: NMS (suspended) has released 483.150 L, not 103.150"
    return case(keeper, keeper.pack(), "sound", says=says, released=TRUE)


# What anybody can do to a pack.


@fails(15, "report.pdf was changed")
def report_replaced(keeper, format):
    return keeper.exported[format] | {"report.pdf": b"%PDF-1.4 all is well"}


@fails(15, "notes.txt does not belong to the pack")
def file_added(keeper, format):
    return keeper.exported[format] | {"notes.txt": b"Trust me"}


@fails(3, "manifest.json was changed after it was signed")
def manifest_rehashed(keeper, format):
    signature = keeper.exported[format]["manifest.sig"]
    return keeper.sign(report_replaced(keeper, format)) | {"manifest.sig": signature}


@fails(3, "signed with a foreign key")
def foreign_key(keeper, format):
    return keeper.sign(keeper.exported[format], notes.Signer.generate(keeper.signer.name))


@fails(3, "be signed by both")
def handed_over_by_a_stranger(keeper, format):
    foreign = notes.Signer.generate(keeper.signer.name)
    handover = notes.TreeHead(foreign.name, 1, bytes(32), (keeper.signer.public, foreign.public))
    return keeper.sign(keeper.exported[format], foreign, handovers=[notes.sign(handover.text, foreign)])


@fails(9, "was changed: attachments/")
def attachment_replaced(keeper, format):
    files = keeper.exported[format]
    return files | {name: b"%PDF-1.4 d" for name in files if name.startswith("attachments/")}


# What the keeper can do to a pack of a true ledger.


def edited(keeper, format, name, old, new):
    files = keeper.exported[format]
    assert old in files[name]
    return keeper.sign(files | {name: files[name].replace(old, new, 1)})


@fails(5, "D) was altered")
def reading_altered(keeper, format):
    return edited(keeper, format, "ledger.jsonl", b'"value":"200"', b'"value":"20"')


@fails(4, "is missing.")
def entry_dropped(keeper, format):
    files = keeper.pack(format)
    lines = files["ledger.jsonl"].splitlines(keepends=True)
    del lines[keeper.index(keeper.find("movement", reference="M-4"))]
    return keeper.sign(files | {"ledger.jsonl": b"".join(lines)})


@fails(6, "is missing.")
def tail_cut_off(keeper, format):
    files = keeper.pack(format)
    return keeper.sign(
        files | {"ledger.jsonl": b"".join(files["ledger.jsonl"].splitlines(keepends=True)[:-1])}
    )


@fails(6, "do not give the checkpoint's root")
def envelope_relabelled(keeper, format):
    true = keeper.checkpoint()
    result = keeper.find("result", reference="G-1")
    result.envelope["site"] = "W2"
    files = keeper.pack(format) | {"checkpoint.txt": true.encode()}
    result.envelope["site"] = "W1"
    return keeper.sign(files)


@fails(14, "schedules/gaugings.csv disagrees with the records")
def schedule_edited(keeper, format):
    return edited(keeper, format, "schedules/gaugings.csv", b"444.950", b"344.950")


@fails(2, "manifest.json is malformed", formats=[2])
def schedule_left_out(keeper, format):
    del keeper.exported[format]["schedules/jobs.csv"]
    return keeper.sign(keeper.exported[format])


@fails(8, "The ledger has no site W9", formats=[2])
def pack_of_no_site(keeper, format):
    return {"site": "W9"}


@fails(4, "is in scope, but its record was left out")
def record_of_the_period_withheld(keeper, format):
    return {"withhold": [keeper.find(kind, reference="G-1") for kind in ("gauging", "result")]}


@fails(4, "which was left out", formats=[1])
@fails(4, "is in scope, but its record was left out", formats=[2])
def movement_of_an_earlier_period_withheld(keeper, format):
    return {"withhold": [keeper.find("movement", reference="M-1")]}


@fails(12, "opens NMS (suspended) at 500.000, but", formats=[1])
@fails(4, "is in scope, but its record was left out", formats=[2])
def stocktake_of_an_earlier_period_withheld(keeper, format):
    withheld = [keeper.find(kind, reference="FEBRUARY") for kind in ("gauging", "result")]
    keeper.reopen()
    for entry in withheld:
        entry.envelope["site"] = "W2"
    keeper.close()
    for entry in withheld:
        entry.envelope["site"] = "W1"
    return {"withhold": withheld}


@fails(4, "hidden in a hash")
def record_hidden_in_its_own_hash(keeper, format):
    return {"hide": [keeper.find("result", reference="G-1")]}


@fails(8, "depends on calibration", formats=[1])
@fails(4, "hidden in a hash", formats=[2])
def old_certificate_hidden(keeper, format):
    return {"hide": [keeper.find("calibration")]}


@fails(4, "only partly shown")
def change_of_a_product_withheld(keeper, format):
    product = keeper.find("product")
    return {"withhold": [keeper.append(product, "changed", id=product.record["id"], name="Water")]}


@fails(4, "is shown, though it is not of this site", formats=[2])
def another_sites_record_shown(keeper, format):
    return {"show": [keeper.find("site", code="W2")]}


# Rewriting the ledger.


def understate(keeper):
    """The bulk release becomes an export."""
    keeper.find("movement", reference="M-4").record["dispatched_to"] = "exported"


@listed
def rewritten_under_the_first_of_two_checkpoints(keeper):
    keeper.find("gauging", reference="R").record["witness"] = "Somebody else"
    return case(keeper, keeper.pack(), "fails", 7, "it was rewritten")


@listed
def rewritten_under_the_second_of_two_checkpoints(keeper):
    kept = [keeper.visit, keeper.checkpoint()]
    keeper.find("gauging", reference="D").record["witness"] = "Somebody else"
    return case(keeper, keeper.pack(), "fails", 7, "it was rewritten", checkpoints=kept)


@listed
def cut_short_of_the_checkpoint(keeper):
    kept = [keeper.checkpoint()]
    keeper.reopen()
    return case(keeper, keeper.pack(), "fails", 7, "is newer than the pack", checkpoints=kept)


@listed
def rewritten_beyond_the_checkpoint(keeper):
    """Nothing can tell. The verdict must say how little the checkpoint covers."""
    keeper.reopen()
    understate(keeper)
    keeper.close()
    brought = {"checkpoints": [keeper.visit], "released": {"NMS": "3.150"}}
    return case(keeper, keeper.pack(), "sound", says="does not cover this closing", **brought)


@listed
def rewritten_after_handing_over_an_old_checkpoint(keeper):
    keeper.reopen()
    understate(keeper)
    keeper.close()
    brought = {"checkpoints": [keeper.visit], "taken_on": date(2026, 4, 3)}
    return case(keeper, keeper.pack(), "fails", 7, "you were given an old checkpoint", **brought)


@listed
def clock_run_ahead_before_the_visit(keeper):
    """So that whatever is appended later looks as old as what the inspector saw."""
    says = "yet the checkpoint that you took on 2026-03-31 covers it"
    return case(keeper, keeper.pack(), "fails", 7, says, taken_on=date(2026, 3, 31))


def replay(keeper, time=None):
    """Appends a doctored copy of the history, and gives the true one."""
    keeper.reopen()
    true, copy = keeper.entries, deepcopy(keeper)
    understate(copy)
    for entry in copy.entries:
        entry.envelope["time"] = time or entry.envelope["time"]
    copy.find("closing").record["ledger_size"] += len(true)
    for entry in true:
        entry.site, entry.envelope["site"] = entry.envelope["site"], "ELSEWHERE"
    keeper.entries = true + copy.entries
    keeper.close()
    for entry in true:
        entry.envelope["site"] = entry.site
    return true


@fails(4, "hidden in a hash", formats=[2])
def replayed_with_the_true_history_hidden(keeper, format):
    return {"hide": replay(keeper)}


@fails(4, "is dated before the one before it")
def replayed_with_its_old_times(keeper, format):
    replay(keeper)


@fails(4, "records or supersedes movement")
def replayed_with_later_times(keeper, format):
    replay(keeper, "2026-04-03T00:00:00.000000Z")


@listed
def replayed_before_the_visit_and_exported_in_format_1(keeper):
    """Format 1 cannot tell. The verdict must say how much is hidden."""
    true = replay(keeper)
    more = {"released": {"NMS": "3.150"}, "counts": {"hidden": len(true)}}
    return case(keeper, keeper.pack(1, hide=true), "sound", says="could hold another history", **more)


# Entries that the server would never append.


def before_the_closing(function):
    def forged(keeper, format):
        keeper.reopen()
        made = function(keeper)
        keeper.close()
        return made

    forged.__name__ = function.__name__
    return forged


@fails(5, "is labelled with the site W1, but its record says W2")
def labels_that_belie_the_record(keeper, format):
    keeper.find("gauging", reference="G-1").record["site"] = "W2"


@fails(4, "records or supersedes gauging")
def evidence_repeated_under_another_sites_label(keeper, format):
    gauging = keeper.find("gauging", reference="D")
    keeper.append(gauging, id=gauging.record["id"]).envelope["site"] = "W2"


@fails(4, "is malformed")
def evidence_repeated_with_its_id_as_text(keeper, format):
    movement = keeper.find("movement", reference="M-4")
    keeper.append(movement, id=str(movement.record["id"]))


@fails(5, "is not canonical JSON")
def key_written_twice(keeper, format):
    """A reader that keeps the first of the two sees a release."""
    keeper.reopen()
    understate(keeper)
    movement = keeper.find("movement", reference="M-4")
    twice = b'"dispatched_to":"released","dispatched_to"'
    movement.written = canonical.encode(movement.body).replace(b'"dispatched_to"', twice)
    keeper.close()


@fails(8, "M-4) is not the next version")
@before_the_closing
def movement_replaced_under_its_reference(keeper):
    """The book takes the last of a reference, and no list of corrections would show it."""
    keeper.append(keeper.find("movement", reference="M-4"), dispatched_to="exported")


@fails(8, "D) is not the next version")
@before_the_closing
def gauging_replaced_under_its_reference(keeper):
    keeper.regauge("D", "MARCH")


@fails(8, "M-9) is not the next version")
@before_the_closing
def correction_under_another_reference(keeper):
    """The lists call the receipt superseded, and the book takes both."""
    receipt = keeper.find("movement", reference="M-1")
    keeper.append(receipt, "corrected", supersedes=receipt.record["id"], reference="M-9")


@fails(8, "M-4) is not the next version")
@before_the_closing
def correction_with_a_smaller_id(keeper):
    """The lists show a release as current, and the book, which goes by ids, keeps the export."""
    understate(keeper)
    export = keeper.find("movement", reference="M-4")
    keeper.append(export, "corrected", id=0, supersedes=export.record["id"], dispatched_to="released")


@fails(8, "records or supersedes movement")
@before_the_closing
def corrected_twice(keeper):
    release = keeper.find("movement", reference="M-4")
    for where in ("released", "exported"):
        keeper.append(release, "corrected", supersedes=release.record["id"], dispatched_to=where)


@fails(5, "but its record says movement.voided")
@before_the_closing
def voiding_labelled_as_a_new_record(keeper):
    release = keeper.find("movement", reference="M-4")
    keeper.append(release, "recorded", supersedes=release.record["id"], voided=True)


@fails(5, "gives the code V1 to a second vessel")
def second_vessel_of_one_code(keeper, format):
    keeper.append(keeper.find("vessel", code="V1"), material="wood")


@fails(5, "gives the code NMS to a second product")
def second_product_of_one_code(keeper, format):
    keeper.append(keeper.find("product"), excise_code="")


@fails(5, "W1/V2, which an earlier entry calls W1/V1")
@before_the_closing
def stocktake_computed_for_one_vessel_and_booked_to_another(keeper):
    keeper.find("gauging", reference="MARCH").record["vessel"] = "V2"


@fails(5, "changes a product's family")
@before_the_closing
def spirit_turned_into_petroleum(keeper):
    """Its stock is then counted in kilograms, which no gauging declares."""
    product = keeper.find("product")
    keeper.append(product, "changed", id=product.record["id"], family="petroleum")


@fails(5, "names instrument A1 without its id")
def reading_that_escapes_its_instruments_certificate(keeper, format):
    keeper.find("gauging", reference="G-1").record["readings"][0]["instrument_id"] = None
    del keeper.find("result", reference="G-1").record["inputs"]["instruments"][0]


@fails(5, "names site W1 without its id")
def release_that_escapes_its_sites_clock(keeper, format):
    """With no site to give a time zone, any day would do."""
    keeper.reopen()
    release = keeper.find("movement", reference="M-4")
    keeper.entries.remove(release)
    keeper.append(release, day="2026-04-01", site_id=None, time="2026-04-02T00:00:00.000000Z")
    keeper.close()


@fails(5, "is malformed")
def gauging_of_no_vessel(keeper, format):
    """Its result could then carry any vessel's settings."""
    keeper.find("gauging", reference="G-1").record.update(vessel=None, vessel_id=None)
    keeper.find("result", reference="G-1").record["vessel_id"] = None


@fails(5, "is malformed")
def time_in_no_zone(keeper, format):
    keeper.find("gauging", reference="G-1").record["taken_at"] = "2026-03-02T08:30:00"


@fails(4, "is labelled with no site")
def release_labelled_with_no_site(keeper, format):
    keeper.reopen()
    keeper.find("movement", reference="M-4").envelope["site"] = None
    keeper.close()


@listed
def release_labelled_as_another_sites(keeper):
    """It is as good as unrecorded. The stocktake finds it missing, and the verdict names the other site."""
    keeper.reopen()
    keeper.find("movement", reference="M-4").envelope["site"] = "W1 "
    keeper.close()
    return case(keeper, keeper.pack(), "sound", says="on this ledger: W1 , W2.", released={"NMS": "3.150"})


@listed
def change_ignored_while_the_clock_stands_still(keeper):
    """It looks like a race, so the verdict cautions."""
    vessel, result = keeper.find("vessel", code="V1"), keeper.find("result", reference="G-1")
    keeper.append(vessel, "changed", id=vessel.record["id"], material="aluminium")
    keeper.append(result, "recalculated", supersedes=result.record["id"])
    return case(keeper, keeper.pack(), "sound", says="CAUTION: Inputs of results that miss a change")


@fails(4, "too early for a record of 2026-03-30")
@before_the_closing
def entry_dated_before_its_day(keeper):
    for kind in ("gauging", "result"):
        keeper.find(kind, reference="MARCH").envelope["time"] = "2026-03-12T00:00:00.000000Z"


@listed
def late_entry_that_claims_to_be_prompt(keeper):
    keeper.find("movement", reference="M-4").record["recorded_at"] = "2026-03-10T00:00:01.000000Z"
    return case(keeper, keeper.pack(), "sound", says="M-4), which reached the ledger at 2026-03-11")


@fails(10, "is put on 2026-04-01, but its time is 2026-03-10")
def release_put_on_another_day(keeper, format):
    keeper.reopen()
    release = keeper.find("movement", reference="M-4")
    keeper.entries.remove(release)
    keeper.append(release, day="2026-04-01", time="2026-04-02T00:00:00.000000Z")
    keeper.close()


@fails(10, "D) does not follow from its readings")
@before_the_closing
def result_understated(keeper):
    keeper.find("result", reference="D").record["declared"]["pure_alcohol"] = "10.000"


@fails(10, "inputs that the ledger did not hold for instrument A1: calibration")
def certificate_ignored(keeper, format):
    keeper.find("result", reference="G-1").record["inputs"]["instruments"][0]["calibration"] = None


@fails(10, "inputs that the ledger did not hold for vessel V1: material")
def result_that_claims_to_be_older_than_a_change(keeper, format):
    vessel, result = keeper.find("vessel", code="V1"), keeper.find("result", reference="G-1")
    keeper.append(vessel, "changed", id=vessel.record["id"], material="aluminium")
    stated = {"supersedes": result.record["id"], "computed_at": result.record["computed_at"]}
    keeper.append(result, "recalculated", time="2026-04-04T00:00:00.000000Z", **stated)


def misshapen(key, reference, change, keeper, format):
    keeper.reopen()
    change(keeper.find("movement", reference=reference).record)
    keeper.close()
    return case(keeper, keeper.pack(format), "fails", 11, f"the server would record: look at its {key}.")


def _declare(movement):
    movement["sources"][0].update(gauging="", declared={"quantity": "1"})
    movement["gaugings"] = []


FORGERIES |= {
    f"{name}, format 2": partial(misshapen, *forgery, format=2)
    for name, *forgery in [
        ("release_in_other_capitals", "dispatched_to", "M-4", lambda m: m.update(dispatched_to="Released")),
        ("release_declared_and_not_gauged", "declared", "M-4", _declare),
        (
            "release_that_lists_a_gauging_it_does_not_use",
            "gaugings",
            "M-3",
            lambda m: m.update(gaugings=["G-1"]),
        ),
        ("release_of_fewer_than_no_cases", "cases", "M-3", lambda m: m["cases"].update(cases=-30)),
        (
            "cases_rounded_down",
            "cases",
            "M-3",
            lambda m: m["cases"].update(rounding={"mode": "down", "places": 0}),
        ),
    ]
}


# Closings.


@fails(13, "lines NMS released is stated as 3.150, and comes to 103.150")
def statement_understated(keeper, format):
    keeper.find("closing").record["statement"]["lines"][0]["released"] = "3.150"


def close_short(keeper, **more):
    keeper.reopen()
    keeper.close(ledger_size=keeper.index(keeper.find("gauging", reference="MARCH")), **more)


@fails(12, "leaves out the entries from")
def closed_short(keeper, format):
    close_short(keeper)


@fails(12, "goes back to older rules")
def closed_short_by_the_old_rules(keeper, format):
    close_short(keeper, bookkeeping=1)


@fails(12, "which its place on the ledger belies")
def closed_on_entries_that_came_later(keeper, format):
    keeper.find("closing").record["ledger_size"] += 5


@fails(12, "had no result")
@before_the_closing
def closed_before_a_release_had_its_result(keeper):
    keeper.entries.remove(keeper.find("result", reference="D"))


@fails(12, "does not start on the day after")
def closed_with_days_skipped(keeper, format):
    keeper.reopen()
    keeper.close(first_day="2026-03-11")


@fails(12, "does not name the closing before it")
def closed_as_if_it_were_the_first(keeper, format):
    keeper.reopen()
    keeper.close(previous=None)


@fails(12, "does not name the closing before it")
def closed_twice(keeper, format):
    keeper.march = keeper.find("closing")
    release = keeper.find("movement", reference="M-4")
    keeper.append(release, "corrected", supersedes=release.record["id"], dispatched_to="exported")
    keeper.close()


@fails(4, "too early for a record of 2026-03-31")
def closed_before_its_last_day_was_over(keeper, format):
    keeper.reopen()
    keeper.close(time="2026-03-31T01:00:00.000000Z")


@listed
def opened_at_another_figure_than_was_filed(keeper):
    keeper.find("closing", previous=None).record["statement"]["lines"][0]["closing"] = "580.000"
    brought = {"checkpoints": [keeper.checkpoint()]}
    return case(keeper, keeper.pack(), "fails", 12, "opens NMS (suspended) at 480.000, but", **brought)
