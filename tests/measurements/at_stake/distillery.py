"""A site that is worked through the API with ordinary logins, and whose findings are always got two ways.

The analyser L1 reads 50 % vol at 20 °C, so a gauging holds exactly half its volume of pure alcohol.
"""

from contextlib import closing
from datetime import date
from decimal import Decimal

from django.utils import timezone

from measurements.gauging.results import compute_pending
from measurements.inspection.at_stake.finding import find
from measurements.inspection.packs.layout import Scope
from measurements.inspection.packs.shelf import Shelf
from measurements.inspection.packs.site_records import PackedRecords
from measurements.inspection.review.answers import site_findings
from measurements.instruments.services import create_instrument
from measurements.ledger.models import Entry
from measurements.recalculation.working import work_off
from tests.measurements.jobs.floor import Floor
from tests.measurements.stock.bond import MARCH, Bond, at


def agreed(manager, *periods):
    """For each period, the server's findings, which must be those of the site's whole ledger."""
    with closing(Shelf(Scope("W1", "2026-01-01", "2026-12-31"))) as shelf:
        for entry in Entry.objects.filter(site__in=["W1", ""]).order_by("index"):
            shelf.add(entry.index, bytes(entry.envelope), bytes(entry.body))
        lists = [find(PackedRecords(shelf, "W1"), *days, timezone.now()) for days in periods]
    for (first, last), packed in zip(periods, lists, strict=True):
        assert site_findings(actor=manager, site="W1", first_day=first, last_day=last).findings == packed
    return lists


def readings(alcohol, instrument="L1"):
    return [
        {"quantity": "strength", "value": "50", **({"instrument": instrument} if instrument else {})},
        {"quantity": "sample_temperature", "value": "20"},
        {"quantity": "volume", "value": str(2 * Decimal(str(alcohol)))},
    ]


def read(vessel, alcohol, **more):
    return {"vessel": vessel, "readings": readings(alcohol), **more}


class Distillery:
    def __init__(self, w1, api):
        self.w1, self.bond = w1, Bond(w1)
        self.floor = Floor(self.bond, api)
        self.clients = {**self.floor.clients, "metrologist": api("metrologist")}
        create_instrument(actor=w1.manager, site="W1", code="L1", kind="analyser")
        w1.calibrate("L1", "0", certificate="YEARLY")

    def post(self, route, by="operator", **body):
        answer = self.clients[by].post(f"/api/v1/{route}/", body)
        assert answer.status_code in (200, 201, 202), answer.json()
        return answer.json()

    def change(self, route, by="manager", **body):
        answer = self.clients[by].patch(f"/api/v1/{route}/", {"reason": "Checked", **body})
        assert answer.status_code == 200, answer.json()

    def gauge(self, vessel, alcohol, when, purpose, instrument="L1", **more):
        """`when` is a day of March, or a time."""
        taken = at(when).isoformat() if isinstance(when, int) else str(when)
        body = {"site": "W1", "reference": f"G{next(self.bond.numbers)}", "vessel": vessel, "product": "NMS"}
        body |= {"taken_at": taken, "purpose": purpose, "readings": readings(alcohol, instrument), **more}
        stored = self.post("gaugings", **body)
        compute_pending()
        return stored

    def move(self, kind, by="operator", **more):
        body = {"site": "W1", "reference": f"M{next(self.bond.numbers)}", "kind": kind, **more}
        return self.post("movements", by, **body)

    def produce(self, alcohol=1000, when=2, vessel="V1", **more):
        gauging = self.gauge(vessel, alcohol, when, "production")
        return self.move("production", destinations=[{"gauging": gauging["id"]}], **more)

    def release(self, alcohol, when, vessel="V1", instrument="L1", **more):
        leg = {"gauging": self.gauge(vessel, alcohol, when, "dispatch", instrument)["id"]}
        return self.move("dispatch", **{"sources": [leg], "dispatched_to": "released", **more})

    def certify(self, correction, first=date(2026, 2, 1), last=date(2026, 12, 31), name="C-2"):
        point = {"indication": "50", "correction": correction, "uncertainty": "0.05"}
        days = {"valid_from": str(first), "valid_until": str(last)}
        stated = {"site": "W1", "instrument": "L1", "certificate": name, "points": [point], **days}
        stored = self.post("calibrations", "metrologist", **stated)
        work_off()
        return stored

    def allow(self, code, basis, rate, **more):
        stated = {"code": code, "basis": basis, "rate": rate, "valid_from": "2026-01-01", **more}
        return self.post("allowances", "manager", site="W1", **stated)

    def findings(self, period=MARCH):
        return agreed(self.w1.manager, period)[0]

    def stakes(self, period=MARCH):
        return [(each.code, each.amount) for each in self.findings(period)]
