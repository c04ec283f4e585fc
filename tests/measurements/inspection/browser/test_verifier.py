"""The verifier in one HTML file, in Chromium from file://, held against `verify_pack` and the Python."""

import json
import os
import random
import re
import subprocess
import sys
import threading
import zipfile
from contextlib import suppress
from copy import deepcopy
from datetime import date
from decimal import Decimal
from hashlib import sha256
from http.server import HTTPServer, SimpleHTTPRequestHandler
from io import BytesIO
from unittest import mock

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from django.core.management import CommandError, call_command

from calculations.catalogue import METHODS, QUANTITIES
from calculations.rounding import RULES
from measurements.gauging.drafts import ReadingDraft
from measurements.gauging.recording import void_gauging
from measurements.gauging.results import compute_pending
from measurements.inspection.browser import PAGE
from measurements.inspection.packs.verifying import Held, verify_pack
from measurements.jobs.warnings import CODES
from measurements.ledger import notes
from measurements.ledger.checkpoints import keyring, rotate_key, sign_checkpoint
from measurements.refusals import Refused
from measurements.sheets.attachments import attach_pdf
from measurements.stock.bookkeeping.statement import across_the_boundary
from measurements.vessels.services import CapacityTableDraft, record_capacity_table
from tests.measurements.inspection.browser import gaugings, ledgers
from tests.measurements.inspection.browser.inspector import CHROMIUM, opened
from tests.measurements.inspection.forgeries import FORGERIES, case, install
from tests.measurements.inspection.packing import Pack
from tests.measurements.jobs import test_any_history as jobs
from tests.measurements.jobs.floor import Floor, gauged, spirit
from tests.measurements.ledger.test_notes import ARRIVALS
from tests.measurements.stock import test_any_history as stock
from tests.measurements.stock.bond import FLOW, Bond, at


@pytest.fixture(scope="module")
def inspector():
    if CHROMIUM is None:
        pytest.skip("There is no chromium on PATH")
    with opened() as opening:
        yield opening


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    return lambda: install(tmp_path_factory.mktemp("keeper"))


@pytest.fixture
def keeper(prepared):
    return deepcopy(prepared[2])


@pytest.fixture
def honest(keeper, tmp_path):
    """The paths of a pack, its key and two checkpoints."""
    return FORGERIES["honest, format 2"](keeper).write(tmp_path)


def assert_as_verify_pack(answer, pack, held):
    findings = verify_pack(pack, held)
    assert findings.faults == []
    names = (*FLOW, "allowance", "chargeable", "chargeable_adjustment")
    assert answer.statements == [
        [
            [
                f"{line['product']} ({line['duty_status']})",
                line["unit"],
                across_the_boundary(line)["released"],
            ]
            + [line[name] for name in names]
            for line in closed.statement["lines"]
        ]
        for closed in findings.closings
        if closed.statement
    ]
    counted = "{records:,} records shown, {withheld:,} withheld and {hidden:,} hidden"
    assert counted.format_map(findings.counts) in answer.text
    if held.checkpoints and findings.counts["covered"] < findings.counts["records"]:
        assert f"covers {findings.counts['covered']:,} of the" in answer.text


def assert_sound(inspector, pack):
    (key := pack.path.with_name("warehouse.key")).write_text(keyring().public.vkey)
    answer = inspector.check(pack.path, key)
    assert answer.verdict == "sound", answer.text
    assert_as_verify_pack(answer, pack.path, Held([keyring().public]))
    return answer


