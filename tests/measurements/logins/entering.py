"""Logging in as a person would, and an authenticator app that shares no code with the product."""

import base64
import hmac
import re

from django.utils import timezone

from measurements.ledger.models import Entry
from measurements.ledger.wording import sentence
from tests.warehouse import Browser

PASSWORD = "a-long-enough-phrase"
OWN, CODE = "/admin/second-factor/", "/admin/login/code/"


def app_code(key, seconds_later=0):
    """RFC 6238, with the defaults that every app has."""
    step = int(timezone.now().timestamp() + seconds_later) // 30
    mac = hmac.digest(base64.b32decode(key), step.to_bytes(8), "sha1")
    return f"{(int.from_bytes(mac[mac[-1] & 15 :][:4]) & 0x7FFFFFFF) % 10**6:06}"


def key_on(page):
    return re.search(r'href="otpauth://totp/[^"]*secret=(\w+)', page.content.decode())[1]


def codes_on(page):
    return re.findall(r"<li>((?:\w{4}-){3}\w{4})</li>", page.content.decode())


def log_in(name="operator", password=PASSWORD, browser=None, path="/admin/login/", **more):
    browser = browser or Browser()
    return browser, browser.post(path, {"username": name, "password": password}, follow=True, **more)


def log_out(browser):
    browser.post("/admin/logout/")
    return browser


def is_in(browser):
    pages, api = browser.get("/admin/").status_code, browser.get("/api/v1/sites/").status_code
    assert (pages, api) in ((200, 200), (302, 401))
    return pages == 200


def turn_on(name="operator"):
    """A browser that is logged in, the app's key, and the recovery codes."""
    browser, _ = log_in(name)
    key = key_on(browser.get(OWN))
    return browser, key, codes_on(browser.fill(OWN, code=app_code(key, -30), password=PASSWORD))


def told(action):
    return [sentence(entry) for entry in Entry.objects.filter(action__startswith=action).order_by("index")]
