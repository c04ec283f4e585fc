import base64
import io
from datetime import UTC, datetime

import pytest
from axes.models import AccessAttempt
from django.core.management import CommandError, call_command
from django.utils import timezone

from measurements.ledger.models import Entry
from measurements.logins import factors
from measurements.logins.models import SecondFactor
from measurements.sites import users
from tests.measurements.logins.entering import (
    CODE,
    OWN,
    PASSWORD,
    app_code,
    codes_on,
    is_in,
    key_on,
    log_in,
    log_out,
    told,
    turn_on,
)
from tests.servers import Live, use_database
from tests.warehouse import Browser, text_of

pytestmark = pytest.mark.usefixtures("wait")


def with_code(code, browser=None):
    browser, _ = log_in(browser=browser)
    browser.fill(CODE, code=code)
    return is_in(browser)


@pytest.mark.parametrize(
    ("seconds", "code"),
    [(59, "287082"), (1111111109, "081804"), (1234567890, "005924"), (2000000000, "279037")],
)
def test_the_codes_are_those_of_rfc_6238(people, monkeypatch, seconds, code):
    """Appendix B, whose last six digits are an app's."""
    key, user = base64.b32encode(b"12345678901234567890").decode(), people.user("operator")
    monkeypatch.setattr(timezone, "now", lambda: datetime.fromtimestamp(seconds, UTC))
    SecondFactor.objects.create(
        user=user, secret=key, last_step=0, recovery_digests=[], added_at=timezone.now()
    )
    assert app_code(key) == code
    assert factors.accepts(user, code, on_known_device=False)


def test_turning_it_on_takes_the_password_and_a_code_and_ends_other_sessions(people):
    (browser, _), (elsewhere, _) = log_in(), log_in()
    key = key_on(browser.get(OWN))
    assert "not your present" in text_of(browser.fill(OWN, code=app_code(key), password="wrong"))
    assert "clock" in text_of(browser.fill(OWN, code=app_code(key, 90), password=PASSWORD))
    assert not SecondFactor.objects.exists()
    assert len(set(codes_on(browser.fill(OWN, code=app_code(key), password=PASSWORD)))) == 10
    assert (is_in(browser), is_in(elsewhere)) == (True, False)
    assert told("user.second") == ["operator set up a second factor"]


def test_the_password_alone_opens_nothing_and_a_code_counts_once(people, wait):
    _, key, _ = turn_on()
    browser, asked = log_in(path="/admin/login/?next=/admin/stock/casks/")
    assert (asked.redirect_chain, is_in(browser), len(told("user.logged_in"))) == ([(CODE, 302)], False, 1)
    code = app_code(key)
    assert browser.fill(CODE, code=f"{code[:3]} {code[3:]}").redirect_chain == [("/admin/stock/casks/", 302)]
    assert not with_code(code)
    wait(minutes=5)
    assert [with_code(app_code(key, late)) for late in (-60, 60, -30, 30)] == [False, False, True, True]
    assert not with_code("１２３４５６")


def test_a_recovery_code_works_once_and_new_ones_replace_the_old(people):
    browser, key, codes = turn_on()
    assert [with_code(code) for code in (codes[0].upper(), codes[0])] == [True, False]
    assert told("user.recovery") == ["operator used a recovery code. Left: 9"]
    assert not codes_on(browser.fill(OWN, code="000"))
    new = codes_on(browser.fill(OWN, code=app_code(key)))
    assert [with_code(code) for code in (codes[1], *new[:6])] == [False] + [True] * 6
    assert "You have 3 recovery codes left" in text_of(log_in()[0].fill(CODE, code=new[6]))


def test_no_code_or_key_is_on_the_ledger_or_among_the_failures(people):
    _, key, codes = turn_on()
    with_code(codes[0])
    with_code(codes[1] + "x")
    logged = b"".join(Entry.objects.values_list("body", flat=True)).decode()
    kept = f"{logged} {AccessAttempt.objects.get().post_data} {SecondFactor.objects.get().recovery_digests}"
    assert not [each for each in (key, *codes) if each in kept or each.replace("-", "") in kept]


