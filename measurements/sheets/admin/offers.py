"""The buttons that files add to the pages of the subjects below."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.http import HttpRequest
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty
from measurements.gauging.models import Gauging
from measurements.instruments.models import Calibration, Instrument
from measurements.sheets.attachments import Owner, attachments_of
from measurements.sheets.models import Attachment, Import, ImportedRows, Kind, duty_for
from measurements.stock.bookkeeping.terms import OPENING
from measurements.stock.models import Holding, Movement
from measurements.vessels.models import CapacityTable, Vessel
from measurements.web.cells import admin_url, link_to
from measurements.web.record_admin import Action, list_url, offers


def _upload(label: Any, kind: str, **query: str) -> Action:
    return Action(label, list_url(Import, "add", kind=kind, **query), duty_for(kind))


def _origin(kind: str, pk: int) -> Iterator[Action]:
    if origin := ImportedRows.objects.origin_of(kind, pk):
        file, line = origin
        label = _("From %(file)s, line %(line)d") % {"file": Truncator(file.name).chars(30), "line": line}
        yield Action(label, link_to(file.job).url)


def _documents(owner: Owner) -> Iterator[Action]:
    for file in attachments_of(owner):
        label = _("Download %(file)s") % {"file": Truncator(file.name).chars(30)}
        yield Action(label, admin_url(file, "download", file.pk))
    yield Action(_("Attach a PDF"), admin_url(Attachment, owner.ledger_kind, owner.pk), Duty.CALIBRATE)


@offers(Gauging)
def _for_gaugings(request: HttpRequest, gauging: Gauging | None) -> Iterable[Action]:
    if gauging is None:
        return [_upload(_("Import a sheet"), Kind.GAUGINGS)]
    return _origin(Kind.GAUGINGS, gauging.pk)


@offers(Vessel)
def _for_vessels(request: HttpRequest, vessel: Vessel | None) -> Iterable[Action]:
    if vessel is None:
        return [_upload(_("Import vessels"), Kind.VESSELS)]
    table = _upload(_("Import a table"), Kind.CAPACITY_TABLE, site=vessel.site.code, vessel=vessel.code)
    return [table, *_origin(Kind.VESSELS, vessel.pk)]


@offers(Instrument)
def _for_instruments(request: HttpRequest, instrument: Instrument | None) -> Iterable[Action]:
    if instrument is None:
        return [_upload(_("Import instruments"), Kind.INSTRUMENTS)]
    query = {"site": instrument.site.code, "instrument": instrument.code}
    return [
        _upload(_("Import a calibration"), Kind.CALIBRATION, **query),
        *_origin(Kind.INSTRUMENTS, instrument.pk),
    ]


@offers(CapacityTable)
def _for_tables(request: HttpRequest, table: CapacityTable | None) -> Iterable[Action]:
    return _documents(table) if table else [_upload(_("Import a table"), Kind.CAPACITY_TABLE)]


@offers(Calibration)
def _for_calibrations(request: HttpRequest, calibration: Calibration | None) -> Iterable[Action]:
    return _documents(calibration) if calibration else [_upload(_("Import a calibration"), Kind.CALIBRATION)]


@offers(Holding)
def _for_stock(request: HttpRequest, holding: None) -> Iterable[Action]:
    return [_upload(_("Import opening stock"), Kind.STOCK)]


@offers(Movement)
def _for_movements(request: HttpRequest, movement: Movement | None) -> Iterable[Action]:
    return _origin(Kind.STOCK, movement.pk) if movement and movement.kind == OPENING else ()
