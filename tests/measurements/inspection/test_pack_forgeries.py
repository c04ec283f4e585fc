import json
import os
import random
import shutil
import subprocess
import sys
import zipfile
from io import BytesIO
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from measurements.gauging import circumstances
from measurements.gauging.models import Gauging, Result
from measurements.gauging.results import Computed, store_results
from measurements.inspection.packs import archive
from measurements.inspection.packs.verifying import Held, verify_pack
from measurements.ledger import notes, tree
from measurements.ledger.appending import log_records, logged
from measurements.ledger.checkpoints import keyring, sign_checkpoint
from measurements.ledger.models import Entry
from measurements.ledger.notes import Signer, TreeHead
from measurements.sheets.attachments import attach_pdf
from tests import warehouse
from tests.measurements.inspection import outsider
from tests.measurements.inspection.packing import Pack, at, clock

RELEASED = Path(__file__).parent / "released"


def march(folder):
    with clock("2026-01-05"):
        w1 = warehouse.build()
        w1.january = sign_checkpoint().note
        certificate = w1.calibrate()
        attach_pdf(actor=w1.manager, owner=certificate, name="c.pdf", stream=BytesIO(b"%PDF-1.4 certificate"))
    with clock("2026-03-03"):
        w1.first, w1.second = w1.gauge("G-1"), w1.gauge("G-2", volume="500")
    w1.pack = Pack(folder)
    return w1


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    return lambda: march(tmp_path_factory.mktemp("pack"))


@pytest.fixture
def w1(copied, db):
    return copied


@pytest.fixture
def pack(w1, tmp_path):
    w1.pack.path = Path(shutil.copy(w1.pack.path, tmp_path))
    return w1.pack


def entry_of(gauging):
    return Entry.objects.get(kind="gauging", record_id=gauging.pk).index


def test_a_changed_byte_in_any_file_is_caught_and_the_file_named(pack):
    for name, content in dict(pack.files).items():
        middle = len(content) // 2
        pack.files[name] = content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]
        assert name.replace("manifest.json", "manifest") in pack.faults(), name
        pack.files[name] = content
    assert pack.faults() == ""


def test_no_damage_to_the_zip_crashes_the_check_or_passes_with_other_contents(pack):
    whole, chance, held = pack.path.read_bytes(), random.Random(4), Held([keyring().public])
    places = [*chance.sample(range(len(whole)), 40), *chance.sample(range(len(whole) - 900, len(whole)), 120)]
    for place in places:
        pack.path.write_bytes(
            whole[:place] + bytes([whole[place] ^ chance.randrange(1, 256)]) + whole[place + 1 :]
        )
        if not verify_pack(pack.path, held).faults:
            with zipfile.ZipFile(pack.path) as zipped:
                assert {name: zipped.read(name) for name in zipped.namelist()} == pack.files


def test_an_altered_reading_is_named_though_the_pack_is_signed_again(w1, pack):
    pack.replace("ledger.jsonl", b'"value":"500"', b'"value":"400"')
    pack.sign()
    assert f"Entry {entry_of(w1.second)} (gauging {w1.second.pk}, G-2) was altered" in pack.faults()
    with pytest.raises(AssertionError, match="an altered body"):
        outsider.verify(pack.path, keyring().public.vkey)


def test_a_record_in_scope_cannot_pass_for_one_that_is_withheld(w1, pack):
    pack.withhold("gauging", w1.first.pk)
    pack.sign()
    assert f"(gauging {w1.first.pk}) is in scope, but its record was left out" in pack.faults()
    with pytest.raises(AssertionError, match="a record left out"):
        outsider.verify(pack.path, keyring().public.vkey)


@pytest.mark.parametrize(("which", "fault"), [("first", "start too late"), ("second", "hidden in a hash")])
def test_nor_can_it_be_hidden_in_its_own_hash(w1, tmp_path, which, fault):
    pack = Pack(tmp_path, format=1)
    gauging, lines = getattr(w1, which), pack.lines
    entry = Entry.objects.get(index=entry_of(gauging))
    hidden = {"subtree": notes.encoded(entry.hashes[:32]), "start": entry.index, "height": 0}
    lines[pack.line_of("gauging", gauging.pk)] = json.dumps(hidden).encode() + b"\n"
    pack.lines = lines
    pack.sign()
    assert fault in pack.faults()
    assert "root" not in pack.faults()


def test_a_correction_out_of_the_period_cannot_be_withheld(w1, tmp_path):
    moved = w1.gauge("G-1", taken_at=at("2026-04-02T12:00"), supersedes=w1.first.pk, reason="April")
    pack = Pack(tmp_path, format=1)
    pack.withhold("gauging", moved.pk)
    pack.sign()
    assert f"(gauging {moved.pk}) is in scope" in pack.faults()