@pytest.mark.parametrize("name", FORGERIES)
def test_each_pack_gets_the_verdict_and_statement_of_verify_pack(inspector, keeper, tmp_path, name):
    made = FORGERIES[name](keeper)
    pack, key, checkpoints = made.write(tmp_path)
    answer = inspector.check(pack, key, checkpoints, made.taken_on)
    assert answer.verdict == made.verdict, answer.text
    if made.verdict == "fails":
        assert f"(Check {made.check})" in answer.text
        assert answer.statements == []
    else:
        held = Held(notes.parse_keys(made.key), checkpoints=made.checkpoints, taken_on=made.taken_on)
        assert_as_verify_pack(answer, pack, held)
        assert ("No checkpoint of yours was compared" in answer.text) == (not checkpoints)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sample closed_short", "NMS (suspended) has chargeable 600.000 L, not 0.000 L"),
        ("sample replayed", "covers none of the 1,474 records"),
        ("honest_with_a_correction_after_the_closing", "has released 483.150 L, not 103.150 L"),
        ("rewritten_beyond_the_checkpoint", "No checkpoint of yours covers this closing"),
        ("late_entry_that_claims_to_be_prompt", "but reached the ledger at 2026-03-11"),
        ("released format 1", "results of the family “petroleum”"),
    ],
)
def test_a_pack_that_passes_says_what_it_leaves_open(inspector, keeper, tmp_path, name, words):
    assert words in inspector.check(*FORGERIES[name](keeper).write(tmp_path)).text


def test_a_result_may_miss_a_change_that_overtook_its_worker(inspector, keeper, tmp_path):
    vessel, result = keeper.find("vessel", code="V1"), keeper.find("result", reference="G-1")
    keeper.append(vessel, "changed", id=vessel.record["id"], material="other")
    keeper.append(result, "recalculated", supersedes=result.record["id"])
    pack, key, _ = case(keeper, keeper.pack(), "sound").write(tmp_path)
    answer = inspector.check(pack, key)
    assert (answer.verdict, "miss a change to their inputs" in answer.text) == ("sound", True), answer.text
    assert_as_verify_pack(answer, pack, Held())


def test_a_spirit_cannot_escape_being_recomputed_as_another_family(inspector, keeper, tmp_path):
    product, result = keeper.find("product"), keeper.find("result", reference="D")
    keeper.append(product, "changed", id=product.record["id"], family="petroleum")
    false = keeper.append(result, "recalculated", supersedes=result.record["id"]).record
    false["inputs"]["product"]["family"], false["declared"]["pure_alcohol"] = "petroleum", "10.000"
    keeper.append(product, "changed", id=product.record["id"])
    pack, key, _ = case(keeper, keeper.pack(), "fails").write(tmp_path)
    assert "changes a product's family" in inspector.check(pack, key).text
    assert verify_pack(pack, Held()).faults


def test_with_no_key_a_pack_is_only_consistent(inspector, honest):
    answer = inspector.check(honest[0])
    assert (answer.verdict, "You gave no key" in answer.text) == ("consistent", True)


@pytest.mark.parametrize("arrival", ARRIVALS)
def test_keys_and_every_checkpoint_are_read_as_they_arrive(inspector, keeper, honest, arrival):
    pack, key, (kept, _) = honest
    key.write_bytes(ARRIVALS[arrival](f"# SHA-256 0123\n{keeper.signer.public.vkey}\n"))
    kept.write_bytes(ARRIVALS[arrival](f"{keeper.visit}\n{keeper.checkpoint()}"))
    answer = inspector.check(pack, key, [kept])
    assert (answer.verdict, "2 checkpoints of yours agree" in answer.text) == ("sound", True), answer.text


def test_a_wrong_file_is_named_and_nothing_is_called_checked(inspector, keeper, honest):
    pack, key, (kept, other) = honest
    other.write_text(keeper.visit + "\n" + keeper.checkpoint()[:-30])
    for brought, words in [
        ({"key": kept}, "0.checkpoint holds no public key"),
        ({"checkpoints": [key]}, "warehouse.key holds no checkpoint"),
        ({"checkpoints": [other]}, "A checkpoint in 1.checkpoint has lost its signature"),
        ({"proof": key}, "warehouse.key is not a consistency proof"),
        ({"taken_on": date(2026, 4, 3)}, "but no checkpoint"),
    ]:
        answer = inspector.check(pack, **brought)
        assert (answer.verdict, words in answer.text) == ("refused", True), answer.text
    assert "not a zip file" in inspector.check(key).text


