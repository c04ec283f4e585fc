"""A capacity table, or a calibration's points, from a sheet or a Digital Calibration Certificate."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import IO, Any

from django.utils.translation import gettext as _

from calculations import inputs
from calculations.checks import check_calibration, check_capacity_table
from calculations.results import Problem
from measurements.access import Actor
from measurements.instruments.api import MOST_POINTS
from measurements.instruments.models import Calibration, Instrument
from measurements.instruments.services import CalibrationDraft, record_calibration
from measurements.sheets.importing.verdicts import Understood, Verdict, plain_remarks
from measurements.sheets.models import Import
from measurements.sheets.options import profile_of
from measurements.sheets.reading.capacity import read_capacity_table
from measurements.sheets.reading.dcc import read_certificate
from measurements.sheets.reading.points import read_points
from measurements.sheets.reading.refusals import Notice, Refusal, SheetError
from measurements.vessels.api import MOST_ROWS
from measurements.vessels.models import CapacityTable
from measurements.vessels.services import CapacityTableDraft, record_capacity_table

_XML = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\x00]*<")


class CertificateSource:
    """Its `preview` holds what the file states, by the names of a calibration's or a table's fields."""

    def __init__(self, job: Import, stream: IO[bytes]) -> None:
        self.preview: dict[str, Any] = {}
        stream.seek(0)
        if job.instrument is None:
            notices = self._read_table(job, stream)
        elif _XML.match(stream.read(100)):
            notices = self._read_dcc(job.instrument, stream)
        else:
            notices = self._read_points(job, job.instrument, stream)
        self.row_count = len(self.preview.get("rows") or self.preview["points"])
        self.understood = Understood(notices=plain_remarks(notices))

    def batches(self, after_line: int) -> Iterator[Sequence[int]]:
        yield range(self.row_count)

    def judge(self, batch: Sequence[int], recorder: Actor | None) -> list[Verdict]:
        """A certificate stands or falls as a whole, when it is opened."""
        return [Verdict(entry, "new") for entry in batch]

    def _read_table(self, job: Import, stream: IO[bytes]) -> list[Notice]:
        stated = {name: job.options.get(name, "") for name in ("measures", "level_unit", "volume_unit")}
        table = read_capacity_table(stream, profile_of(job.options), **stated)
        if len(table.rows) > MOST_ROWS:
            raise SheetError(Refusal(_("A capacity table may have %(most)d rows.") % {"most": MOST_ROWS}))
        _refuse(check_capacity_table(inputs.CapacityTable("", table.measures, table.rows)), table.lines)
        self.preview = {"measures": table.measures, "rows": [list(row) for row in table.rows]}
        return table.notices

    def _read_points(self, job: Import, instrument: Instrument, stream: IO[bytes]) -> list[Notice]:
        unit = job.options.get("unit", "")
        draft = read_points(stream, instrument.declaration, profile_of(job.options), unit=unit)
        self._take_points(instrument, draft.unit, draft.points, draft.lines)
        return draft.notices

    def _read_dcc(self, instrument: Instrument, stream: IO[bytes]) -> list[Notice]:
        certificate = read_certificate(stream, instrument.declaration)
        results = certificate.as_left
        self._take_points(instrument, results.unit, results.points, ())
        stated = {
            "certificate": certificate.identifier,
            "laboratory": certificate.laboratory,
            "valid_from": certificate.calibrated_on and certificate.calibrated_on.isoformat(),
            "properties": results.coverage_factor and {"coverage_factor": results.coverage_factor},
        }
        self.preview |= {name: value for name, value in stated.items() if value}
        causes = [_("Each correction is the negative of the stated error. No XML signature was checked.")]
        if instrument.serial_number not in certificate.serial_numbers:
            message = _("Is this the right instrument? The certificate names %(theirs)s, not “%(ours)s”.")
            theirs = ", ".join(f"“{number:.60}”" for number in certificate.serial_numbers[:5]) or "—"
            causes.append(message % {"theirs": theirs, "ours": instrument.serial_number or instrument.code})
        if certificate.as_found is not None:
            causes.append(_("The instrument was adjusted. The results from before that were not taken."))
        return list(map(Notice, causes))

    def _take_points(
        self, instrument: Instrument, unit: str, points: list[dict[str, str]], lines: Sequence[int]
    ) -> None:
        if len(points) > MOST_POINTS:
            raise SheetError(Refusal(_("A certificate may have %(most)d points.") % {"most": MOST_POINTS}))
        _refuse(
            check_calibration(instrument.kind, inputs.Calibration("", unit, date.min, date.min, points)),
            lines,
        )
        self.preview = {"unit": unit, "points": points}


def _refuse(problems: Iterable[Problem], lines: Sequence[int]) -> None:
    refusals = [
        Refusal(problem.message, lines[problem.position] if lines and problem.position is not None else None)
        for problem in problems
    ]
    if refusals:
        raise SheetError(*refusals)


def record(job: Import, actor: Actor, details: Mapping[str, Any]) -> tuple[Calibration | CapacityTable, bool]:
    """Record what the file states, with the `details` that the user confirmed. Also whether it is new."""
    read, site = job.preview, job.site.code
    if job.instrument is not None:
        properties = {**read.get("properties", {}), **details.get("properties", {})}
        points = CalibrationDraft(
            job.instrument.code,
            points=read["points"],
            unit=read["unit"],
            **{**details, "properties": properties},
        )
        calibration = record_calibration(actor=actor, site=site, draft=points)
        return calibration.evidence, calibration.created
    assert job.vessel is not None
    rows = CapacityTableDraft(job.vessel.code, rows=read["rows"], measures=read["measures"], **details)
    table = record_capacity_table(actor=actor, site=site, draft=rows)
    return table.evidence, table.created
