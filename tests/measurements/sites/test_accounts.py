import io
from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.utils import timezone
from rest_framework.test import APIClient

from measurements.ledger.models import Entry
from measurements.sites import users
from measurements.sites.models import Token, User
from tests.warehouse import Browser, form_values, gauging_body, text_of

PASSWORD = "a-long-enough-phrase"


def with_token(secret):
    return APIClient(headers={"Authorization": f"Token {secret}"})


def log_in(name, password):
    browser = Browser()
    answer = browser.post("/admin/login/?next=/admin/", {"username": name, "password": password})
    return browser, answer


def run(*arguments):
    output = io.StringIO()
    call_command(*arguments, stdout=output, stderr=io.StringIO())
    return output.getvalue().splitlines()


def test_create_user_prints_a_working_password_and_the_token_last(w1):
    password, token = run("create_user", "anna", "--role", "operator", "--site", "W1", "--token")
    assert log_in("anna", password.removeprefix("Password: "))[1].status_code == 302
    assert [site["code"] for site in with_token(token).get("/api/v1/sites/").json()["results"]] == ["W1"]
    assert Entry.objects.filter(action="user.logged_in", actor="anna").count() == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["operator"], "already a user"), (["anna", "--site", "W9"], "no site"), (["a b"], "username")],
)
def test_create_user_refuses_with_the_cause_and_adds_nobody(w1, arguments, words):
    before = User.objects.count()
    with pytest.raises(CommandError, match=words):
        run("create_user", *arguments, "--role", "manager")
    assert User.objects.count() == before


def test_neither_a_token_nor_a_password_is_stored_or_logged(api):
    client = api()
    client.post(
        "/api/v1/users/", {"username": "anna", "role": "operator", "sites": ["W1"], "password": PASSWORD}
    )
    secret = client.post("/api/v1/tokens/", {"user": "anna"}).json()["token"]
    assert with_token(secret).get("/api/v1/sites/").status_code == 200
    with connection.cursor() as cursor:
        cursor.execute("SELECT t::text FROM sites_token t UNION ALL SELECT u::text FROM sites_user u")
        stored = str(cursor.fetchall())
    logged = b"".join(Entry.objects.values_list("body", flat=True)).decode()
    assert not any(text in stored + logged for text in (secret[12:], PASSWORD))
    assert User.objects.get(username="anna").password not in logged


def test_a_token_stops_when_it_expires_or_is_revoked_or_its_account_ends(api, w1, monkeypatch):
    manager, now = api(), timezone.now()

    def issue(**more):
        return manager.post("/api/v1/tokens/", {"user": "inspector", **more}).json()

    def refusal(token):
        return with_token(token["token"]).get("/api/v1/sites/").json().get("detail", "")

    expiring, revoked, lasting = issue(expires_at=now + timedelta(hours=1)), issue(), issue()
    manager.patch(
        "/api/v1/users/inspector/", {"expires_on": now.date() + timedelta(days=2), "reason": "Visit"}
    )
    manager.post(f"/api/v1/tokens/{revoked['id']}/revoke/", {"reason": "Leaked"})
    assert (refusal(expiring), refusal(lasting)) == ("", "")
    assert "revoked" in refusal(revoked)
    monkeypatch.setattr(timezone, "now", lambda: now + timedelta(days=2))
    assert ("expired" in refusal(expiring), refusal(lasting)) == (True, "")
    monkeypatch.setattr(timezone, "now", lambda: now + timedelta(days=3))
    assert "account" in refusal(lasting)


def test_an_open_session_ends_with_its_account(w1, browser_of):
    browser = browser_of("inspector")
    assert browser.get("/admin/").status_code == 200
    users.change_user(actor=w1.manager, user=w1.user("inspector"), disabled=True, reason="Left")
    assert browser.get("/admin/").status_code == 302