def test_a_newer_checkpoint_by_a_later_key_needs_its_proof(inspector, w1, api, tmp_path):
    key, kept, proof = (tmp_path / name for name in ("key", "kept", "proof"))
    key.write_text(keyring().public.vkey)
    sign_checkpoint()
    rotate_key(reason="Yearly")
    pack = Pack(tmp_path)
    w1.gauge()
    kept.write_text((newer := sign_checkpoint()).note)
    assert "is newer than the pack" in inspector.check(pack.path, key, [kept]).text
    sizes = {"old_size": len(pack.lines), "size": newer.size}
    grown = api().get("/api/v1/checkpoints/consistency/", sizes).json()
    for hashes, verdict in [
        (grown["proof"], "sound"),
        ([notes.encoded(bytes(32)), *grown["proof"][1:]], "fails"),
    ]:
        proof.write_text(json.dumps(grown | {"proof": hashes}))
        assert inspector.check(pack.path, key, [kept], proof=proof).verdict == verdict


def test_a_pack_may_be_zipped_again_in_any_ordinary_way(inspector, keeper, honest):
    pack, key, _ = honest
    for method, limit in [
        (zipfile.ZIP_STORED, 2**31),
        (zipfile.ZIP_DEFLATED, 100),
        (zipfile.ZIP_BZIP2, 2**31),
    ]:
        with mock.patch("zipfile.ZIP64_LIMIT", limit), zipfile.ZipFile(pack, "w", method) as zipped:
            zipped.comment = b"From the warehouse"
            zipped.mkdir("schedules")
            for name, content in keeper.exported[2].items():
                zipped.writestr(name, content)
        assert (b"PK\x06\x06" in pack.read_bytes()) == (limit == 100)
        assert inspector.check(pack, key).verdict == ("fails" if method == zipfile.ZIP_BZIP2 else "sound")


def test_damage_to_any_file_or_a_second_of_one_name_fails(inspector, keeper, honest):
    pack, key, _ = honest
    with zipfile.ZipFile(pack) as zipped:
        places = [
            each.header_offset + 30 + len(each.filename) + each.compress_size // 2
            for each in zipped.infolist()
        ]
    verdicts = inspector.run(
        """([pack, places]) => Promise.all(places.map(async (place) => {
            const bytes = fromBase64(pack);
            bytes[place] ^= 1;
            return (await verify(new Blob([bytes]), {})).verdict;
        }))""",
        [notes.encoded(pack.read_bytes()), [-1, *places]],
    )
    assert verdicts == ["consistent", *["fails"] * len(places)]
    with zipfile.ZipFile(pack, "a") as zipped, pytest.warns(UserWarning, match="Duplicate"):
        zipped.writestr("report.pdf", keeper.exported[2]["report.pdf"])
    assert "two files called report.pdf" in inspector.check(pack, key).text


def test_a_packs_text_is_only_text(inspector, keeper, tmp_path):
    markup = "<img src=x><b>NMS</b>"
    keeper.reopen()
    for entry in keeper.entries:
        entry.body = json.loads(json.dumps(entry.body).replace('"NMS"', f'"{markup}"'))
    keeper.close()
    for more, verdict in [({}, "sound"), ({markup: b""}, "fails")]:
        made = case(keeper, keeper.pack() | more, verdict, checkpoints=[])
        answer = inspector.check(*made.write(tmp_path))
        assert (answer.verdict, markup in answer.text) == (verdict, True), answer.text
        assert inspector.run("document.querySelectorAll('#answer img, #answer b').length") == 0


def test_the_page_cannot_reach_a_server(inspector):
    reached = []

    class Listening(SimpleHTTPRequestHandler):
        def do_GET(self):
            reached.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Listening) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        inspector.run(
            """(url) => Promise.allSettled([
                fetch(url, { mode: "no-cors" }), Object.assign(new Image(), { src: url }).decode(),
            ])""",
            f"http://127.0.0.1:{server.server_port}/",
        )
        server.shutdown()
    assert reached == []


def test_its_own_sha256_is_the_standards_at_every_length_and_cut(inspector):
    messages = [random.Random(size).randbytes(size) for size in range(200)]
    hashes = inspector.run(
        """(all) => all.map(fromBase64).map((bytes, n) =>
            hex(sha256(bytes.subarray(0, n % 67), bytes.subarray(n % 67))))""",
        list(map(notes.encoded, messages)),
    )
    assert hashes == [sha256(message).hexdigest() for message in messages]


