"""A record's page checks that record as it shows it."""

import pytest

from measurements.ledger import keys
from measurements.ledger.checkpoints import sign_checkpoint
from measurements.vessels.services import change_vessel
from measurements.web.cells import link_to
from tests.tampering import rewrite_ledger, superuser
from tests.warehouse import text_of


@pytest.fixture
def shown(browser_of):
    browser = browser_of("inspector")
    return lambda row: text_of(browser.get(link_to(row).url))


def test_a_sound_record_says_whether_a_checkpoint_covers_it(w1, shown):
    gauging = w1.gauge()
    assert "The next checkpoint will cover it" in shown(gauging)
    size = sign_checkpoint().size
    change_vessel(actor=w1.manager, vessel=gauging.vessel, name="Tank 1", reason="Named")
    assert (
        f"Matches the ledger Checked just now against entries {size - 2}, {size - 1}. "
        f"Proved to be in the signed checkpoint of {size} entries."
    ) in shown(gauging)
    assert f"against entry {size}. The next checkpoint will cover it" in shown(gauging.vessel)


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("UPDATE gauging_reading SET value = '900' WHERE value = '1000'", 'readings[2].value is "900"'),
        ("UPDATE gauging_result SET status = 'ok'", 'was altered: status is "ok"'),
        ("UPDATE ledger_entry SET body = '{}' WHERE kind = 'gauging'", "not the one that its envelope seals"),
        ("UPDATE ledger_entry SET envelope = '{}' WHERE kind = 'result'", "not proved to be in the ledger's"),
        ("DELETE FROM ledger_entry WHERE kind = 'result'", "is not on the ledger"),
        ("UPDATE ledger_head SET frontier = ''", "head does not match"),
    ],
    ids=lambda text: text[:30],
)
def test_a_gaugings_page_names_what_was_done_to_it_or_its_result(w1, shown, statement, fault):
    gauging = w1.gauge()
    superuser(statement)
    text = shown(gauging)
    assert fault in text
    assert "Matches the ledger" not in text


def test_a_consistent_rewrite_shows_against_the_checkpoint_in_the_folder(w1, shown):
    calibration = w1.calibrate(certificate="C-true")
    sign_checkpoint()
    superuser("DELETE FROM ledger_checkpoint")
    superuser("UPDATE instruments_calibration SET certificate = 'C-fake'")
    rewrite_ledger(lambda body: body.replace(b"C-true", b"C-fake"))
    assert "it is not proved to be in the checkpoint" in shown(calibration)


def test_a_host_without_the_key_does_not_vouch_for_a_checkpoint(w1, shown):
    sign_checkpoint()
    keys.key_path().unlink()
    assert "The signing key is not on this host" in shown(w1.site)
