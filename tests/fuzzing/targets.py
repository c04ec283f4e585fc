"""Each of the project's readers, with sound input to start from. A reader may only answer or refuse."""

import contextlib
import io
import json
import tempfile
import zipfile
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from django.core.management import CommandError, call_command

from calculations.catalogue import INSTRUMENT_KINDS
from measurements.inspection.packs.verifying import Held, verify_pack
from measurements.ledger import notes
from measurements.sheets.importing.registers import FIELDS
from measurements.sheets.reading import dates, numbers, stock
from measurements.sheets.reading.capacity import read_capacity_table
from measurements.sheets.reading.dcc import is_certificate, read_certificate
from measurements.sheets.reading.files import likely_headings
from measurements.sheets.reading.gaugings import GaugingSheet
from measurements.sheets.reading.points import read_points
from measurements.sheets.reading.profiles import Profile
from measurements.sheets.reading.refusals import CellError, SheetError
from measurements.sheets.reading.registers import read_register
from tests.measurements.sheets import saving, test_dcc
from tests.measurements.sheets.saving import SAMPLES, Formatted

_TESTS = Path(__file__).parents[1]
_PACK = _TESTS / "measurements" / "inspection" / "released" / "format-1.zip"
_ZONE = ZoneInfo("Europe/Warsaw")
_ROWS = [
    ["Ref", "Date", "Cask", "Observed ABV", "Temp (°F)", "Litres"],
    [
        "G-1",
        datetime.fromisoformat("2026-03-02 09:30"),
        Formatted(7, "000", "007"),
        Formatted(0.413, "0.0%", "41.3%"),
        54.5,
        1e3,
    ],
]


class Case(NamedTuple):
    seed: bytes
    read: Callable[[bytes], object]


def _refusable(*readings):
    for reading in readings:
        with contextlib.suppress(SheetError, CellError, notes.NoteError):
            reading()


@contextlib.contextmanager
def _on_disk(content):
    with tempfile.NamedTemporaryFile() as file:
        file.write(content)
        file.flush()
        yield file.name


def _sheet(content):
    stream = io.BytesIO(content)
    _refusable(
        lambda: list(GaugingSheet(stream, zone=_ZONE, makes_references=True, site="W1")),
        lambda: likely_headings(stream, Profile()),
    )


def _calculated(content):
    with _on_disk(content) as name, contextlib.suppress(CommandError):
        call_command("calculate", name, stdout=io.StringIO(), stderr=io.StringIO())


def _register(content):
    _refusable(
        *(
            partial(read_register, io.BytesIO(content), own, site="W1")
            for own in (*FIELDS.values(), stock.FIELDS)
        )
    )


def _table(content):
    stated = {"level_unit": "cm", "volume_unit": "m3", "measures": "dip"}
    _refusable(*(partial(read_capacity_table, io.BytesIO(content), **options) for options in ({}, stated)))


def _certificate(content):
    stream = io.BytesIO(content)

    def read(kind):
        (read_certificate if is_certificate(stream) else read_points)(stream, INSTRUMENT_KINDS[kind])

    _refusable(
        *(partial(read, kind) for kind in ("thermometer", "alcoholometer", "flow_meter", "pycnometer"))
    )


def _date(content):
    cells = content.decode(errors="replace").split("|")
    order = dates.DateOrder("")
    for cell in cells:
        order.hear(cell)

    def moment(cell):
        day, clock = order.read(cell)
        dates.localise(day, clock or datetime.min.time(), _ZONE, "first").astimezone(UTC)

    _refusable(*(partial(read, cell) for cell in cells for read in (moment, dates.read_time, dates.has_day)))


def _number(content):
    cells = content.decode(errors="replace").split("|")
    mark = numbers.DecimalMark("")
    for cell in cells:
        mark.hear(cell, "degC")
    _refusable(*(partial(mark.read, cell, "L") for cell in cells))


def _note(content):
    text = notes.tidied(content.decode(errors="replace"))
    key = notes.parse_keys(_PACK.with_suffix(".key").read_text())
    _refusable(
        lambda: notes.parse_keys(text),
        lambda: notes.Trust.of(key).open(text),
        lambda: notes.Trust.of(key, [text]),
    )


def _pack(content):
    with _on_disk(content) as name:
        verify_pack(Path(name), Held())


def _parts(archive, read, wanted):
    """Damage to a zip's own bytes seldom gets past its checksums, so each part is damaged before zipping."""

    def with_part(name, content):
        read(saving.repacked(archive, lambda own, was: (own, content if own == name else was)).getvalue())

    zipped = zipfile.ZipFile(archive)
    names = [name for name in zipped.namelist() if any(word in name for word in wanted)]
    return [Case(archive.getvalue(), read), *(Case(zipped.read(n), partial(with_part, n)) for n in names)]


