"""Every route, for every role, for another site's user and for nobody.

The routes come from the URL configuration, so a new one is walked too. Unless it only reads, it fails here
until `WRITES` or `HARMLESS` says who may use it.
"""

import io
import re
from dataclasses import dataclass
from typing import Any

import pytest
from django.contrib import admin
from django.urls import get_resolver, reverse
from rest_framework.test import APIClient

from measurements.downloads import making
from measurements.downloads import services as downloads
from measurements.gauging.models import Gauging
from measurements.gauging.recording import void_gauging
from measurements.instruments.models import Calibration
from measurements.ledger.models import Entry
from measurements.sheets import attachments, profiles
from measurements.sheets.importing import services as importing
from measurements.sites import services as sites
from measurements.sites import tokens, users
from measurements.sites.models import Site
from measurements.vessels.models import CapacityTable
from tests.warehouse import Browser

OPERATOR, METROLOGIST, MANAGER, INSPECTOR = ROLES = ("operator", "metrologist", "manager", "inspector")

WRITES = {
    r"gauging_gauging_(add|correct|void|book)|gaugings-(list|void)": {OPERATOR, MANAGER},
    r"jobs_job_(add|send|correct|void)|jobs-(list|void)": {OPERATOR, MANAGER},
    r"stock_movement_(add|correct|void)|movements-(list|void)": {OPERATOR, MANAGER},
    r"approvals_proposal_(approve|reject)|proposals-(approve|reject)": {OPERATOR, MANAGER},
    r"sheets_importprofile_(add|edit)|import-profiles-(list|detail)": {OPERATOR, MANAGER},
    r"sheets_import_add|imports-(detail|check|record|stop)": {OPERATOR, MANAGER},
    r"vessels_vessel_(cask|move)": {OPERATOR, MANAGER},
    r"vessels-move": {OPERATOR, METROLOGIST, MANAGER},
    r"parties_party_(add|edit)|stock_packsize_(add|edit)|(parties|pack-sizes)-(list|detail)": {MANAGER},
    r"imports-list": {OPERATOR, METROLOGIST, MANAGER},
    r"(instruments_\w+|vessels_(vessel|capacitytable))_(add|edit|correct|void)": {METROLOGIST, MANAGER},
    r"(instruments|vessels|calibrations|capacity-tables)-(list|detail|void)": {METROLOGIST, MANAGER},
    r"sheets_attachment_(calibration|capacity_table)|attachments-list": {METROLOGIST, MANAGER},
    r"(sites_\w+|vessels_product)_(add|edit|password|revoke|unlock|factor|identity)": {MANAGER},
    r"(sites|users|tokens|products)-(list|detail|revoke)": {MANAGER},
    r"(recalculation_\w+|stock_(closing|allowance))_(add|edit|apply|cancel|dismiss)": {MANAGER},
    r"(recalculations|schedules|closings|allowances)-(list|detail|apply|cancel|dismiss)": {MANAGER},
    r"inspection_answer_add|answers-list": {MANAGER},
    r"mail|mail_discard|set_up": {MANAGER},
    r"visits_visit_(add|check)|(visits|spot-checks)-list": {INSPECTOR},
    # These add a checkpoint, a verification or a note of an export, and change no record.
    r"ledger_checkpoint_add|inspection_verification_add|inspection_pack": {MANAGER, INSPECTOR},
    r"(checkpoints|verifications|packs)-list": {MANAGER, INSPECTOR},
}
HARMLESS = r"password_change|second_factor|logout|calculations-list|calculator-\w+|downloads-detail"
"""Every role may post to these."""
READS_WITH_A_FORM = {"index", "sheets_import_change", "downloads_download_change"}
"""Pages that every role reads, and on which some also find a form."""
OPEN = {"root", "health", "login", "login_code", "sign_on", "sign_on_done", "sign_on_link", "service_worker"}

SECRETS = ("C047", "J-001/1", "J-050", "K-3", "C-AS-FOUND", "Made-up warehouse", "secret.csv", "secret.pdf")
NAMED = {"blank_sheet": "vessels", "templates-detail": "vessels", "tables-detail": "IVa"}


