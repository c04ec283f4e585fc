"""What goes wrong in the made-up year, and how it is put right."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta

from measurements.demo.registers import INSTRUMENTS, SITE
from measurements.demo.year import DRIFT, DRIFT_MONTH, month_start
from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.gauging.recording import record_gauging, void_gauging
from measurements.instruments.services import CalibrationDraft, record_calibration
from measurements.sites.models import User

LAST_CERTIFICATE = "C-AS-FOUND"


def correct_and_void(operator: User, day: date) -> None:
    def sample(reference: str, strength: str) -> GaugingDraft:
        readings = [
            ReadingDraft("apparent_strength", strength, "", "A1"),
            ReadingDraft("sample_temperature", "12.5", "", "T1"),
        ]
        return GaugingDraft(
            reference, "R1", "NMS", datetime.combine(day, time(14)), readings, "check", witness="Duty officer"
        )

    def record(draft: GaugingDraft) -> int:
        return int(record_gauging(actor=operator, site=SITE, draft=draft, compute=True).row.pk)

    mistyped = record(sample("K-1", "56.6"))
    record(
        replace(
            sample("K-1", "66.5"),
            supersedes=mistyped,
            reason="Digits were swapped: the field book says 66.5.",
        )
    )
    twice = record_gauging(actor=operator, site=SITE, draft=sample("K-2", "66.5"), compute=True).evidence
    void_gauging(actor=operator, target=twice, reason="The same reading as K-1, entered a second time.")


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
