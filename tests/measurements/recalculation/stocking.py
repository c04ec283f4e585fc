"""Gaugings whose litres follow by mental arithmetic: a laboratory's strength, and a volume at 20 °C."""

from datetime import date, datetime

from measurements.gauging.drafts import ReadingDraft
from measurements.gauging.recording import record_gaugings
from measurements.instruments.services import CalibrationDraft, create_instrument, record_calibration
from tests.warehouse import gauging_draft


def add_meter(w1):
    create_instrument(actor=w1.manager, site="W1", code="M1", kind="volume_gauge")
    return certify_meter(w1, "0", certificate="M-0")


def certify_meter(w1, correction, certificate="M-1", **changes):
    """From a certificate with the correction −10, each gauging has 990 L at 40 % vol: 4 L of alcohol less."""
    points = [{"indication": "1000", "correction": correction, "uncertainty": "1"}]
    dates = {"valid_from": date(2026, 1, 1), "valid_until": date(2026, 12, 31)}
    draft = CalibrationDraft("M1", certificate, points=points, **dates | changes)
    return record_calibration(actor=w1.manager, site="W1", draft=draft).row


def metered(reference, day="2026-03-02", volume="1000", **changes):
    """1000 L at 40 % vol: 400 L of pure alcohol."""
    readings = [
        ReadingDraft("strength", "40"),
        ReadingDraft("vessel_temperature", "20"),
        ReadingDraft("volume", volume, "L", "M1"),
    ]
    taken_at = datetime.fromisoformat(f"{day}T12:00")
    return gauging_draft(reference, **{"readings": readings, "taken_at": taken_at, **changes})


def stock(w1, count, prefix="G", **details):
    """Records `count` metered gaugings with their results, and gives their ids."""
    drafts = [metered(f"{prefix}-{number}", **details) for number in range(count)]
    examined = record_gaugings(actor=w1.manager, site="W1", drafts=drafts)
    assert [str(each.refusal) for each in examined if each.refusal] == []
    return [each.record["id"] for each in examined]