def test_a_browser_without_ed25519_checks_signatures_by_hand(inspector, honest):
    chance, cases = random.Random(1), []
    order = 2**252 + 27742317777372353535851937790883648493
    for _ in range(4):
        private, message = Ed25519PrivateKey.from_private_bytes(chance.randbytes(32)), chance.randbytes(40)
        key, signed = private.public_key().public_bytes_raw(), private.sign(message)
        malleated = signed[:32] + (int.from_bytes(signed[32:], "little") + order).to_bytes(32, "little")
        cases += [(key, signed, message), (key, signed, message + b"."), (key, malleated, message)]
        cases += [(chance.randbytes(32), signed, message), (key, chance.randbytes(32) + signed[32:], message)]
    inspector.run("() => { crypto.subtle.importKey = () => Promise.reject(new Error('Not supported')); }")
    try:
        script = "(all) => Promise.all(all.map((each) => ed25519(...each.map(fromBase64))))"
        answers = inspector.run(script, [list(map(notes.encoded, each)) for each in cases])
        assert answers == [True, False, False, False, False] * 4
        assert inspector.check(*honest).verdict == "sound"
    finally:
        inspector.run("delete crypto.subtle.importKey")


def disagreements(inspector, cases):
    script = """(text) => JSON.parse(text).flatMap(([gauging, result]) => {
        try { replay(gauging, result); return []; } catch (error) { return [[error.message, gauging]]; }
    })"""
    return inspector.run(script, json.dumps(cases))


def test_every_frozen_spirit_result_is_reproduced_and_none_that_was_changed(inspector):
    frozen = gaugings.frozen()
    versions = {(gauging["method"], gauging["method_version"]) for gauging, _ in frozen}
    assert versions >= {(name, each.version) for name, each in METHODS.items() if each.family == "spirit"}
    assert disagreements(inspector, frozen) == []
    changed = []
    for gauging, result in frozen:
        for part, step in (("values", "0.0001"), ("declared", "0.001")):
            for name, figure in result[part].items():
                moved = {part: result[part] | {name: str(Decimal(figure) + Decimal(step))}}
                changed.append((gauging, result | moved))
        other = {"status": "ok"} if result["status"] == "failed" else {"status": "failed"}
        changed.append((gauging, result | other | {"values": {}, "declared": {}}))
    assert len(disagreements(inspector, changed)) == len(changed)


def test_random_gaugings_get_the_engines_results_and_refusals(inspector):
    cases = gaugings.neighbours(1500)
    assert {result["status"] for _, result in cases} == {"ok", "flagged", "failed"}
    assert disagreements(inspector, cases) == []


def test_the_page_knows_the_catalogues_rules_units_and_instruments(inspector):
    unnamed = {
        name: {k: v for k, v in each.items() if k not in ("name", "label")} for name, each in RULES.items()
    }
    assert inspector.run("RULES") == unnamed
    units = {value.name: value.unit for method in METHODS.values() for value in method.values}
    assert inspector.run("(names) => names.map(unitOfFigure)", list(units)) == list(units.values())
    read = {slot.quantity for each in METHODS.values() if each.family == "spirit" for slot in each.slots}
    assert {name: (tuple(each), kinds) for name, (each, *kinds) in inspector.run("QUANTITIES").items()} == {
        name: (QUANTITIES[name].units, list(QUANTITIES[name].instrument_kinds)) for name in read
    }


def test_random_ledgers_get_the_pythons_statements_under_both_versions(inspector):
    histories = [ledgers.history(seed) for seed in range(90)]
    script = """(text) => JSON.parse(text).flatMap(({seed, entries, closings}) => closings.map((each, n) => {
        const { statement } = statementOf(entries, each, closings[n - 1]);
        const found = difference(withoutOverfull(each.statement), statement);
        return found && [seed, n, ...found];
    })).filter(Boolean)"""
    assert inspector.run(script, json.dumps(histories)) == []
    reached = json.dumps([closing["statement"] for each in histories for closing in each["closings"]])
    rare = "pooled rounding evaporation stale_book interrupted no_time other_stock mixed reversed new_cases"
    assert [word for word in rare.split() if f'"{word}"' not in reached] == []


