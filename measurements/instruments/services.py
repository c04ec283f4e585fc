"""Keeping instruments, and recording their calibrations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TypedDict, Unpack

from calculations import inputs
from calculations.catalogue import INSTRUMENT_KINDS
from calculations.checks import check_calibration, check_properties
from measurements.access import Actor, Duty, require
from measurements.approvals import superseding
from measurements.approvals.superseding import Outcome
from measurements.instruments.models import Calibration, Instrument
from measurements.ledger import registers
from measurements.refusals import Fault, engine_faults
from measurements.sites.services import find_at_site, find_site


class InstrumentDetails(TypedDict, total=False):
    serial_number: str
    name: str
    properties: Mapping[str, str]
    retired_on: date | None


@dataclass(frozen=True)
class CalibrationDraft:
    instrument: str
    certificate: str
    valid_from: date
    valid_until: date
    points: Sequence[Mapping[str, str]]
    unit: str = ""
    """Empty for the first unit of the instrument's kind."""
    laboratory: str = ""
    properties: Mapping[str, str] = field(default_factory=dict)
    note: str = ""
    supersedes: int | None = None
    reason: str = ""


def create_instrument(
    *, actor: Actor, site: str, code: str, kind: str, **details: Unpack[InstrumentDetails]
) -> Instrument:
    instrument = Instrument(site=find_site(actor, site, Duty.CALIBRATE), code=code, kind=kind, **details)
    return registers.create(instrument, actor=actor, faults=_property_faults(instrument))


def change_instrument(
    *, actor: Actor, instrument: Instrument, reason: str, **changes: Unpack[InstrumentDetails]
) -> Instrument:
    require(actor, Duty.CALIBRATE, instrument.site_id)
    return registers.change(instrument, changes, actor=actor, reason=reason, faults=_property_faults)


def record_calibration(
    *, actor: Actor, site: str, draft: CalibrationDraft, approver: Actor | None = None
) -> Outcome[Calibration]:
    """Record a certificate, or with `draft.supersedes` correct one of the same instrument."""
    place = find_site(actor, site, Duty.CALIBRATE)
    instrument = find_at_site(Instrument, place, draft.instrument)
    draft = replace(draft, unit=draft.unit or instrument.declaration.calibration_units[0])
    certificate = inputs.Calibration(
        draft.certificate, draft.unit, draft.valid_from, draft.valid_until, draft.points, draft.properties
    )
    faults = engine_faults(
        check_calibration(instrument.kind, certificate), listed="points", whole=["unit", "valid_until"]
    )
    row = Calibration(
        instrument=instrument,
        certificate=draft.certificate,
        laboratory=draft.laboratory,
        unit=draft.unit,
        valid_from=draft.valid_from,
        valid_until=draft.valid_until,
        points=[dict(point) for point in draft.points],
        properties=dict(draft.properties),
        note=draft.note,
    )
    peers = instrument.calibrations.all()
    return superseding.submit(
        row, draft, site=place, peers=peers, faults=faults, actor=actor, approver=approver
    )


def void_calibration(
    *, actor: Actor, target: Calibration, reason: str, approver: Actor | None = None
) -> Outcome[Calibration]:
    """Withdraw a certificate: it no longer applies to any day."""
    return superseding.submit_voiding(target, Duty.CALIBRATE, actor=actor, reason=reason, approver=approver)


def _property_faults(instrument: Instrument) -> list[Fault]:
    kind = INSTRUMENT_KINDS.get(instrument.kind)
    return engine_faults(check_properties(kind.properties, instrument.properties)) if kind else []


superseding.APPROVABLE[Calibration.ledger_kind] = superseding.Approvable(
    Duty.CALIBRATE, CalibrationDraft, record_calibration, void_calibration
)
