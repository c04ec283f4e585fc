"""Stock to test with. Spirit of a known 50 % vol at 20 °C holds exactly half its volume of pure alcohol."""

from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from itertools import count
from zoneinfo import ZoneInfo

from calculations.results import Problem, Result
from measurements.gauging import circumstances
from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.gauging.models import Gauging
from measurements.gauging.recording import record_gauging
from measurements.gauging.results import Computed, store_results
from measurements.ledger.appending import logged
from measurements.ledger.models import Entry
from measurements.stock.allowances import create_allowance
from measurements.stock.bookkeeping.recomputing import recompute
from measurements.stock.bookkeeping.valuing import holdings_of
from measurements.stock.closing import close_period
from measurements.stock.movements.drafts import LegDraft, MovementDraft
from measurements.stock.movements.recording import record_movement
from measurements.stock.reports.account import account
from measurements.vessels.services import create_product, create_vessel

MARCH, APRIL, MAY = ((date(2026, m, 1), date(2026, m, last)) for m, last in ((3, 31), (4, 30), (5, 31)))
FLOW = ("opening", "in", "out", "losses", "gains", "adjustments", "closing")


def at(day, hour=12, month=3):
    return datetime(2026, month, day, hour, tzinfo=ZoneInfo("Europe/Warsaw"))


def figures(line, *names):
    return tuple(Decimal(line[name]) for name in names or FLOW)


def amounts(*values):
    return tuple(map(Decimal, map(str, values)))


def causes(line, key="causes"):
    return {(part["column"], part["cause"]): Decimal(part["amount"]) for part in line[key]}


def got(client, route, **query):
    answer = client.get(f"/api/v1/{route}/", {"site": "W1", **query})
    assert answer.status_code == 200, answer.content
    return answer.json()


def held(client, route="stock", **query):
    """By vessel."""
    return {row["vessel"]: row for row in got(client, route, **query)["results"]}


def lots(client, **query):
    return {row["lot"]: Decimal(row["pure_alcohol"]) for row in got(client, "trace", **query)["results"]}


def recomputed(closing, keep=lambda record: True):
    """From the ledger alone, with all that was logged after the closing too."""
    entries = [
        (entry.index, entry.kind, entry.content["record"]) for entry in Entry.objects.exclude(site="W2")
    ]
    holdings = {record["code"] for _, kind, record in entries if kind == "vessel"}
    holdings |= {key for _, kind, record in entries if kind == "movement" for key in holdings_of(record)}
    previous = closing.previous and closing.previous.record()
    return recompute(
        closing.record(), previous, [each for each in entries if keep(each[2])], [(holdings, [])]
    )


