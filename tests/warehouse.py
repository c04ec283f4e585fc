"""A small warehouse to test with, made through the ordinary services."""

from dataclasses import dataclass
from datetime import date, datetime
from html.parser import HTMLParser

from django.test import Client

from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.gauging.recording import record_gauging
from measurements.instruments.services import CalibrationDraft, create_instrument, record_calibration
from measurements.sites.models import Site, User
from measurements.sites.services import create_site
from measurements.sites.users import create_user
from measurements.vessels.services import create_product, create_vessel

TAKEN_AT = datetime.fromisoformat("2026-03-02T09:30:00+01:00")


@dataclass
class Warehouse:
    """W1 has V1, A1, T1 and a user named after each role. `stranger` manages W2, which has X1 and B1."""

    site: Site
    manager: User
    """Covers all sites."""

    def user(self, name):
        return User.objects.get(username=name)

    def gauge(self, *arguments, site="W1", by="manager", compute=True, **changes):
        draft = gauging_draft(*arguments, **changes)
        return record_gauging(actor=self.user(by), site=site, draft=draft, compute=compute).row

    def calibrate(self, instrument="A1", correction="0", *, points=None, certificate="C-1", **changes):
        points = points or [{"indication": "20", "correction": correction, "uncertainty": "0.05"}]
        stated = {"valid_from": date(2026, 1, 1), "valid_until": date(2026, 12, 31), **changes}
        draft = CalibrationDraft(instrument=instrument, certificate=certificate, points=points, **stated)
        return record_calibration(actor=self.manager, site="W1", draft=draft).row


def build():
    manager = create_user(actor=None, username="manager", role="manager", all_sites=True)
    site = create_site(actor=manager, code="W1", name="Warehouse 1", time_zone="Europe/Warsaw")
    create_site(actor=manager, code="W2", name="Warehouse 2", time_zone="Europe/London")
    for role in ("operator", "metrologist", "inspector"):
        create_user(actor=manager, username=role, role=role, sites=["W1"])
    create_user(actor=manager, username="stranger", role="manager", sites=["W2"])
    create_product(actor=manager, code="NMS", name="New make spirit", family="spirit")
    create_vessel(actor=manager, site="W1", code="V1", kind="tank", material="steel")
    create_vessel(actor=manager, site="W2", code="X1", kind="tank", material="steel")
    create_instrument(actor=manager, site="W1", code="A1", kind="alcoholometer", serial_number="1041")
    create_instrument(actor=manager, site="W1", code="T1", kind="thermometer", serial_number="77")
    create_instrument(actor=manager, site="W2", code="B1", kind="alcoholometer")
    return Warehouse(site, manager)


def found():
    """What `build` has left in the database."""
    return Warehouse(Site.objects.get(code="W1"), User.objects.get(username="manager"))


def gauging_draft(reference="G-1", strength="41.3", temperature="12.5", volume="1000", **changes):
    """By default OIML R 22's worked check: 44.260348 % vol and 444.950312 L of pure alcohol."""
    readings = [
        ReadingDraft("apparent_strength", strength, "%vol", "A1"),
        ReadingDraft("sample_temperature", temperature, "degC", "T1"),
        ReadingDraft("volume", volume, "L"),
    ]
    stated = {
        "vessel": "V1",
        "product": "NMS",
        "taken_at": TAKEN_AT,
        "purpose": "stocktake",
        "readings": readings,
    }
    return GaugingDraft(reference=reference, **stated | changes)


def gauging_body(reference="G-1", strength="41.3", temperature="12.5", volume="1000", **changes):
    """The same gauging as the API takes it."""
    return {
        "site": "W1",
        "reference": reference,
        "vessel": "V1",
        "product": "NMS",
        "taken_at": TAKEN_AT.isoformat(),
        "purpose": "stocktake",
        "readings": [
            {"quantity": "apparent_strength", "value": strength, "unit": "%vol", "instrument": "A1"},
            {"quantity": "sample_temperature", "value": temperature, "unit": "degC", "instrument": "T1"},
            {"quantity": "volume", "value": volume, "unit": "L"},
        ],
        **changes,
    }


class _Page(HTMLParser):
    """A page's visible text, and the values that a browser would send from its main posting form."""

    def __init__(self, html):
        super().__init__()
        self.words, self.values = [], {}
        self._posting = self._select = self._textarea = self._hidden = None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        name = attributes.get("name")
        self._hidden = tag in ("script", "style")
        if tag == "form":
            self._posting = attributes.get("method") == "post" and "a-form" in attributes.get("class", "")
        elif not self._posting or "disabled" in attributes:
            return
        elif tag == "input" and attributes.get("type") == "checkbox":
            if "checked" in attributes:
                self.values.setdefault(name, []).append(attributes.get("value", "on"))
        elif tag == "input" and attributes.get("type") != "file":
            self.values[name] = attributes.get("value", "")
        elif tag == "select":
            self._select = name
        elif (
            tag == "option" and self._select and ("selected" in attributes or self._select not in self.values)
        ):
            self.values[self._select] = attributes["value"]
        elif tag == "textarea":
            self._textarea, self.values[name] = name, ""

    def handle_endtag(self, tag):
        self._hidden = self._textarea = None
        if tag == "select":
            self._select = None

    def handle_data(self, data):
        if self._textarea:
            self.values[self._textarea] += data.removeprefix("\n")
        if not self._hidden:
            self.words += data.split()


def text_of(response):
    return " ".join(_Page(response.content.decode()).words)


def form_values(response):
    return _Page(response.content.decode()).values


class Browser(Client):
    def fill(self, url, typed=(), /, **more):
        """Open a form, type into some of its fields, send it, and follow where it leads."""
        shown = self.get(url)
        assert shown.status_code == 200, shown.status_code
        return self.post(url, form_values(shown) | dict(typed) | more, follow=True)