def test_wrong_codes_lock_out_however_often_the_password_is_given(people):
    phone, key, _ = turn_on()
    halfway, _ = log_in()
    assert [log_in()[0].fill(CODE, code="000").status_code for _ in range(5)] == [200] * 4 + [429]
    assert halfway.post(CODE, {"code": app_code(key)}).status_code == 429
    assert (is_in(halfway), len(told("user.locked_out"))) == (False, 1)
    assert with_code(app_code(key), log_out(phone))


def test_after_fifty_wrong_codes_a_new_device_needs_a_recovery_code(people):
    phone, key, codes = turn_on()
    for way_in in (lambda: with_code(app_code(key), log_out(phone)), lambda: with_code(codes[0])):
        for _ in range(50):
            factors.accepts(people.user("operator"), "000", on_known_device=False)
        assert "may have your password" in text_of(log_in()[0].fill(CODE, code=app_code(key, 30)))
        assert way_in()
    assert with_code(app_code(key, 30))


@pytest.mark.parametrize("event", ["time", "password", "disabled", "no password given"])
def test_a_login_that_is_halfway_runs_out(people, wait, event):
    _, key, _ = turn_on()
    browser, user = log_in()[0], people.user("operator")
    if event == "time":
        wait(minutes=11)
    elif event == "password":
        users.set_password(actor=None, user=user, password="another-long-phrase")
    elif event == "disabled":
        users.change_user(actor=None, user=user, disabled=True, reason="Left")
    else:
        browser = Browser()
    assert "Begin again" in text_of(browser.post(CODE, {"code": app_code(key)}, follow=True))
    assert not is_in(browser)


def test_a_role_that_needs_one_sets_it_up_before_it_gets_in_and_tokens_go_on(people, settings, api):
    earlier, _ = log_in("manager")
    settings.SECOND_FACTOR_ROLES = {"manager"}
    restarted = Browser()
    restarted.cookies = earlier.cookies
    assert not is_in(restarted)
    assert api().get("/api/v1/sites/").status_code == 200

    browser, asked = log_in("manager")
    assert not is_in(browser)
    codes = codes_on(browser.fill(CODE, code=app_code(key_on(asked))))
    assert (len(codes), is_in(browser)) == (10, True)
    assert api().get("/api/v1/sites/").status_code == 200

    operator, _ = log_in()
    assert is_in(operator)
    users.change_user(actor=None, user=people.user("operator"), role="manager", reason="Promoted")
    assert not is_in(operator)

    browser.fill(OWN, code=codes[0], remove="")
    assert not is_in(browser)
    assert key_on(log_in("manager")[1]) != key_on(asked)


def test_its_owner_removes_it_with_a_code_and_a_manager_with_a_reason(people):
    browser, key, _ = turn_on()
    browser.fill(OWN, code="000", remove="")
    assert SecondFactor.objects.exists()
    browser.fill(OWN, code=app_code(key), remove="")
    assert (is_in(browser), is_in(log_in()[0])) == (True, True)

    (lost_phone, *_), (manager, *_) = turn_on(), turn_on("manager")
    for name in ("operator", "manager"):
        manager.fill(f"/admin/sites/user/{people.user(name).pk}/second-factor/", reason="Lost phone")
    assert [str(each) for each in SecondFactor.objects.all()] == ["manager"]
    assert (is_in(lost_phone), is_in(log_in()[0])) == (False, True)


def test_the_console_removes_the_last_managers(people):
    turn_on("manager")
    arguments = ("remove_second_factor", "manager", "--reason", "Lost phone")
    call_command(*arguments, stderr=io.StringIO())
    assert is_in(log_in("manager")[0])
    assert Entry.objects.get(action="user.second_factor_removed").content["reason"] == "Lost phone"
    with pytest.raises(CommandError, match="manager has no second factor"):
        call_command(*arguments)


def test_it_is_still_asked_for_after_a_restore(live, people, cluster, tmp_path):
    _, key, _ = turn_on()
    assert live.run("backup", tmp_path / "backup.zip").returncode == 0
    with cluster.copy() as url, use_database(url):
        restored = Live(url, live.redis_url, live.prefix, tmp_path / "new").run(
            "restore", tmp_path / "backup.zip"
        )
        assert restored.returncode == 0, restored.stderr
        assert (is_in(log_in()[0]), with_code(app_code(key))) == (False, True)
