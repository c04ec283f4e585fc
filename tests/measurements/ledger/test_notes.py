import re
import textwrap
from dataclasses import replace
from email.message import EmailMessage
from email.policy import SMTP

import pytest

from measurements.ledger import notes
from measurements.ledger.notes import NoteError, PublicKey, Signer, TreeHead, Trust

FIRST, SECOND, THIRD, FORGER = (Signer.generate("ledger") for _ in range(4))
HEAD = TreeHead("ledger", 10, bytes(range(32)))
NOTE = notes.sign(HEAD.text, FIRST)


def checkpoint(size, signer):
    return notes.sign(replace(HEAD, size=size).text, signer)


def handover(size, retired, following, *signers):
    text = replace(HEAD, size=size, handover=(retired.public, following.public)).text
    return notes.sign(text, *(signers or (retired, following)))


def test_a_checkpoint_is_origin_size_and_root_and_other_signatures_are_ignored():
    assert NOTE.startswith("ledger\n10\nAAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=\n\n— ledger ")
    assert Trust.of([FIRST.public]).open(notes.sign(HEAD.text, FORGER, FIRST)) == HEAD


@pytest.mark.parametrize(
    "note",
    [
        "",
        HEAD.text,
        HEAD.text + "\n",
        NOTE[:-1],
        NOTE + "\n",
        NOTE.replace("\n", "\r\n"),
        NOTE.replace("—", "-"),
        NOTE.replace("\n10\n", "\n11\n"),
        NOTE + "— witness AAAA\n",
        NOTE + "— witness żółw\n",
        NOTE + "x" * notes.LONGEST_NOTE,
        checkpoint(10, FORGER),
        *(checkpoint(size, FIRST) for size in ("010", "-1", "1e1", " 10", "١٠", "9" * 19)),
        notes.sign(replace(HEAD, root=bytes(31)).text, FIRST),
        notes.sign(replace(HEAD, origin="another").text, FIRST),
        notes.sign(HEAD.text.replace("h8=", "h9="), FIRST),
        notes.sign(HEAD.text + "\nextension\n", FIRST),
    ],
    ids=lambda note: str(len(note)),
)
def test_anything_but_a_trusted_well_formed_checkpoint_is_refused(note):
    with pytest.raises(NoteError):
        Trust.of([FIRST.public]).open(note)


@pytest.mark.parametrize(
    "vkey", ["", "ledger", "x" + FIRST.public.vkey, FIRST.public.vkey[:-4], "\0+0+0"], ids=len
)
def test_a_miscopied_key_is_refused(vkey):
    with pytest.raises(NoteError):
        PublicKey.parse(vkey)


def test_a_note_survives_a_windows_editor():
    assert notes.tidied("\ufeff" + NOTE.replace("\n", "\r\n") + "\r\n") == NOTE


@pytest.mark.parametrize("trusted", [FIRST, SECOND, THIRD], ids=["first", "second", "third"])
def test_trust_in_any_key_reaches_the_others_through_handovers(trusted):
    trust = Trust.of([trusted.public], [handover(20, SECOND, THIRD), handover(10, FIRST, SECOND)])
    assert trust.keys == {FIRST.public: 10, SECOND.public: 20, THIRD.public: None}
    assert trust.open(checkpoint(10, FIRST)).size == 10
    with pytest.raises(NoteError, match="retired at 10"):
        trust.open(checkpoint(11, FIRST))


def test_a_handover_cannot_be_made_without_both_keys():
    for forged in (
        handover(10, FIRST, FORGER, FORGER),
        handover(10, FORGER, FIRST, FORGER),
        notes.sign(HEAD.text, FIRST, FORGER),
    ):
        with pytest.raises(NoteError, match="signed by both"):
            Trust.of([FIRST.public], [forged])
    assert Trust.of([FIRST.public], [handover(10, FORGER, THIRD)]).keys == {FIRST.public: None}


def test_a_key_that_was_handed_over_twice_is_not_followed():
    with pytest.raises(NoteError, match="twice"):
        Trust.of([FIRST.public], [handover(10, FIRST, SECOND), handover(10, FIRST, FORGER)])


def test_sixteen_signatures_of_post_quantum_size_are_taken_from_a_file(tmp_path):
    others = (f"— witness-{n}.example.org/{'x' * 100} {notes.encoded(bytes(4 + 5120))}\n" for n in range(16))
    (tmp_path / "note").write_text(NOTE + "".join(others))
    assert Trust.of([FIRST.public]).open(notes.read_text(tmp_path / "note")) == HEAD


KEYS = f"# SHA-256 {FIRST.public.fingerprint}\n{FIRST.public.vkey}\n"


def letter(text):
    return f"CAUTION: This message is from outside.\n\nDear Ms Żak,\n{text}\n-- \nThe Warehouse, C++ team\n"


def mail(text, encoding="quoted-printable", *, subtype="plain", attached=None):
    message = EmailMessage()
    message["Subject"] = "Checkpoint"
    message.set_content(text, subtype=subtype, cte=encoding)
    if attached:
        message.add_attachment(attached, "application", "octet-stream", filename="kept.txt")
    return message.as_bytes(policy=SMTP)


ARRIVALS = {
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16, big-endian with no mark": lambda text: text.encode("utf-16-be"),
    "redirected in PowerShell": lambda text: text.encode().decode("cp850").encode("utf-16"),
    "saved as ANSI": lambda text: text.encode("cp1252"),
    "between a banner and a footer": lambda text: letter(text).encode(),
    "quoted in a reply": lambda text: textwrap.indent(letter(text), "> > ", bool).encode(),
    "with its lines doubled": lambda text: letter(text).replace("\n", " \n\n").encode(),
    "wrapped": lambda text: letter(re.sub(r"(?m)^(— \S+) ", "\\1\n", text)).encode(),
    "quoted-printable": lambda text: mail(letter(text)),
    "base64": lambda text: mail(letter(text), "base64"),
    "HTML": lambda text: mail(letter(text).replace("\n", "<br>").replace(" ", "&nbsp;"), subtype="html"),
    "attached": lambda text: mail("It is attached.", attached=text.encode("utf-16")),
}


@pytest.mark.parametrize("arrival", ARRIVALS)
def test_keys_and_checkpoints_are_read_as_they_arrive(tmp_path, arrival):
    path, passed_on = tmp_path / "saved", handover(10, FIRST, SECOND)
    path.write_bytes(ARRIVALS[arrival](NOTE))
    assert notes.read_text(path) == NOTE
    path.write_bytes(ARRIVALS[arrival](f"{KEYS}\n{NOTE}\n{passed_on}\n{NOTE}"))
    assert notes.read_keys(path) == [FIRST.public]
    assert notes.read_checkpoints(path) == [NOTE, passed_on]


def test_a_damaged_checkpoint_among_others_is_not_passed_over(tmp_path):
    (path := tmp_path / "saved").write_text(letter(f"{NOTE}\n{checkpoint(3, FIRST)[:-30]}"))
    with pytest.raises(NoteError, match="signature"):
        notes.read_checkpoints(path)
    with pytest.raises(NoteError, match="no public key"):
        notes.read_keys(path)
