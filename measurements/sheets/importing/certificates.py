"""A capacity table, or a calibration's points, from a sheet or a Digital Calibration Certificate."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import IO, Any

from django.utils.translation import gettext as _

from calculations import inputs
from calculations.checks import check_calibration, check_capacity_table
from calculations.results import Problem
from measurements.access import Actor
from measurements.instruments import as_found
from measurements.instruments.api import MOST_POINTS
from measurements.instruments.models import Calibration, Instrument
from measurements.instruments.services import CalibrationDraft, record_calibration
from measurements.refusals import Fault, Refused
from measurements.sheets.importing.verdicts import Understood, Verdict, plain_remarks, plain_warnings
from measurements.sheets.models import Import
from measurements.sheets.options import profile_of
from measurements.sheets.reading.capacity import read_capacity_table
from measurements.sheets.reading.dcc import is_certificate, read_certificate
from measurements.sheets.reading.points import read_points
from measurements.sheets.reading.refusals import Caution, Notice, Refusal, SheetError
from measurements.vessels.api import MOST_ROWS
from measurements.vessels.models import CapacityTable
from measurements.vessels.services import CapacityTableDraft, record_capacity_table


class CertificateSource:
    """Its `preview` holds what the file states, by the names of a calibration's or a table's fields."""

    def __init__(self, job: Import, stream: IO[bytes]) -> None:
        self.preview: dict[str, Any] = {}
        if job.instrument is None:
            notices = self._read_table(job, stream)
        elif is_certificate(stream):
            notices = self._read_dcc(job, job.instrument, stream)
        else:
            notices = self._read_points(job, job.instrument, stream)
        self.row_count = len(self.preview.get("rows") or self.preview["points"])
        self.understood = Understood(notices=plain_remarks(notices), warnings=plain_warnings(notices))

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
        self.preview = _checked(instrument, draft.unit, draft.points, draft.lines, draft.coverage_factor)
        found = draft.as_found
        offer = self._offer(instrument, found.unit, found.points, found.coverage_factor) if found else []
        return [*draft.notices, *offer]

    def _read_dcc(self, job: Import, instrument: Instrument, stream: IO[bytes]) -> list[Notice]:
        options = {name: job.options.get(name, "") for name in ("unit", "table")}
        certificate = read_certificate(stream, instrument.declaration, **options)
        results = certificate.as_left
        self.preview = _checked(instrument, results.unit, results.points, (), results.coverage_factor)
        stated = {
            "certificate": certificate.identifier,
            "laboratory": certificate.laboratory,
            "valid_from": certificate.calibrated_on and certificate.calibrated_on.isoformat(),
        }
        self.preview |= {name: value for name, value in stated.items() if value}
        notices = [*certificate.notices, *results.notices, Notice(_("No XML signature was checked."))]
        if instrument.serial_number not in certificate.serial_numbers:
            message = _("Is this the right instrument? The certificate names %(theirs)s, not “%(ours)s”.")
            theirs = ", ".join(f"“{number:.60}”" for number in certificate.serial_numbers[:5]) or "—"
            ours = instrument.serial_number or instrument.code
            notices.insert(0, Caution(message % {"theirs": theirs, "ours": ours}))
        if found := certificate.as_found:
            own = [f"{_('As found:')} {one.cause}" for one in found.notices if one not in results.notices]
            notices += [
                *self._offer(instrument, found.unit, found.points, found.coverage_factor),
                *map(Notice, own),
            ]
        return notices

    def _offer(
        self, instrument: Instrument, unit: str, points: list[dict[str, str]], factor: str
    ) -> list[Notice]:
        try:
            self.preview["as_found"] = _checked(instrument, unit, points, (), factor)
        except SheetError as error:
            return [Notice(f"{_('The results from before the adjustment cannot be used.')} {error}")]
        cause = _(
            "The instrument was adjusted. Its results from before that (as found) are recorded only if you "
            "give the first day to which they apply."
        )
        return [Caution(cause)]


def _checked(
    instrument: Instrument, unit: str, points: list[dict[str, str]], lines: Sequence[int], factor: str
) -> dict[str, Any]:
    if len(points) > MOST_POINTS:
        raise SheetError(Refusal(_("A certificate may have %(most)d points.") % {"most": MOST_POINTS}))
    properties = {"coverage_factor": factor} if factor else {}
    problems = check_calibration(
        instrument.kind, inputs.Calibration("", unit, date.min, date.min, points, properties)
    )
    _refuse(problems, lines)
    return {"unit": unit, "points": points} | ({"properties": properties} if factor else {})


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


def record_as_found(
    job: Import, actor: Actor, as_left: Calibration | CapacityTable, since: date
) -> Calibration:
    if not isinstance(as_left, Calibration) or "as_found" not in job.preview:
        raise Refused(Fault("as_found_from", _("This file has no results from before an adjustment.")))
    return as_found.record(actor=actor, as_left=as_left, since=since, **job.preview["as_found"])
