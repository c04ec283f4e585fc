"""How a stored result came about, derived again from the inputs that it carries."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from calculations import engine, inputs
from calculations.catalogue import QUANTITIES
from calculations.results import Step
from measurements.gauging.models import Reading, Result
from measurements.gauging.replay import Assembler
from measurements.instruments.models import Calibration
from measurements.language import translated
from measurements.ledger.records import UNREADABLE, Recorded
from measurements.vessels.models import CapacityTable


@dataclass(frozen=True)
class CorrectedReading:
    reading: Reading
    correction: str = ""
    corrected: str = ""
    calibration: Calibration | None = None

    @property
    def label(self) -> str:
        return QUANTITIES[self.reading.quantity].label


@dataclass(frozen=True)
class Working:
    readings: list[CorrectedReading]
    capacity_table: CapacityTable | None
    steps: list[Step]
    texts: Sequence[str] = ()

    def translated(self, stored: str) -> str:
        """A stored message or name in the reader's language, if the engine still says the same."""
        return next((translated(text) for text in self.texts if text == stored), stored)


def engine_inputs(result: Result) -> inputs.Gauging:
    """Exactly what the engine was given, whatever has changed in the registers since."""
    calibrations = Calibration.records(Calibration.objects.filter(pk__in=_calibration_ids(result).values()))
    tables = CapacityTable.records(CapacityTable.objects.filter(pk=result.inputs["vessel"]["capacity_table"]))
    assembler = Assembler({c["id"]: c for c in calibrations}, {t["id"]: t for t in tables})
    return assembler.gauging(result.gauging.record(), result.inputs, result.method_version or None)


def working_of(result: Result) -> Working:
    try:
        explained = engine.explain(engine_inputs(result))
    except UNREADABLE:
        # Only tampering loses a result's inputs. The check against the ledger names it.
        return Working([CorrectedReading(reading) for reading in result.gauging.readings.all()], None, [])
    corrections = {each.position: each for each in explained.corrections}
    by_instrument = _calibration_ids(result)
    calibrations = Calibration.objects.in_bulk(by_instrument.values())
    readings = []
    for reading in result.gauging.readings.all():
        calibration = calibrations.get(by_instrument.get(reading.instrument_id))
        made = corrections.get(reading.position)
        figures = (made.correction, made.corrected) if made and made.certificate else ("", "")
        readings.append(CorrectedReading(reading, *figures, calibration))
    table = CapacityTable.objects.defer("rows").filter(pk=result.inputs["vessel"]["capacity_table"]).first()
    return Working(readings, table, list(explained.steps), explained.texts)


def evidence_of(results: Iterable[Result]) -> list[Recorded]:
    """The results, and the certificates that they name, even one whose row is gone: all are to be checked."""
    rows: list[Recorded] = []
    for result in results:
        rows.append(result)
        with suppress(*UNREADABLE):
            rows += [Calibration(pk=pk) for pk in _calibration_ids(result).values()]
            if table := result.inputs["vessel"]["capacity_table"]:
                rows.append(CapacityTable(pk=table))
    return list(dict.fromkeys(rows))


def _calibration_ids(result: Result) -> dict[int | None, int]:
    return {part["id"]: part["calibration"] for part in result.inputs["instruments"] if part["calibration"]}