@dataclass
class Route:
    name: str
    url: str
    unsafe: list[str]
    """The API's methods that may write. For a page of the admin, which takes any, `post`."""
    row: Any = None

    @property
    def is_api(self):
        return self.url.startswith("/api/")

    @property
    def writers(self):
        found = [roles for pattern, roles in WRITES.items() if re.fullmatch(pattern, self.name)]
        return found[0] if found and self.unsafe else None


def patterns(within=None, namespace=""):
    for pattern in get_resolver().url_patterns if within is None else within:
        if hasattr(pattern, "url_patterns"):
            yield from patterns(
                pattern.url_patterns, f"{pattern.namespace}:" if pattern.namespace else namespace
            )
        else:
            yield namespace, pattern


def example_row(pattern, manager):
    """A record of the demonstration site that the route can be about."""
    special = {
        "sheets_attachment_calibration": Calibration.objects,
        "sheets_attachment_capacity_table": CapacityTable.objects,
        "gauging-certificates-detail": Gauging.objects,
    }
    if pattern.name in special:
        return special[pattern.name].standing().order_by("pk").first()
    listings = {
        f"{m._meta.app_label}_{m._meta.model_name}_": each.listing for m, each in admin.site._registry.items()
    }
    view = getattr(pattern.callback, "cls", None)
    listing = (
        view.filterset_class if view else next(v for k, v in listings.items() if pattern.name.startswith(k))
    )
    rows = listing.visible(manager).order_by("pk")
    if rows.model is Entry:
        return rows.filter(action="gauging.corrected").first()
    return (
        rows.filter(username="demo-operator").first() if listing.ordering == ("username",) else rows.first()
    )


def routes(manager):
    for namespace, pattern in patterns():
        names, row = list(pattern.pattern.regex.groupindex), None
        if pattern.name in NAMED:
            arguments = {"name": NAMED[pattern.name]}
        else:
            row = example_row(pattern, manager) if names else None
            assert row is not None or not names, f"`furnished` needs a record for {pattern.name}"
            arguments = {name: str(getattr(row, name)) for name in names}
        actions = getattr(pattern.callback, "actions", {})
        unsafe = ["post"] if namespace else [method for method in actions if method not in ("get", "head")]
        yield Route(pattern.name, reverse(namespace + pattern.name, kwargs=arguments), unsafe, row)


@pytest.fixture
def furnished(live):
    """Every route, once the demonstration has a record of every kind, and there is another site."""
    manager = users.find_user("demo-manager")
    tokens.issue_token(actor=manager, user=users.find_user("demo-operator"))
    sites.change_site(actor=manager, site=Site.objects.get(), requires_approval=True, reason="To propose")
    void_gauging(
        actor=users.find_user("demo-manager"), target=Gauging.objects.get(reference="X-01"), reason="To wait"
    )
    profiles.create_profile(actor=manager, site="DEMO", code="meter", options={})
    sheet = b"reference,taken_at,vessel,product,strength\nI-1,2025-01-20 10:00,C047,NMS,413\n"
    importing.carry_on(
        importing.upload(actor=manager, site="DEMO", name="secret.csv", stream=io.BytesIO(sheet))
    )
    pdf = io.BytesIO(b"%PDF-1.4\n%%EOF\n")
    attachments.attach_pdf(actor=manager, owner=Calibration.objects.first(), name="secret.pdf", stream=pdf)
    asked = {"path": "/api/v1/sites/", "query": "export=csv"}
    making.make(downloads.ask_for(actor=manager, kind="export", title="secret.csv", asked=asked).pk)
    found = list(routes(manager))
    sites.create_site(actor=manager, code="ELSE", name="Elsewhere", time_zone="UTC")
    users.create_user(actor=manager, username="stranger", role=MANAGER, sites=["ELSE"])
    return found