def test_an_edited_schedule_is_named_by_row_and_column_whoever_signs_it(pack):
    pack.replace("schedules/gaugings.csv", b"444.950", b"344.950")
    pack.rehash()
    assert "manifest.json was changed after it was signed" in pack.faults()
    pack.sign()
    (fault,) = pack.verify().faults
    assert fault.startswith(
        "schedules/gaugings.csv disagrees with the records in row 2: declared_pure_alcohol"
    )
    assert "“344.950”, where the records give “444.950”" in fault


def test_a_row_dropped_from_a_schedule_or_added_to_one_is_named(pack):
    rows = pack.files["schedules/gaugings.csv"].splitlines(keepends=True)
    pack.files["schedules/gaugings.csv"] = b"".join(rows[:-1])
    pack.files["schedules/totals.csv"] += b"W1,NMS,receipt,1,0,1,1,\r\n"
    pack.sign()
    dropped, added = pack.verify().faults
    assert dropped.endswith("W1, G-2…” is missing.")
    assert added.startswith("schedules/totals.csv goes on after row 2")


def test_a_foreign_key_is_named(pack):
    foreign = Signer.generate(keyring().origin)
    pack.sign(foreign)
    assert f"signed with a foreign key, {foreign.public.fingerprint}" in pack.faults()
    findings = pack.verify(keys=())
    assert (findings.faults, findings.key, findings.key_is_trusted) == ([], foreign.public, False)


def recompute_falsely(gauging, forge):
    """A server that lies from the start, so that hashes, signatures and schedules are all in order."""
    record = gauging.record()
    ((result, inputs),) = circumstances.compute([record])
    forge(result, inputs)
    with logged():
        store_results([Computed(record, result, inputs, gauging.result.pk)], reason="Again")


def test_a_signed_result_that_does_not_follow_from_its_readings_is_named(w1, tmp_path):
    recompute_falsely(w1.first, lambda result, inputs: result.declared.update(pure_alcohol="444.949"))
    (fault,) = Pack(tmp_path).verify().faults
    assert "G-1) does not follow from its readings: declared pure_alcohol is stated as 444.949" in fault


@pytest.mark.parametrize(
    ("forge", "named"),
    [
        (lambda inputs: inputs["vessel"].update(material="aluminium"), "vessel V1: material"),
        (lambda inputs: inputs["instruments"][0].update(calibration=None), "instrument A1: calibration"),
        (lambda inputs: inputs["product"].update(family="petroleum"), "product NMS: family"),
        (lambda inputs: inputs.update(rules=inputs["rules"] | {"name": "uk"}), "site W1: rules"),
        (lambda inputs: inputs["instruments"].pop(), "the instruments that its gauging names"),
    ],
)
def test_inputs_that_the_registers_do_not_bear_out_are_named(w1, tmp_path, forge, named):
    recompute_falsely(w1.first, lambda result, inputs: forge(inputs))
    assert named in Pack(tmp_path).faults()


def test_a_certificate_that_overtook_a_worker_is_only_remarked_on(w1, tmp_path):
    record = w1.gauge("RACE", compute=False).record()
    (outcome,) = circumstances.compute([record])
    w1.calibrate("T1", "0.1")
    with logged():
        store_results([Computed(record, *outcome)])
    findings = Pack(tmp_path).verify()
    assert findings.faults == []
    assert "about instrument T1" in findings.remarks[0]


def test_labels_that_belie_their_record_are_named(w1, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Gauging, "site_of", lambda record: "W2")
        w1.gauge("HIDDEN")
    assert (
        "HIDDEN) is labelled with the site W2, but its record says W1" in Pack(tmp_path, site=None).faults()
    )


def test_a_day_that_belies_the_time_and_a_second_entry_for_one_record_are_named(w1, tmp_path):
    with logged():
        log_records(Gauging, [w1.first.record() | {"id": 10**9, "day": "2026-03-09"}], "recorded", actor=None)
        log_records(Result, [w1.second.result.record()], "computed", actor=None)
    faults = Pack(tmp_path).faults()
    assert "is put on 2026-03-09, but its time is 2026-03-02" in faults
    assert f"records or supersedes result {w1.second.result.pk} twice" in faults