def test_five_failed_logins_lock_that_account_until_its_password_is_set(w1):
    for name in ("operator", "inspector"):
        users.set_password(actor=None, user=w1.user(name), password=PASSWORD)
    for _ in range(5):
        log_in("operator", "wrong")
    _, locked = log_in("operator", PASSWORD)
    assert (locked.status_code, "Too many failed logins" in text_of(locked)) == (429, True)
    assert log_in("inspector", PASSWORD)[1].status_code == 302
    (printed,) = run("changepassword", "operator")
    assert log_in("operator", printed.removeprefix("Password: "))[1].status_code == 302


def test_users_change_their_own_password_with_the_present_one_and_stay_logged_in(w1):
    users.set_password(actor=None, user=w1.user("inspector"), password=PASSWORD)
    browser, _ = log_in("inspector", PASSWORD)
    new = {"password": "another-long-phrase", "again": "another-long-phrase"}
    assert "not your present" in text_of(browser.fill("/admin/password_change/", new, present="wrong"))
    assert "too short" in text_of(
        browser.fill("/admin/password_change/", password="x1", again="x1", present=PASSWORD)
    )
    assert "User inspector" in text_of(browser.fill("/admin/password_change/", new, present=PASSWORD))
    assert w1.user("inspector").check_password(new["password"])
    assert Entry.objects.filter(action="user.password_set", actor="inspector").exists()


@pytest.mark.parametrize(
    ("method", "route", "body"),
    [
        ("post", "users/", {"username": "x", "role": "manager", "all_sites": True}),
        ("post", "users/", {"username": "x", "role": "manager", "sites": ["W1"]}),
        ("patch", "users/stranger/", {"all_sites": True, "reason": "More"}),
        ("patch", "users/stranger/", {"sites": ["W1", "W2"], "reason": "More"}),
        ("patch", "users/manager/", {"disabled": True, "reason": "Coup"}),
        ("patch", "users/operator/", {"sites": ["W2"], "reason": "Poached"}),
        ("post", "tokens/", {"user": "manager"}),
        ("post", "sites/", {"code": "W3", "name": "Mine", "time_zone": "UTC"}),
        ("patch", "products/NMS/", {"properties": {"obscuration": "1"}, "reason": "Everybody's"}),
        ("post", "gaugings/", gauging_body()),
    ],
)
def test_one_sites_manager_cannot_reach_further(api, method, route, body):
    client = api("stranger")
    entries = Entry.objects.count()
    assert getattr(client, method)(f"/api/v1/{route}", body).status_code in (400, 403, 404)
    assert Entry.objects.count() == entries
    assert list(User.objects.get(username="stranger").site_codes.values()) == ["W2"]


def test_managers_cannot_lock_themselves_out(api):
    answer = api().patch("/api/v1/users/manager/", {"role": "operator", "reason": "Oops"})
    assert (answer.status_code, "your own access" in answer.json()["detail"]) == (400, True)


def test_a_user_and_a_token_are_added_and_changed_in_the_admin(browser_of):
    browser = browser_of()
    browser.fill("/admin/sites/user/add/", username="anna", role="operator", sites=["W1"], password=PASSWORD)
    anna = User.objects.get(username="anna")
    changed = browser.fill(
        f"/admin/sites/user/{anna.pk}/edit/", role="metrologist", sites=["W1", "W2"], reason="Promoted"
    )
    assert "Role operator metrologist" in text_of(changed)
    assert "Sites W1 W1, W2" in text_of(changed)

    secret = browser.fill("/admin/sites/token/add/?user=anna").context["secret"]
    assert with_token(secret).get("/api/v1/sites/").status_code == 200
    browser.fill(f"/admin/sites/token/{Token.objects.get(user=anna).pk}/revoke/", reason="Lost")
    assert with_token(secret).get("/api/v1/sites/").status_code == 401


def test_a_form_that_was_opened_before_another_change_does_not_undo_it(browser_of, w1):
    browser, user = browser_of(), w1.user("operator")
    url = f"/admin/sites/user/{user.pk}/edit/"
    opened = form_values(browser.get(url))
    users.change_user(actor=w1.manager, user=user, disabled=True, reason="Left")
    answer = browser.post(url, opened | {"email": "a@example.com", "reason": "New address"})
    assert "Somebody changed this" in text_of(answer)
    assert w1.user("operator").disabled
