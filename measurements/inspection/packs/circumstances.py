"""Whether the inputs that a result carries are what the registers and certificates on the ledger said."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import chain
from typing import NamedTuple
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _

from calculations.rounding import RULES
from measurements.gauging.circumstances import LEVELS
from measurements.inspection.packs.findings import Findings
from measurements.inspection.packs.layout import Record
from measurements.inspection.packs.shelf import Shelf, Shown
from measurements.instruments.validity import in_force, last_known
from measurements.ledger.canonical import timestamp
from measurements.sites.rules import rules_on

RACE = timedelta(minutes=10)
"""A worker reads the registers before it stores its results, and one may change in between."""

_CERTIFIED = {"instrument": "calibration", "vessel": "capacity_table"}
_VALIDITY = ("id", "valid_from", "valid_until", "supersedes", "voided")


class _Step(NamedTuple):
    """An entry in the history of a register: a new state of it, or a certificate."""

    position: int
    time: str
    is_state: bool
    record: dict[str, object]


class Circumstances:
    def __init__(self, shelf: Shelf, findings: Findings) -> None:
        self._shelf, self._findings = shelf, findings
        self._history = lru_cache(4096)(self._read_history)
        self._expected: Callable[..., Record | None] = lru_cache(4096)(self._derive)

    def check_day(self, dated: Shown, time_key: str) -> None:
        """The day decides the period, the certificates and the rules, so it must follow from the time."""
        record = dated.record
        taken = datetime.fromisoformat(record[time_key])
        zones = {str(step.record["time_zone"]) for step in self._history("site", record["site_id"])}
        if zones and all(
            taken.astimezone(ZoneInfo(zone)).date().isoformat() != record["day"] for zone in zones
        ):
            message = _("%(entry)s is put on %(day)s, but its time is %(time)s.")
            self._findings.fault(message, entry=dated, day=record["day"], time=record[time_key])

    def check_inputs(self, result: Shown, gauging: Record) -> None:
        used = sorted({reading["instrument_id"] for reading in gauging["readings"]} - {None})
        if used != [part["id"] for part in result.record["inputs"]["instruments"]]:
            message = _("%(entry)s was not computed with the instruments that its gauging names.")
            self._findings.fault(message, entry=result)
        dipped = any(reading["quantity"] in LEVELS for reading in gauging["readings"])
        for kind, pk, carried in _parts(result.record["inputs"], gauging):
            history = self._history(kind, pk)
            known = bisect_left(history, (result.index,))
            if history and carried != self._expected(kind, pk, known, gauging["day"], dipped):
                self._explain(result, carried, (kind, pk), known, (gauging["day"], dipped))

    def _explain(
        self, result: Shown, carried: Record, register: tuple[str, int], known: int, use: tuple[str, bool]
    ) -> None:
        history, current = self._history(*register), self._expected(*register, known, *use) or {}
        code = next((step.record["code"] for step in history if step.is_state), register[1])
        names = {"entry": result, "kind": register[0], "code": code}
        since = timestamp(datetime.fromisoformat(result.envelope["time"]) - RACE)
        while known and history[known - 1].time >= since:
            known -= 1
            if carried == self._expected(*register, known, *use):
                message = _("%(entry)s does not yet take in entry %(index)d, about %(kind)s %(code)s.")
                self._findings.remark(message, **names, index=history[known].position)
                self._findings.counts["overtaken"] += 1
                return
        differing = ", ".join(key for key in {**current, **carried} if carried.get(key) != current.get(key))
        message = _(
            "%(entry)s was computed with inputs that the ledger did not hold for %(kind)s %(code)s: %(keys)s."
        )
        self._findings.fault(message, **names, keys=differing)

    def _read_history(self, kind: str, pk: int) -> list[_Step]:
        certificates = self._shelf.belonging(_CERTIFIED[kind], pk) if kind in _CERTIFIED else iter(())
        steps = []
        for each in chain(self._shelf.states(kind, pk), certificates):
            is_state = each.envelope["kind"] == kind
            kept = dict(each.record) if is_state else {key: each.record[key] for key in _VALIDITY}
            steps.append(_Step(each.index, each.envelope["time"], is_state, kept))
        return sorted(steps)

    def _derive(self, kind: str, pk: int, known: int, day: str, dipped: bool) -> Record | None:
        """What a result must carry for a register, given the first `known` steps of its history."""
        steps = self._history(kind, pk)[:known]
        states: list[Record] = [step.record for step in steps if step.is_state]
        if not states:
            return None
        state, certificates = states[-1], [step.record for step in steps if not step.is_state]
        superseded = {each["supersedes"] for each in certificates}
        standing = [each for each in certificates if each["id"] not in superseded and not each["voided"]]
        if kind == "site":
            rules = RULES.get(rules_on(dict(state), day), {})
            return {"rules": _unlabelled(rules), "temperature_scale": state["temperature_scale"]}
        if kind == "product":
            return {key: state[key] for key in ("family", "properties")}
        if kind == "vessel":
            table = in_force(standing, day) if dipped else None
            return {key: state[key] for key in ("material", "properties")} | {
                "capacity_table": table and table["id"]
            }
        calibration = last_known(standing, day)
        return {key: state[key] for key in ("id", "code", "kind", "properties")} | {
            "calibration": calibration and calibration["id"],
            "withdrawn": state["retired_on"] is not None and state["retired_on"] <= day,
        }


def _unlabelled(rules: Record) -> Record:
    return {key: rule for key, rule in rules.items() if key != "label"}


def _parts(inputs: Record, gauging: Record) -> Iterator[tuple[str, int, Record]]:
    site = {"rules": _unlabelled(inputs["rules"]), "temperature_scale": inputs["temperature_scale"]}
    yield "site", gauging["site_id"], site
    yield "product", gauging["product_id"], inputs["product"]
    yield "vessel", gauging["vessel_id"], inputs["vessel"]
    for part in inputs["instruments"]:
        # Counting earlier uses would take gaugings from before the period. The count only raises a flag.
        yield "instrument", part["id"], {key: value for key, value in part.items() if key != "earlier_uses"}
