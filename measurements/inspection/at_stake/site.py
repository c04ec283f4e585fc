"""What is known of the whole site, and kept in memory while its holdings are gone through."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from calculations.catalogue import FAMILIES
from measurements.inspection.at_stake.records import Logged, Period, Records
from measurements.stock.bookkeeping.terms import Record

_JOB_REACH = timedelta(31)
"""A stocktake's gaugings may be of earlier days than the job that records them."""


class Confirmation(NamedTuple):
    user: str
    job: Logged | None


def by(key: str, entries: Iterable[Logged]) -> dict[object, list[Logged]]:
    """In the ledger's order, so that the last of a register or of a reference is the one that stands."""
    grouped = defaultdict(list)
    for entry in sorted(entries, key=lambda each: each.position):
        grouped[entry.record[key]].append(entry)
    return dict(grouped)


class Site:
    def __init__(self, records: Records, period: Period) -> None:
        self.period = period
        self.registers = {kind: by("id", records.of_kind(kind)) for kind in ("site", "product", "instrument")}
        self.products = {
            each[-1].record["code"]: each[-1].record for each in self.registers["product"].values()
        }
        self.calibrations = {each.record["id"]: each for each in records.of_kind("calibration")}
        self.allowances = list(records.of_kind("allowance"))
        self.closings = sorted(records.of_kind("closing"), key=lambda each: each.record["last_day"])
        self.carried: set[int] = set()
        """The gaugings into which a job carried the book's strength."""
        self.warned_jobs = self._read_jobs(records)
        self.confirmations: dict[tuple[str, str, str], Confirmation] = {}
        """By the kind and the reference of a record, and the code of a warning."""
        self.sizes: dict[tuple[str, str], tuple[Decimal, str] | None] = {
            (part["kind"], part["reference"]): None
            for job in self.warned_jobs
            for part in job.record["parts"]
            if "reference" in part
        }
        """Of the records of those jobs, filled in as they are met."""

    def _read_jobs(self, records: Records) -> list[Logged]:
        warned: dict[str, Logged] = {}
        for job in records.jobs(Period(self.period.first - _JOB_REACH, self.period.last + _JOB_REACH)):
            record = job.record
            self.carried.update(
                part["id"] for part in record["parts"] if "strength" in part.get("carried", ())
            )
            warned.pop(record["reference"], None)
            if record["warnings"] and not record["voided"] and record["day"] in self.period:
                warned[record["reference"]] = job
        return list(warned.values())

    def unit(self, product: str) -> str:
        return FAMILIES[self.products[product]["family"]].stock.unit

    def allowances_before(self, position: float) -> list[Record]:
        return list(
            {each.record["id"]: each.record for each in self.allowances if each.position < position}.values()
        )

    @property
    def closed_from(self) -> date | None:
        return date.fromisoformat(self.closings[0].record["first_day"]) if self.closings else None

    def period_of(self, day: date) -> date:
        """The first day of the closed period that holds it. Other days go by calendar months."""
        start = day.replace(day=1)
        for closing in self.closings:
            first, last = (date.fromisoformat(closing.record[end]) for end in ("first_day", "last_day"))
            if first <= day <= last:
                return first
            if last < day:
                start = max(start, last + timedelta(1))
        return start