@pytest.mark.parametrize("format", [1, 2])
def test_an_older_checkpoint_is_compared_even_from_before_the_period(w1, tmp_path, format):
    march = sign_checkpoint().note
    w1.gauge("G-3")
    pack = Pack(tmp_path, format=format)
    for note in (w1.january, march, pack.files["checkpoint.txt"].decode()):
        findings = pack.verify(checkpoint=note)
        assert (findings.faults, findings.agreeing_checkpoint) == ([], TreeHead.unverified(note))
        other = TreeHead(keyring().origin, TreeHead.unverified(note).size, bytes(32))
        assert "it was rewritten" in pack.faults(checkpoint=notes.sign(other.text, keyring().signer))
    foreign = notes.sign(notes.split(march)[0], Signer.generate(keyring().origin))
    assert "not signed by a trusted key" in pack.faults(checkpoint=foreign)


def test_a_newer_checkpoint_needs_a_proof(w1, pack):
    size = pack.verify().checkpoint.size
    w1.gauge("G-3")
    newer = sign_checkpoint()
    assert "is newer than the pack" in pack.faults(checkpoint=newer.note)
    proof = tree.consistency_proof(size, newer.size)
    assert pack.faults(checkpoint=newer.note, proof=proof) == ""
    assert "out of date" in pack.verify(checkpoint=newer.note, proofs=[proof[1:], proof]).cautions[0]
    assert "does not lead from" in pack.faults(checkpoint=newer.note, proof=[bytes(32), *proof[1:]])


@pytest.mark.parametrize(
    ("name", "content", "refusal"),
    [
        ("ledger.jsonl", lambda: bytes(80 * 1024**2), "oversized"),
        ("ledger.jsonl", lambda: b" " * (archive.LONGEST_LINE + 1), "oversized or cut short"),
        ("ledger.jsonl", lambda: b"[]\n" * 1_000_000, "The check was stopped here."),
        ("ledger.jsonl", lambda: b'{"subtree":"","start":0,"height":99999999999}\n', "malformed"),
        ("manifest.json", lambda: b" " * 2_000_000, "oversized"),
        ("manifest.json", lambda: b"[" * 100_000, "malformed"),
        ("manifest.json", lambda: b'{"format": 3}', "format 3"),
        ("checkpoint.txt", lambda: b"\xff", "signed note"),
        ("\x1b[2Jx\nThe pack is sound.", lambda: b"x", r"\x1b[2Jx\nThe pack"),
    ],
)
def test_a_damaged_or_oversized_file_is_refused(pack, name, content, refusal):
    pack.files[name] = content()
    assert refusal in pack.faults()


def test_what_is_not_one_whole_zip_is_refused(pack, tmp_path, monkeypatch):
    def refusal(path):
        (fault,) = verify_pack(path, Held()).faults
        return fault

    (tmp_path / "half.zip").write_bytes(pack.path.read_bytes()[:5000])
    assert "cut short" in refusal(tmp_path / "half.zip")
    assert "No such file" in refusal(tmp_path / "absent.zip")
    assert "not a file" in refusal(tmp_path)
    with zipfile.ZipFile(pack.path, "a") as zipped, pytest.warns(UserWarning, match="Duplicate"):
        zipped.writestr("report.pdf", b"another")
    assert "two files called report.pdf" in refusal(pack.path)
    monkeypatch.setattr(archive, "MOST_FILES", 5)
    assert "at most 5 files" in refusal(pack.path)


def test_the_command_exits_1_on_a_fault_and_says_when_no_key_was_given(pack, capsys):
    call_command("verify_pack", pack.path)
    told = capsys.readouterr().out
    assert keyring().public.fingerprint in told
    assert "No trusted key was given" in told
    with pytest.raises(CommandError, match=r"not UTF-8 text|too long"):
        call_command("verify_pack", pack.path, key=pack.path)
    pack.replace("schedules/readings.csv", b"41.3", b"40.3")
    with pytest.raises(CommandError, match="FAILED") as failure:
        call_command("verify_pack", pack.save())
    assert failure.value.returncode == 1
    assert "FAULT: schedules/readings.csv" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_a_released_pack_verifies_for_good_with_no_database_or_data_folder(tmp_path, name):
    """Never write these packs again. If one stops passing, so do the packs that inspectors hold."""
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_URL")}
    environment |= {
        "ALCOSERVER_DATA_DIR": str(tmp_path / "data"),
        "DJANGO_SETTINGS_MODULE": "alcoserver.settings",
    }
    pack, key = RELEASED / f"{name}.zip", RELEASED / f"{name}.key"
    command = [sys.executable, "-m", "alcoserver.cli", "verify_pack", pack, "--key", key]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "The pack is sound."), done.stdout
    assert "No trusted key" not in done.stdout
    assert list(tmp_path.iterdir()) == []
    assert outsider.verify(pack, key.read_text().strip())