class Bond:
    """W1 with the tanks V1 to V3, the casks C1 and C2 of 250 L, and the products NMS and VOD."""

    def __init__(self, w1):
        self.w1, self.manager, self.site = w1, w1.manager, w1.site
        self.numbers, self.drafts = count(1), {}
        create_product(actor=w1.manager, code="VOD", name="Vodka", family="spirit", excise_code="S200")
        for code in ("V2", "V3"):
            create_vessel(actor=w1.manager, site="W1", code=code, kind="tank", material="steel")
        for code in ("C1", "C2"):
            self.cask(code)

    def cask(self, code, capacity="250", **details):
        stated = {"kind": "cask", "material": "wood", "properties": {"capacity": capacity}, **details}
        return create_vessel(actor=self.manager, site="W1", code=code, **stated)

    def gauge(self, vessel, alcohol, when, purpose="other", product="NMS", *, compute=True, **changes):
        """Gives the reference of a gauging of so many litres of pure alcohol. None is an empty vessel."""
        stated = {**_contents(alcohol), **changes}
        draft = GaugingDraft(f"G{next(self.numbers)}", vessel, product, when, purpose=purpose, **stated)
        record_gauging(actor=self.manager, site="W1", draft=draft, compute=compute)
        self.drafts[draft.reference] = draft
        return draft.reference

    def gauging(self, reference):
        return Gauging.objects.latest_versions().get(reference=reference)

    def regauge(self, reference, alcohol=..., *, by="manager", compute=True, **changes):
        """Correct a gauging."""
        changes |= {} if alcohol is ... else _contents(alcohol)
        draft = replace(self.drafts[reference], **changes)
        correction = replace(draft, supersedes=self.gauging(reference).pk, reason="Misread")
        record_gauging(actor=self.w1.user(by), site="W1", draft=correction, compute=compute)
        self.drafts[reference] = draft

    def recalculate(self, reference, *, failing=False):
        gauging = self.gauging(reference)
        ((result, inputs),) = circumstances.compute([gauging.record()])
        if failing:
            result = Result(result.method, 1, {}, {}, [], {}, [], [Problem("strength", "Out of range.")])
        with logged():
            store_results([Computed(gauging.record(), result, inputs, gauging.result.pk)], reason="Anew")

    def move(self, kind, sources=(), destinations=(), *, by="manager", **stated):
        """A leg may be given as the reference of its one gauging."""
        ends = (
            [LegDraft(gauging=leg) if isinstance(leg, str) else leg for leg in end]
            for end in (sources, destinations)
        )
        draft = MovementDraft(stated.pop("reference", f"M{next(self.numbers)}"), kind, *ends, **stated)
        return record_movement(actor=self.w1.user(by), site="W1", draft=draft).row

    def receive(self, vessel, alcohol, when, product="NMS", **stated):
        return self.move("receipt", [], [self.gauge(vessel, alcohol, when, product=product)], **stated)

    def dispatch(self, vessel, alcohol, when, **stated):
        return self.move(
            "dispatch", [self.gauge(vessel, alcohol, when)], **{"dispatched_to": "exported", **stated}
        )

    def produce(self, vessel, alcohol, when, **stated):
        return self.move("production", [], [self.gauge(vessel, alcohol, when)], **stated)

    def pour(self, source, destination, alcohol, when, kind="transfer", *, emptied=False, **stated):
        leg = LegDraft(gauging=self.gauge(source, alcohol, when), emptied=emptied)
        return self.move(kind, [leg], [LegDraft(destination)], **stated)

    def sell(self, vessels, when, **stated):
        return self.move("reclassification", [], list(map(LegDraft, vessels)), moved_at=when, **stated)

    def correct(self, movement, **changes):
        """With the same legs and time."""
        names = ("vessel", "gauging", "before", "after", "emptied")
        ends = (
            [LegDraft(*map(leg.get, names)) for leg in end]
            for end in (movement.sources, movement.destinations)
        )
        same = {"reference": "", "moved_at": movement.moved_at, "dispatched_to": movement.dispatched_to}
        return self.move(movement.kind, *ends, supersedes=movement.pk, reason="Mistyped", **same | changes)

    def allow(self, code, basis, rate, **details):
        stated = {"valid_from": date(2026, 1, 1), **details}
        return create_allowance(actor=self.manager, site="W1", code=code, basis=basis, rate=rate, **stated)

    def statement(self, period=MARCH, **filters):
        return account(
            actor=self.manager, site="W1", first_day=period[0], last_day=period[1], **filters
        ).statement

    def total(self, period=MARCH, **filters):
        (total,) = self.statement(period, **filters)["totals"]
        return total

    def exceptions(self):
        """Apart from the flags of results."""
        return {code: count for code, count in self.total()["exceptions"].items() if code != "flagged"}

    def close(self, period=MARCH):
        return close_period(actor=self.manager, site="W1", first_day=period[0], last_day=period[1]).row


def _contents(alcohol):
    if alcohol is None:
        return {"readings": [], "method": "empty"}
    volume = str(2 * Decimal(str(alcohol)))
    read = {"strength": "50", "vessel_temperature": "20", "volume": volume}
    return {"readings": [ReadingDraft(*each) for each in read.items()], "method": ""}
