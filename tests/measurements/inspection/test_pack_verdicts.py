from copy import deepcopy
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command

from measurements.inspection.packs import history
from measurements.inspection.packs.verdict import outcome, told
from measurements.inspection.packs.verifying import Held, verify_pack
from measurements.ledger import notes
from measurements.stock.bookkeeping.statement import across_the_boundary
from tests.measurements.inspection import outsider
from tests.measurements.inspection.forgeries import FORGERIES, install
from tests.measurements.inspection.keeper import zipped


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    return lambda: install(tmp_path_factory.mktemp("keeper"))


@pytest.fixture
def keeper(prepared):
    return deepcopy(prepared[2])


@pytest.mark.parametrize("name", FORGERIES)
def test_each_pack_gets_the_right_verdict(keeper, tmp_path, name):
    case = FORGERIES[name](keeper)
    held = Held(notes.parse_keys(case.key), checkpoints=case.checkpoints, taken_on=case.taken_on)
    findings = verify_pack(path := case.write(tmp_path)[0], held)
    text = "\n".join(told(findings, held))
    assert outcome(findings, held) == case.verdict, text
    assert case.says in text
    assert ("The pack is sound." in text) == (case.verdict == "sound")
    assert {name: findings.counts[name] for name in case.counts} == case.counts
    if case.released:
        *_, statement = (closed.statement for closed in findings.closings if closed.statement)
        released = {line["product"]: across_the_boundary(line)["released"] for line in statement["lines"]}
        assert {code: litres for code, litres in released.items() if Decimal(litres)} == case.released
    if case.verdict != "fails":
        assert outsider.verify(path, held.keys[0].vkey)


def test_the_command_prints_releases_first_and_claims_nothing_of_the_report(keeper, tmp_path, capsys):
    pack, key, _kept = FORGERIES["honest, format 2"](keeper).write(tmp_path)
    call_command("verify_pack", pack, key=key)
    lines = capsys.readouterr().out.splitlines()
    start = lines.index("Statement of W1, 2026-03-01 to 2026-03-31, as recomputed:")
    assert lines[start + 1 : start + 5] == [
        "  Released for consumption: NMS (suspended), 103.150 L of pure alcohol",
        "  Chargeable losses: NMS (suspended), 20.000 L of pure alcohol",
        "  Product  Duty status  Unit  Opening      In      Out  Losses  Gains  Adjustments  Closing",
        "  NMS      suspended    L     480.000  31.500  134.650  20.000  0.000        0.000  356.850",
    ]
    assert [line for line in lines if "report" in line] == [
        "Nothing compares report.pdf with the records. Take the figures from here."
    ]
    assert "Closings of other periods, checked as a chain but not recomputed: 1." in lines
    assert {"No entry is hidden.", "Other sites on this ledger: W2."} <= set(lines)


def test_the_command_compares_every_checkpoint_however_it_is_given(keeper, tmp_path):
    pack, key, (false, true) = FORGERIES["rewritten_under_the_first_of_two_checkpoints"](keeper).write(
        tmp_path
    )
    (both := tmp_path / "both.txt").write_text(f"{false.read_text()}\nAnd:\n{true.read_text()}", "utf-16")
    call_command("verify_pack", pack, key=key, checkpoint=true)
    for given in ([false, true], [true, false], [both]):
        with pytest.raises(CommandError, match="it was rewritten"):
            call_command("verify_pack", pack, f"--key={key}", *(f"--checkpoint={path}" for path in given))
    with pytest.raises(CommandError, match="took on 2026-03-01 covers it"):
        call_command("verify_pack", pack, f"--checkpoint={true}", "--taken-on=2026-03-01")
    with pytest.raises(CommandError, match="--taken-on needs --checkpoint"):
        call_command("verify_pack", pack, "--taken-on=2026-03-01")


def test_a_checkpoint_of_any_size_is_compared(keeper, tmp_path, monkeypatch):
    monkeypatch.setattr(history, "_MARK_EVERY", 5)
    sizes = range(len(keeper.entries) + 1)
    (path := tmp_path / "pack.zip").write_bytes(zipped(keeper.exported[2]))
    findings = verify_pack(path, Held(checkpoints=[keeper.checkpoint(size) for size in sizes]))
    assert (findings.faults, [head.size for head in findings.agreeing_checkpoints]) == ([], list(sizes))
    february, march = findings.closings
    assert [findings.closings_within(march.entry + n) for n in (0, 1)] == [[february], [february, march]]