class Visitor:
    """Uses the admin with a session and the API with a token."""

    def __init__(self, name=None):
        self.browser, self.program = Browser(), APIClient()
        if name is not None:
            user = users.find_user(name)
            self.browser.force_login(user, "django.contrib.auth.backends.ModelBackend")
            self.program.credentials(
                HTTP_AUTHORIZATION=f"Token {tokens.issue_token(actor=None, user=user)[1]}"
            )

    def ask(self, route, method="get", **data):
        answer = getattr(self.program if route.is_api else self.browser, method)(route.url, data)
        answer.body = answer.getvalue().decode(errors="replace")
        assert answer.status_code < 500, route
        return answer


def recorded():
    """How much is on the ledger, apart from notes that somebody looked."""
    return Entry.objects.exclude(kind="event").count()


def test_nothing_but_the_login_and_the_health_check_is_open(furnished):
    nobody = Visitor()
    for route in furnished:
        for method in ["get", *route.unsafe] if route.name not in OPEN else []:
            answer = nobody.ask(route, method)
            sent_to_log_in = answer.get("Location", "").startswith("/admin/login/") or route.name == "logout"
            assert answer.status_code == 401 or (answer.status_code == 302 and sent_to_log_in), route
            assert not any(secret in answer.body for secret in SECRETS)


@pytest.mark.parametrize("role", ROLES)
def test_a_role_reads_its_site_and_writes_only_what_it_may(furnished, role):
    visitor, before = Visitor(f"demo-{role}"), recorded()
    for route in furnished:
        if route.name in OPEN or re.fullmatch(HARMLESS, route.name):
            continue
        if route.writers is None or route.is_api:
            read = visitor.ask(route)
            # Operators and metrologists do not see other people's accounts, and nobody their downloads.
            of_a_person = (
                route.name.startswith(("sites_user", "sites_token", "users", "tokens", "downloads"))
                and route.row
            )
            assert read.status_code in (200, 400, 405) or (of_a_person and read.status_code == 404), route
        if route.writers is None and route.is_api:
            assert not route.unsafe, f"Say who may write to {route}"
        elif route.writers is None:
            has_a_form = re.search(r'<form(?![^>]*logout-form)[^>]*method="post"', read.body)
            assert route.name in READS_WITH_A_FORM or not has_a_form, f"Say who may post to {route}"
            if role == INSPECTOR:
                visitor.ask(route, "post", reason="Why not")
        elif role not in route.writers:
            for method in route.unsafe if route.is_api else ["get", "post"]:
                assert visitor.ask(route, method, reason="Why not").status_code == 403, (route, method)
        elif not route.is_api:
            assert visitor.ask(route).status_code in (200, 302), route
    assert recorded() == before


def test_another_sites_manager_sees_and_changes_nothing_of_this_one(furnished):
    stranger, before = Visitor("stranger"), recorded()
    shared = (
        "vessels_product",
        "products",
        "parties",
        "ledger_checkpoint",
        "checkpoints",
        "inspection_verification",
        "verifications",
    )
    for route in furnished:
        if route.name in OPEN or route.name == "logout":
            continue
        answers = [stranger.ask(route, method, reason="Why not") for method in ("get", *route.unsafe)]
        if route.row is None:
            answers += [stranger.ask(route, site="DEMO", **more) for more in ({}, {"export": "csv"})]
            answers += [stranger.ask(route, method, site="DEMO", reason="Why not") for method in route.unsafe]
        elif not route.name.startswith((*shared, "entries")):
            assert {answer.status_code for answer in answers} <= {403, 404, 405}, route
        assert not [secret for secret in SECRETS for answer in answers if secret in answer.body], route
    assert recorded() == before


def test_the_secrets_are_there_to_be_seen(furnished):
    """Otherwise the test of the stranger could not fail."""
    manager = Visitor("demo-manager")
    lists = [route for route in furnished if route.is_api and route.name.endswith("-list")]
    seen = "".join(manager.ask(route, page_size=1000).body for route in lists)
    assert [secret for secret in SECRETS if secret not in seen] == []
