"""Cosignatures and time stamps, against public vectors and against damage."""

import json
import random
from base64 import b64decode
from pathlib import Path

import pytest

from measurements.ledger import cosignatures, notes, stamps
from measurements.ledger.cosignatures import WitnessKey
from measurements.ledger.notes import NoteError, PublicKey
from measurements.ledger.stamps import Stamp, StampError
from tests.measurements.inspection.vouching import Authority, Witness

VECTORS = Path(__file__).parents[4] / "shared/vectors/witness"
public = pytest.mark.skipif(not VECTORS.exists(), reason="The public vectors are not in ../shared")


@public
def test_a_real_witnesss_signature_gives_its_time():
    vector = json.loads((VECTORS / "cosigned.json").read_text())
    key, note = WitnessKey.parse(vector["witness_key"]), vector["note"]
    time, line = key.cosigned(note)
    assert (time.timestamp(), line) == (vector["time"], note.splitlines(keepends=True)[-1])
    assert PublicKey.parse(vector["log_key"]).signed(note)
    assert key.cosigned(note.removesuffix(line)) is None
    with pytest.raises(NoteError, match="does not match"):
        key.cosigned(note.replace("1432088532", "1432088533"))


@public
def test_our_requests_are_the_public_ones_and_the_tests_witness_answers_as_a_real_one():
    vector = json.loads((VECTORS / "add-checkpoint.json").read_text())
    witness = Witness(vector["log_key"])
    for request in vector["requests_in_order"]:
        start, _, note = request["body"].partition("\n\n")
        old, *proof = start.split("\n")
        body = cosignatures.request_body(int(old.split()[1]), [*map(b64decode, proof)], note)
        assert body == request["body"].encode()
        status, answer = witness.answer(body)
        assert status == request["status"]
        assert status != 409 or answer.decode() == request["response"]


@public
@pytest.mark.parametrize(
    ("name", "with_the_root", "with_the_chain"),
    [
        ("sha256", True, True),
        ("sha384", True, True),
        ("sha512", True, True),
        ("invalid-signature", False, False),
        ("no-embedded-cert", False, True),
    ],
)
def test_a_real_authoritys_stamps(name, with_the_root, with_the_chain):
    chain = stamps.read_roots(VECTORS / "rfc3161/ts_chain.pem")
    reply = (VECTORS / f"rfc3161/response-{name}.tsr").read_bytes()
    stamp = Stamp(reply, b"hello")
    assert (bool(stamp.signer(chain[-1:])), bool(stamp.signer(chain))) == (with_the_root, with_the_chain)
    with pytest.raises(StampError, match="of something else"):
        Stamp(reply, b"hullo")


def test_a_ledgers_key_and_a_witnesss_cannot_stand_in_for_each_other():
    with pytest.raises(NoteError, match="not a witness's"):
        WitnessKey.parse(notes.Signer.generate("log").public.vkey)
    with pytest.raises(NoteError, match="not an Ed25519 key"):
        PublicKey.parse(Witness().key)


def test_a_signature_on_a_longer_text_is_none_on_the_checkpoint():
    witness, note = Witness(), notes.sign("log\n1\nroot\n", notes.Signer.generate("log"))
    with pytest.raises(NoteError):
        WitnessKey.parse(witness.key).cosigned(note, "\n" + witness.line(note))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_damaged_stamp_is_refused_or_still_states_the_true_time(tmp_path):
    authority, chance = Authority(tmp_path / "authority"), random.Random(3161)
    reply, roots = authority.answer(stamps.request(b"note").body)[1], stamps.read_roots(authority.roots)
    true, refused = Stamp(reply, b"note"), 0
    assert true.signer(roots) == "Test clock"
    for place in range(0, len(reply), 3):
        damaged = bytearray(reply)
        damaged[place] ^= chance.choice([1, 2, 4, 32, 128])
        try:
            stamp = Stamp(bytes(damaged), b"note")
        except StampError:
            stamp = None
        if stamp and (signer := stamp.signer(roots)):
            assert (stamp.time, signer) == (true.time, "Test clock")
        else:
            refused += 1
    assert refused > len(reply) / 6
