import re
import time
from urllib.parse import parse_qs, urlsplit

import pytest
from joserfc.jwk import RSAKey

from measurements.ledger.models import Entry
from measurements.logins import identities
from measurements.logins.models import Identity
from measurements.sites import users
from measurements.sites.models import User
from tests.measurements.logins import glewlwyd
from tests.measurements.logins.entering import CODE, is_in, log_in, told, turn_on
from tests.servers import free_port
from tests.warehouse import Browser, text_of

pytestmark = pytest.mark.skipif(not glewlwyd.INSTALLED, reason="It needs the OpenID provider glewlwyd")

BEGIN, LINK = "/admin/login/sign-on/", "/admin/login/sign-on/link/"
HOST = {"SERVER_NAME": "127.0.0.1"}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with glewlwyd.glewlwyd(tmp_path_factory.mktemp("provider"), f"http://127.0.0.1{BEGIN}done/") as provider:
        yield provider


@pytest.fixture
def provider(running, people, settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    settings.OIDC_ISSUER, settings.OIDC_NAME = running.issuer, "Works account"
    settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET = glewlwyd.CLIENT, glewlwyd.SECRET
    return running


def way_back(provider, name="anna", start=BEGIN):
    browser = Browser(**HOST)
    return browser, provider.sign_on(name, browser.get(start)["Location"])


def sign_on(provider, name="anna", start=BEGIN):
    browser, back = way_back(provider, name, start)
    return browser, browser.get(back, follow=True)


def identifier_on(page):
    return re.search(r"this identifier: (\S+)", text_of(page))[1]


@pytest.fixture
def linked(provider, people):
    """The provider's anna is the operator."""
    identities.link(actor=None, user=people.user("operator"), subject=identifier_on(sign_on(provider)[1]))


def test_signing_on_grants_nothing_even_with_an_accounts_name_and_address(provider):
    users.create_user(actor=None, username="anna", email="anna@example.com", role="manager", all_sites=True)
    before = User.objects.count(), Entry.objects.count()
    browser, page = sign_on(provider)
    assert "You signed on as anna@example.com, but no account here" in text_of(page)
    assert (is_in(browser), User.objects.count(), Entry.objects.count()) == (False, *before)


def test_a_manager_links_an_account_which_keeps_its_role_and_needs_no_password(provider, people, browser_of):
    subject, pk = identifier_on(sign_on(provider)[1]), people.user("metrologist").pk
    assert subject in text_of(browser_of().fill(f"/admin/sites/user/{pk}/sign-on/", subject=subject))
    assert told("user.sign_on") == [f"metrologist was linked to {subject} at {provider.issuer}"]

    login = Browser(**HOST).get("/admin/login/?next=/admin/stock/casks/").content.decode()
    browser, page = sign_on(provider, start=re.search(r'href="([^"]+)">Log in with Works account', login)[1])
    assert page.redirect_chain == [("/admin/stock/casks/", 302)]
    assert "metrologist Metrologist" in text_of(page)
    assert browser.get("/admin/sites/user/add/").status_code == 403
    assert not is_in(sign_on(provider, "bert")[0])

    other = f"/admin/sites/user/{people.user('operator').pk}/sign-on/"
    assert "linked to another account" in text_of(browser_of().fill(other, subject=subject))
    browser_of().fill(f"/admin/sites/user/{pk}/sign-on/", subject="")
    assert (is_in(browser), is_in(sign_on(provider)[0])) == (False, False)


def test_people_link_their_own_account_with_its_password_and_second_factor(provider, wait):
    _, _, codes = turn_on()
    browser, _ = sign_on(provider)
    log_in(password="wrong", browser=browser, path=LINK)
    log_in(browser=browser, path=LINK)
    assert not Identity.objects.exists()
    assert "Your account is linked" in text_of(browser.fill(CODE, code=codes[0]))

    browser, page = sign_on(provider)
    assert (page.redirect_chain, is_in(browser)) == ([(CODE, 302)], False)
    browser.fill(CODE, code=codes[1])
    assert is_in(browser)


def test_the_next_person_at_the_ordinary_login_is_not_linked(provider):
    browser, _ = sign_on(provider)
    assert is_in(log_in(browser=browser)[0])
    assert not Identity.objects.exists()


def test_a_disabled_account_stays_shut(provider, linked, people):
    users.change_user(actor=None, user=people.user("operator"), disabled=True, reason="Left")
    browser, page = sign_on(provider)
    assert ("operator is disabled" in text_of(page), is_in(browser)) == (True, False)


def test_a_link_holds_only_for_its_issuer(provider, linked):
    Identity.objects.update(issuer="https://earlier.example.com")
    assert not is_in(sign_on(provider)[0])


def test_the_way_back_works_once_and_only_in_the_browser_that_began(provider, linked):
    browser, back = way_back(provider)
    other = Browser(**HOST)
    asked = parse_qs(urlsplit(other.get(BEGIN)["Location"]).query)
    assert asked["code_challenge_method"] == ["S256"]
    assert "not begun in this browser" in text_of(other.get(back, follow=True))
    assert not is_in(other)
    browser.get(back)
    assert is_in(browser)
    browser.post("/admin/logout/")
    browser.get(back)
    assert not is_in(browser)


@pytest.mark.parametrize(
    ("fault", "logged"),
    [
        ("nonce", "nonce"),
        ("keys", "BadSignature"),
        ("late", "Expired"),
        ("secret", "client"),
        ("no", "denied"),
    ],
)
def test_an_answer_that_does_not_hold_logs_nobody_in(
    provider, linked, settings, monkeypatch, caplog, fault, logged
):
    browser, back = way_back(provider)
    if fault == "nonce":
        session = browser.session
        next(each for key, each in session.items() if key.startswith("_state"))["data"]["nonce"] = "another"
        session.save()
    elif fault == "keys":
        with provider.session("anna") as anybody:
            (published,) = anybody.get(f"{provider.issuer}/jwks").json()["keys"]
        keys = {"keys": [published | {"n": RSAKey.generate_key(2048).as_dict()["n"]}]}
        fetching = "authlib.integrations.django_client.DjangoOAuth2App.fetch_jwk_set"
        monkeypatch.setattr(fetching, lambda *given, **named: keys)
    elif fault == "late":
        later = time.time() + 2 * 3600
        monkeypatch.setattr(time, "time", lambda: later)
    elif fault == "secret":
        settings.OIDC_CLIENT_SECRET = "another"
    else:
        back = f"{BEGIN}done/?error=access_denied&error_description=Ring+this+number"
    page = text_of(browser.get(back, follow=True))
    assert ("Single sign-on was refused" in page, "Ring" in page, is_in(browser)) == (True, False, False)
    assert logged in caplog.text


def test_a_provider_that_is_down_or_misnamed_is_told_and_passwords_go_on(provider, settings, caplog):
    settings.OIDC_ISSUER += "/"
    assert "was refused" in text_of(Browser(**HOST).get(BEGIN, follow=True))
    assert f"it calls itself '{provider.issuer}'" in caplog.text
    settings.OIDC_ISSUER = f"http://127.0.0.1:{free_port()}"
    assert "did not answer" in text_of(Browser(**HOST).get(BEGIN, follow=True))
    assert is_in(log_in()[0])