def _records():
    """A record of each kind, changed together with its hash, as whoever holds the key could."""
    pack = io.BytesIO(_PACK.read_bytes())
    lines = zipfile.ZipFile(pack).read("ledger.jsonl").splitlines(keepends=True)
    bodies = {json.loads(line)["body"]["action"]: line for line in lines if b',"body":' in line}

    def with_body(line, content):
        head, mark, body = line[:-2].partition(b',"body":')
        head = head.replace(sha256(body).hexdigest().encode(), sha256(content).hexdigest().encode())
        changed = head + mark + content + b"}\n"
        _pack(saving.repacked(pack, lambda name, was: (name, was.replace(line, changed))).getvalue())

    return [Case(line[:-2].partition(b',"body":')[2], partial(with_body, line)) for line in bodies.values()]


def _cases(read, *seeds):
    return [Case(seed.encode() if isinstance(seed, str) else seed, read) for seed in seeds]


def _samples(*patterns):
    paths = sorted(path for pattern in patterns for path in SAMPLES.rglob(pattern))
    return [path.read_bytes()[:3000] for path in paths]


@cache
def targets():
    others = ("grid_crash.", "grid_tens", "table_", "points_")
    sheets = [p.read_bytes()[:1500] for p in sorted(SAMPLES.rglob("*.csv")) if not p.name.startswith(others)]
    sheets += [
        b"Weights in lb\n,Weight,,Sample,\nCask,Gross,Tare,Temp,ABV @20,Unit\n,,,F\nA,504,101,60,58.9,kg\n",
        b"Cask;Bulk;ABV;Cask;Bulk;ABV\nA;200;60,0;B;190;59,5\nTotal;390\n",
    ]
    parts = ("sheet1", "styles.xml", "styles.bin", "workbook", "Strings", "content.xml")
    page = (
        saving.web_page(_ROWS[:1]).getvalue().replace(b"</table>", b'<tr><td rowspan=2>A<td x:num="1">1<br>')
    )
    return {
        "sheets": _cases(_sheet, *sheets, *_samples("*.txt")) + _cases(_calculated, *sheets),
        "registers": _cases(
            _register,
            "code,kind,material,capacity (hL),site\nV1,tank,steel,2.5,W1\nA1,thermometer,,,W2\n",
            ",,Original,Regauge,\nCask,Filled,LPA,Litres,ABV\n007,13.03.19,127.1,180,60.5\n",
        ),
        "workbooks": [
            *_parts(saving.xlsx(Data=_ROWS), _sheet, parts),
            *_parts(saving.ods(Data=_ROWS), _sheet, parts[-1:]),
            *_parts(saving.xlsb(Data=[["Ref", "Litres"], ["A", 1.5]]), _sheet, parts),
            *_cases(_sheet, *(save(Data=_ROWS).getvalue() for save in (saving.xls, saving.spreadsheet_xml))),
            *_cases(
                _sheet, page, b"MIME-Version: 1.0\nContent-Type: text/html; charset=cp1250\n\n\xea" + page
            ),
            *_cases(_sheet, saving.signed(b"reference,volume\nA,1\n").getvalue()),
        ],
        "tables": _cases(
            _table,
            *_samples("grid_crash.csv", "grid_tens*", "table_*"),
            "Ullage table, hL\nin\\mm;0;1/4;1/2;3/4;Diff\n0;FULL;9;8;7\n1;6;5;4,5;EMPTY\n",
            "Trim,-1,0,0.5\n0,0.3,0.2,0\n1,0.5,0.4,0.3\n2,FULL,FULL,FULL\n",
            "Level,,Volume\nft,in,usgal\n1,2,3\n0,6,1\n1,0,2\n,6 1/2,3.5\n2,0,9\n",
            "0;0\n1,5;20,5\n3;41\n",
        ),
        "points": _cases(
            _certificate,
            *_samples("points_*"),
            ",As found,,As left,\nReference,Reading,Error,Reading,Error,U (k=2) mK\n"
            "10,10.5,0.5,10.3,0.3,±50\n",
            "Reference,Error (%),Standard uncertainty (%),k\n100,0.2,0.1,2\n200,0.1,0.1,2\nSigned, k = 2\n",
            "Reading;Correction;Reading;Correction\n0,0;0,1;20,0;0,2\n10,0;0,1;30,0;0,2\n",
        ),
        "digital certificates": _cases(
            _certificate,
            *_samples("dcc_*"),
            test_dcc.results(
                test_dcc.ERROR + test_dcc.quantity("basic_measuredValue", "1 2", beside=test_dcc.RELATIVE)
            ),
            test_dcc.certificate(
                test_dcc.measurement(
                    "beforeAdjustment", r"\percent", measuredValue="40", measurementError="1"
                ),
                test_dcc.measurement("", r"\milli\litre\per\litre", referenceValue="4", relativeError="1"),
            ),
        ),
        "dates": _cases(
            _date,
            "13/04/2026 02:30|03.04.26|2026-03-29T02:30+01:00",
            "2 March 2026 2:05 PM|46083.5|14:05:59.5",
        ),
        "numbers": _cases(_number, "41,3 %|1 250,5|(12.5)|1.2e3|12.5-|20.000 °C|1'250|12,34,567"),
        "notes": _cases(
            _note, zipfile.ZipFile(_PACK).read("checkpoint.txt"), _PACK.with_suffix(".key").read_bytes()
        ),
        "packs": [
            *_parts(io.BytesIO(_PACK.read_bytes()), _pack, ("manifest", "ledger", "check", "totals")),
            *_records(),
        ],
    }
