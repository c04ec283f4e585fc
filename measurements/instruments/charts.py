from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

import numpy as np
from django.http import HttpRequest
from django.utils.translation import gettext as _

from measurements.instruments.as_found import is_as_found
from measurements.instruments.models import Calibration, Instrument
from measurements.language import translated
from measurements.web.cells import unit_sign
from measurements.web.charts import Chart, Series
from measurements.web.record_admin import charts

_CURVES = 6


def _curve(calibration: Calibration) -> list[tuple[str, str]]:
    points = [(point["indication"], point["correction"]) for point in calibration.points]
    return sorted(points, key=lambda point: Decimal(point[0]))


def _curves(calibrations: Sequence[Calibration]) -> Chart:
    unit = calibrations[0].unit
    series = [Series(each.certificate, _curve(each)) for each in calibrations]
    return Chart(
        _("Correction along the scale"),
        unit,
        series,
        _("Indication (%(unit)s)") % {"unit": translated(unit_sign(unit))},
    )


def _correction_at(calibration: Calibration, indication: str) -> str:
    return f"{np.interp(float(indication), *np.array(_curve(calibration), dtype=float).T):.6f}"


def _measured_on(calibration: Calibration) -> date:
    return calibration.valid_until if is_as_found(calibration) else calibration.valid_from


@charts(Calibration)
def _correction_curve(request: HttpRequest, calibration: Calibration) -> Iterator[Chart]:
    if calibration.instrument.declaration.corrects and len(calibration.points) > 1:
        yield _curves([calibration])


@charts(Instrument)
def _curves_and_drift(request: HttpRequest, instrument: Instrument) -> Iterator[Chart]:
    standing = list(
        Calibration.objects.standing().filter(instrument=instrument).order_by("-valid_from", "-id")
    )
    if not (standing and instrument.declaration.corrects):
        return
    # Certificates in another unit would need another axis.
    newest, *_older = alike = [each for each in standing if each.unit == standing[0].unit]
    yield _curves(alike[:_CURVES])
    if len(alike) > 1:
        indications = [indication for indication, _correction in _curve(newest)]
        unit = translated(unit_sign(newest.unit))
        series = [
            Series(
                _("At %(indication)s %(unit)s") % {"indication": indication, "unit": unit},
                [
                    (_measured_on(each), _correction_at(each, indication))
                    for each in sorted(alike, key=_measured_on)
                ],
            )
            for indication in dict.fromkeys(
                (indications[0], indications[len(indications) // 2], indications[-1])
            )
        ]
        yield Chart(_("Drift from certificate to certificate"), newest.unit, series)