def test_a_random_history_of_movements_is_sound(inspector, w1, tmp_path):
    history = stock.History(Bond(w1), 5)
    for step in range(24):
        with suppress(Refused):
            history.receive() if step < 3 else history.step()
        if step % 12 == 11:
            compute_pending()
            history.close()
    answer = assert_sound(inspector, Pack(tmp_path, first_day=stock.FIRST, last_day=stock.LAST))
    assert len(answer.statements) >= 2


def test_a_random_history_of_jobs_is_sound(inspector, w1, api, tmp_path):
    history = jobs.History(floor := Floor(Bond(w1), api), 3)
    floor.bond.allow("STORE", "daily_balances", "0.05")
    for _ in range(10):
        history.step()
    floor.bond.close((at(1).date(), at(history.today).date()))
    assert len(assert_sound(inspector, Pack(tmp_path)).statements) == 1


def test_the_schedules_of_awkward_records_are_written_alike(inspector, w1, api, tmp_path):
    floor = Floor(bond := Bond(w1), api)
    texts = [
        "=1+1",
        "''@a",
        "-5",
        "-5 L",
        "#REF!",
        "#ref",
        'a;"=b',
        "a\n'+b",
        "a\t-",
        '"',
        "+.5",
        "-1e3",
        "Żółw 🛢",
    ]
    for text in texts:
        gauging = w1.gauge(f"T{next(bond.numbers)}", compute=False)
        void_gauging(actor=w1.manager, target=gauging, reason=text)
    unfit = [("apparent_strength", "41.3", "%vol", "A1"), ("sample_temperature", "12", "degC", "T1")]
    bond.gauge("V2", 0, at(2), readings=[ReadingDraft(*each) for each in unfit])
    for number, measures in enumerate(("dip", "ullage"), 1):
        rows = [["0", "0"], ["100", "900"]] if measures == "dip" else [["0", "900"], ["100", "0"]]
        draft = CapacityTableDraft("V3", f"K{number}", date(2026, number, 1), rows, measures=measures)
        record_capacity_table(actor=w1.manager, site="W1", draft=draft)
    level = bond.gauge("V3", 0, at(2), readings=[ReadingDraft(*each) for each in (*unfit, ("ullage", "40"))])
    certificate = w1.calibrate("A1", "0.1")
    for name in ("b.PDF", "a.pdf"):
        attach_pdf(
            actor=w1.manager, owner=certificate, name=name, stream=BytesIO(f"%PDF-1.4 {name}".encode())
        )
    w1.calibrate("A1", "70", supersedes=certificate.pk, reason="Mistyped")
    bond.recalculate(level)
    floor.produce("V1", 2000)
    into = [gauged("C2", 900), gauged("C1", 200)]
    fill = floor.do("transfer", 3, source=[gauged("V1", 1500)], into=into, confirmed=CODES)
    assert len(fill["warnings"]) > 1
    assert floor.void(floor.do("sight", 4, vessels=["C2", "C1"])).status_code == 201
    visitor = api("inspector")
    visit = visitor.post("/api/v1/visits/", {"site": "W1", "seed": "3 1 4 1 5", "draws": 40}).json()
    for found in ({"absent": True}, {"readings": spirit(499), "reason": "Looked again"}):
        regauge = {"visit": visit["id"], "vessel": "V1", **found}
        assert visitor.post("/api/v1/spot-checks/", regauge).status_code == 201
    pack = Pack(tmp_path)
    assert {row["status"] for row in pack.schedule("gaugings")} == {"", "ok", "flagged", "failed"}
    assert_sound(inspector, pack)


def test_the_command_hands_out_the_file_itself_with_no_installation(tmp_path):
    command = [sys.executable, "-m", "alcoserver.cli", "verifier", "--output", tmp_path / "verifier.html"]
    environment = os.environ | {"ALCOSERVER_DATA_DIR": str(tmp_path / "data")}
    environment.pop("DJANGO_SETTINGS_MODULE", None)
    ran = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert [path.name for path in tmp_path.iterdir()] == ["verifier.html"]
    assert (tmp_path / "verifier.html").read_bytes() == PAGE.read_bytes()
    assert re.findall("[0-9a-f]{64}", ran.stderr) == [sha256(PAGE.read_bytes()).hexdigest()]
    with pytest.raises(CommandError, match="No such file or directory"):
        call_command("verifier", output=tmp_path / "absent" / "verifier.html")
