"""What goes wrong in the made-up year, and how it is put right."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

from measurements.demo.registers import INSTRUMENTS, SITE
from measurements.demo.year import DRIFT, DRIFT_MONTH, month_start
from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.gauging.recording import record_gauging
from measurements.inspection.review.answers import answer_finding, site_findings
from measurements.instruments.services import CalibrationDraft, record_calibration
from measurements.jobs.drafts import JobDraft, VesselDraft
from measurements.jobs.models import Job
from measurements.jobs.services import record_job, void_job
from measurements.sites.models import User
from measurements.stock.bookkeeping.terms import BROUGHT_ON

LAST_CERTIFICATE = "C-AS-FOUND"


def correct_and_void(operator: User, day: date) -> None:
    def sample(reference: str, millilitres: str, **more: Any) -> Job:
        readings = [
            ReadingDraft("apparent_strength", "61.0", "", "A1"),
            ReadingDraft("sample_temperature", "12.5", "", "T1"),
            ReadingDraft("volume", millilitres, "mL"),
        ]
        at, cask = datetime.combine(day, time(14)), VesselDraft("C002", readings)
        draft = JobDraft(reference, "sample", at, [cask], party="CLUB", witness="Duty officer", **more)
        return record_job(actor=operator, site=SITE, draft=draft).evidence

    mistyped = sample("K-1", "2000")
    sample("K-1", "200", supersedes=mistyped.pk, reason="A nought too many: the bottle holds 200 mL.")
    void_job(actor=operator, target=sample("K-2", "200"), reason="The same sample as K-1, entered again.")


def leave_a_run_unbooked(operator: User, day: date) -> None:
    """It was gauged on the form for a single gauging, and nobody recorded its movement."""
    readings = [
        ReadingDraft("apparent_strength", "66.5", "", "A1"),
        ReadingDraft("sample_temperature", "12.5", "", "T1"),
        ReadingDraft("volume", "1180", "", "M1"),
    ]
    draft = GaugingDraft("K-3", "R1", "NMS", datetime.combine(day, time(16)), readings, "production")
    record_gauging(actor=operator, site=SITE, draft=draft, compute=True)


def find_the_thermometer_wrong(metrologist: User, start: date, returned: date) -> None:
    """The laboratory's as-found results start a report on the gaugings that they touch."""
    points = INSTRUMENTS["T2"][2]
    as_left = CalibrationDraft(
        "T2", "C-AS-LEFT", returned, returned + timedelta(364), points, laboratory="Made-up laboratory"
    )
    as_found = replace(
        as_left,
        certificate=LAST_CERTIFICATE,
        valid_from=month_start(start, DRIFT_MONTH),
        valid_until=returned - timedelta(1),
        points=[{**point, "correction": f"{float(point['correction']) - DRIFT:.2f}"} for point in points],
        note="As found: it read 0.3 °C high. It was dropped about three months before.",
    )
    for draft in (as_left, as_found):
        record_calibration(actor=metrologist, site=SITE, draft=draft)


def answer_the_opening_stock(manager: User, start: date) -> None:
    days: dict[str, Any] = {"first_day": start, "last_day": start}
    for finding in site_findings(actor=manager, site=SITE, **days).findings:
        if finding.code == BROUGHT_ON:
            text = "It was here before these records began, and agrees with the last return on paper."
            answer_finding(actor=manager, site=SITE, finding=finding.id, text=text, **days)
