"""Outside proof in a pack: what the verifier counts, and what it refuses."""

import json
from base64 import b64encode
from datetime import date
from hashlib import sha256
from io import StringIO

import pytest
from django.core.management import call_command

from measurements.inspection.packs.verdict import told
from measurements.inspection.packs.verifying import Held
from measurements.inspection.vouching import rounds
from measurements.ledger import notes, stamps
from measurements.ledger.checkpoints import keyring, latest_checkpoint, sign_checkpoint
from measurements.ledger.cosignatures import WitnessKey
from measurements.ledger.models import Checkpoint
from measurements.stock.closing import close_period
from tests.measurements.inspection.packing import Pack, at, gauge
from tests.measurements.inspection.vouching import Authority, Witness


@pytest.fixture
def pack(w1, authority, witness, tmp_path):
    """By the witness's clock, it cosigns on 1 April, on the 2nd with March closed, and twice more."""

    def vouch(day):
        sign_checkpoint()
        witness.clock = at(f"2026-04-0{day}T10:00").timestamp
        rounds.ask_those_due()

    gauge(w1, "S-1", "V1", "1000", "2026-03-10", "stocktake")
    vouch(1)
    close_period(actor=w1.manager, site="W1", last_day=date(2026, 3, 31))
    vouch(2)
    for day in (3, 4):
        gauge(w1, f"G-{day}", "V1", "1000", f"2026-04-0{day}", "check")
        vouch(day)
    return Pack(tmp_path)


def verdict(pack, **held):
    findings = pack.verify(**held)
    assert findings.faults == []
    return "\n".join(told(findings, Held(**held)))


def listed(pack):
    return json.loads(pack.files["vouchers.json"])["vouchers"]


def relist(pack, vouchers):
    pack.files["vouchers.json"] = json.dumps({"vouchers": vouchers}).encode()
    pack.sign()


def test_the_verdict_gives_each_closings_earliest_proof(pack, authority, witness, tmp_path):
    assert len(listed(pack)) == 4
    (tmp_path / "witnesses").write_text(
        f"# From its keeper\n{witness.key}\n{Witness(name='idle').key}\n", "utf-16"
    )
    said = StringIO()
    trusting = ["--stamp-root", authority.roots, "--witness", tmp_path / "witnesses"]
    call_command("verify_pack", pack.path, *trusting, stdout=said)
    for line in (
        "Earliest outside proof of this closing: 2026-04-02 10:00:00 UTC, cosigned by the witness",
        "UTC, time-stamped by Test clock.",
        f"Outside proof covers the first {latest_checkpoint().size} of",
        "have signed nothing in the pack: idle.",
    ):
        assert line in said.getvalue()
    assert "not counted" not in said.getvalue()


def test_only_those_whom_the_inspector_trusts_count(pack, tmp_path):
    said = verdict(pack)
    assert "No outside proof of this closing was established." in said
    assert "Time stamps not counted, because you gave no root certificate: 2. Give --stamp-root." in said
    assert "signatures not counted, because you gave no witness's key: 2. Give --witness." in said

    namesakes = {
        "stamp_roots": stamps.read_roots(Authority(tmp_path / "other").roots),
        "witnesses": [WitnessKey.parse(Witness().key)],
    }
    said = verdict(pack, **namesakes)
    assert "No outside proof of this closing was established." in said
    assert said.count("that you gave: 2.") == 2


def test_a_voucher_from_before_the_closing_does_not_cover_it(pack, witness):
    (closed,) = pack.verify().closings
    entries = Checkpoint.objects.get(size=closed.entry)
    proof = witness.line(notes.split(entries.note)[0])
    relist(pack, [{"kind": "cosignature", "checkpoint": entries.note, "proof": proof}])
    said = verdict(pack, witnesses=[WitnessKey.parse(witness.key)])
    assert "No outside proof of this closing was established." in said
    assert f"covers the first {closed.entry} of" in said


def test_a_keeper_with_the_key_cannot_borrow_or_bend_a_voucher(pack, authority, witness):
    trusted = {
        "stamp_roots": stamps.read_roots(authority.roots),
        "witnesses": [WitnessKey.parse(witness.key)],
    }
    by_kind = {each["kind"]: each for each in reversed(listed(pack))}
    stamp, line = by_kind["time_stamp"], by_kind["cosignature"]
    head, latest = notes.TreeHead.unverified(line["checkpoint"]), pack.files["checkpoint.txt"].decode()

    def truly_cosigned(origin=head.origin, size=head.size, root=head.root):
        text = notes.TreeHead(origin, size, root).text
        return line | {"checkpoint": notes.sign(text, keyring().signer), "proof": witness.line(text)}

    for voucher, why in [
        (stamp | {"checkpoint": latest}, "of something else"),
        (line | {"checkpoint": latest}, "does not match the checkpoint"),
        (truly_cosigned(root=sha256(b"another history").digest()), "not of this ledger"),
        (truly_cosigned(origin="another/ledger"), "not of this ledger"),
        (truly_cosigned(size=10**9), "not of this ledger"),
        (stamp | {"proof": "é"}, "not base64"),
        (stamp | {"proof": b64encode(b"0").decode()}, "not a time stamp"),
        (line | {"proof": "\n"}, "is false"),
        (line | {"checkpoint": ""}, "is false"),
        (line | {"proof": 1}, "malformed"),
        ([], "malformed"),
    ]:
        relist(pack, [voucher])
        assert why in pack.faults(**trusted)


def test_a_pack_without_vouchers_says_so_to_one_who_expects_them(w1, tmp_path):
    pack = Pack(tmp_path)
    assert "vouchers.json" not in pack.files
    said = verdict(pack, witnesses=[WitnessKey.parse(Witness().key)])
    assert "You gave --witness, but the pack holds no witnesses' signatures." in said
