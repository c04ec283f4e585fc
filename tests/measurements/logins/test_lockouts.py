from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
from django.db import connection

from measurements.ledger.models import Entry
from measurements.logins.lockouts import COOKIE, MOST_DEVICES
from measurements.logins.models import Device
from measurements.sites.models import User
from tests.measurements.logins.entering import is_in, log_in, log_out, told
from tests.warehouse import Browser, text_of


def guess(times=5, name="operator", browser=None):
    """Each guess comes from another address and another kind of browser."""
    return [
        log_in(name, "wrong", browser, REMOTE_ADDR=f"192.0.2.{n}", HTTP_USER_AGENT=f"B{n}")[1].status_code
        for n in range(times)
    ]


def test_a_guesser_is_stopped_and_a_device_that_has_logged_in_is_not(people, wait):
    phone = log_out(log_in()[0])
    assert guess(7) == [200] * 4 + [429] * 3
    assert is_in(log_in(browser=phone)[0])
    # The owner's login gave the guesser no new tries.
    assert log_in()[1].status_code == 429
    wait(minutes=15, seconds=1)
    assert is_in(log_in()[0])


def test_a_known_device_has_five_tries_of_its_own(people):
    phone, tablet = (log_out(log_in()[0]) for _ in range(2))
    assert guess(browser=tablet)[-1] == 429
    assert log_in(browser=tablet)[1].status_code == 429
    assert is_in(log_in(browser=phone)[0])
    assert is_in(log_in()[0])
    assert told("user.locked_out") == [
        "operator was locked out on one known device after 5 failed logins, the last from 192.0.2.4"
    ]


def test_a_shared_tablet_is_known_only_for_those_who_have_logged_in_on_it(people):
    tablet, made_up = log_out(log_in()[0]), Browser()
    log_out(log_in("inspector", browser=tablet)[0])
    made_up.cookies[COOKIE] = "made-up"
    assert log_in("manager", browser=made_up)[0].cookies[COOKIE].value != "made-up"
    for name in ("operator", "inspector", "manager"):
        guess(name=name)
    assert log_in("manager", browser=tablet)[1].status_code == 429
    for name in ("operator", "inspector"):
        assert is_in(log_in(name, browser=tablet)[0])


def test_only_the_latest_devices_stay_known(people):
    first, *_, last = (log_out(log_in()[0]) for _ in range(MOST_DEVICES + 1))
    guess()
    assert (log_in(browser=first)[1].status_code, Device.objects.count()) == (429, MOST_DEVICES)
    assert is_in(log_in(browser=last)[0])


def test_a_lock_out_is_on_the_timeline_once_and_a_manager_ends_it(people, browser_of):
    guess(8)
    sentence = "operator was locked out on new devices after 5 failed logins, the last from 192.0.2.4"
    assert told("user.locked_out") == [sentence]
    assert sentence in text_of(browser_of().get("/admin/ledger/entry/"))
    assert sentence not in text_of(browser_of("stranger").get("/admin/ledger/entry/"))

    page = f"/admin/sites/user/{people.user('operator').pk}"
    assert "Locked out On Until New devices" in text_of(browser_of().get(f"{page}/change/"))
    assert "Locked out" not in text_of(browser_of().fill(f"{page}/unlock/", reason="She rang"))
    assert is_in(log_in()[0])
    assert Entry.objects.get(action="user.unlocked", actor="manager").content["reason"] == "She rang"


def test_a_name_that_is_nobodys_is_locked_alike_and_stays_off_the_ledger(people):
    assert guess(name="my-password-by-mistake") == guess()
    assert len(told("user.locked_out")) == 1


@pytest.mark.parametrize("name", ["a\x00b", "x" * 5000, ""])
def test_a_name_that_cannot_be_one_is_only_refused(people, name):
    assert log_in(name)[1].status_code == 200


def test_another_spelling_of_the_name_gets_no_more_tries(people):
    guess(name=" ｏperator ")
    assert log_in()[1].status_code == 429
    assert len(told("user.locked_out")) == 1


def test_guesses_that_are_sent_together_get_five_tries_in_all(live, people):
    def one(number):
        try:
            return guess(1)[0]
        finally:
            connection.close()

    with (
        mock.patch.object(User, "check_password", return_value=False) as tried,
        ThreadPoolExecutor(8) as pool,
    ):
        assert sorted(pool.map(one, range(16))) == [200] * 4 + [429] * 12
    assert (tried.call_count, len(told("user.locked_out"))) == (5, 1)


@pytest.mark.parametrize(
    ("asked", "reached"), [("/admin/stock/casks/", "/admin/stock/casks/"), ("//example.com/", "/admin/")]
)
def test_a_login_leads_on_only_within_this_server(people, asked, reached):
    assert log_in(path=f"/admin/login/?next={asked}")[1].redirect_chain == [(reached, 302)]
