"""Vessels and instruments in bulk. A sheet only adds: a change needs a reason, and is made one at a time."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import IO, Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from calculations.catalogue import INSTRUMENT_KINDS, MATERIALS, VESSEL_PROPERTIES
from calculations.checks import check_properties
from calculations.declarations import Property
from calculations.vocabulary import VOLUME_UNITS
from measurements.access import Actor, Duty, require
from measurements.instruments.models import Instrument
from measurements.ledger.appending import log_records
from measurements.ledger.canonical import encode
from measurements.ledger.copying import collector_paused, copy_rows, jsonb, next_ids
from measurements.sheets.importing.verdicts import SAMPLE_ROWS, Verdict, of_other_site, understood_of
from measurements.sheets.models import Import, Kind
from measurements.sheets.options import profile_of
from measurements.sheets.reading import stock
from measurements.sheets.reading.fields import Field
from measurements.sheets.reading.loose import Tried
from measurements.sheets.reading.profiles import Profile
from measurements.sheets.reading.refusals import Refusal
from measurements.sheets.reading.registers import Record, read_register
from measurements.vessels.models import Vessel

_BATCH_ROWS = 5_000
_ALIASES = {
    "code": "kod, numer, nr, zbiornik, nr zbiornika, beczka, nr beczki, код, номер, резервуар, "
    "no резервуара, бочка, nummer, kennung, behälter, tank nr, fass, fass nr, numéro, cuve, "
    "n° cuve, fût, n° fût",
    "kind": "rodzaj, typ, тип, вид, art, genre, nature",
    "material": "материал, werkstoff, matériau, matière",
    "name": "nazwa, opis, наименование, название, bezeichnung, nom, désignation",
    "location": "lokalizacja, miejsce, расположение, место, standort, lagerort, emplacement",
    "capacity": "pojemność, вместимость, fassungsvermögen, nenninhalt, kapazität, capacité, contenance",
    "expansion": "rozszerzalność, коэффициент расширения, ausdehnung, dilatation",
    "serial_number": "numer seryjny, nr seryjny, nr fabryczny, серийный номер, заводской номер, "
    "seriennummer, numéro de série, n° de série",
    "resolution": "rozdzielczość, działka, цена деления, auflösung",
    "reference_temperature": "graduated at, temperatura odniesienia, температура градуировки, "
    "bezugstemperatur, température de référence",
}
_CONVERTED = {"capacity": VOLUME_UNITS, "reference_temperature": ("degC", "degF")}
"""The properties that a sheet may give in another unit than the register's, which is the first."""
_RETIRED = Field("retired_on", "date", ("retired from",))


def _instrument_properties() -> list[Field]:
    """Kinds share a property's name but not its unit or choices, so each row's kind has the last word."""
    fields: dict[str, Field] = {}
    for kind in INSTRUMENT_KINDS.values():
        for declared in kind.properties:
            own = Field.of(declared)
            known = fields.get(own.name, own)
            units = tuple(dict.fromkeys(known.units + own.units))
            fields[own.name] = replace(
                known, units=units, choices={**known.choices, **own.choices}, required=False
            )
    return list(fields.values())


_OWN_FIELDS: dict[str, Sequence[Field]] = {
    Kind.VESSELS: (
        Field(
            "code",
            synonyms=("vessel", "cask", "cask no", "cask number", "tank", "tank no", "id"),
            required=True,
        ),
        Field(
            "kind",
            synonyms=("type",),
            choices={k: str(label) for k, label in Vessel.Kind.choices},
            required=True,
        ),
        Field("material", choices=MATERIALS, required=True),
        Field("name", synonyms=("description",)),
        Field("location"),
        Field("cask_type"),
        *map(Field.of, VESSEL_PROPERTIES),
        _RETIRED,
    ),
    Kind.INSTRUMENTS: (
        Field("code", synonyms=("instrument", "id"), required=True),
        Field(
            "kind",
            synonyms=("type",),
            choices={name: kind.label for name, kind in INSTRUMENT_KINDS.items()},
            required=True,
        ),
        Field("serial_number", synonyms=("serial", "serial no", "s n")),
        Field("name", synonyms=("make and model", "model", "description")),
        *_instrument_properties(),
        _RETIRED,
    ),
}
FIELDS: dict[str, Sequence[Field]] = {
    kind: [
        replace(one, aliases=tuple(filter(None, _ALIASES.get(one.name, "").split(", ")))) for one in fields
    ]
    for kind, fields in _OWN_FIELDS.items()
}
FIELDS[Kind.STOCK] = stock.FIELDS


class RegisterSource:
    def __init__(self, job: Import, stream: IO[bytes], profile: Profile | None = None) -> None:
        self._site = job.site
        self._model: type[Vessel | Instrument] = Vessel if job.kind == Kind.VESSELS else Instrument
        self._texts = _texts_of(self._model)
        fields = [
            replace(one, units=_CONVERTED[one.name], converted=True) if one.name in _CONVERTED else one
            for one in FIELDS[job.kind]
        ]
        profile = profile or profile_of(job.options)
        self._register = register = read_register(stream, fields, profile, site=job.site.code)
        self.table = register.sheet
        self._first_lines: dict[str, int] = {}
        self.row_count = len(register.records)
        self.understood = understood_of(register.sheet, register.sheet.columns, register.notices)
        self.preview: dict[str, Any] = {"sample": []}

    def batches(self, after_line: int) -> Iterator[Sequence[Record]]:
        records = [record for record in self._register.records if record.line > after_line]
        return (records[start : start + _BATCH_ROWS] for start in range(0, len(records), _BATCH_ROWS))

    def tried(self, lines: Collection[int]) -> Tried:
        verdicts = self.judge([record for record in self._register.records if record.line in lines], None)
        self._first_lines, self.preview = {}, {"sample": []}
        return {
            each.line: next((remark for remark in each.remarks if isinstance(remark, Refusal)), None)
            for each in verdicts
            if each.outcome != "passed_over"
        }

    @collector_paused()
    def judge(self, batch: Sequence[Record], recorder: Actor | None) -> list[Verdict]:
        codes = [record.values.get("code", "") for record in batch]
        known = {
            row.code: row for row in self._model._default_manager.filter(site=self._site, code__in=codes)
        }
        verdicts, fresh = [], []
        for record, code in zip(batch, codes, strict=True):
            if record.other_site:
                verdicts.append(of_other_site(record.line, code, record.other_site))
                continue
            row = self._row(record)
            refusals = [*record.refusals, *self._refusals(record, row, known.get(code))]
            if refusals:
                verdicts.append(Verdict(record.line, "refused", code, refusals))
            elif code in known:
                verdicts.append(Verdict(record.line, "repeated"))
            else:
                verdicts.append(Verdict(record.line, "new"))
                fresh.append((verdicts[-1], row))
                if len(self.preview["sample"]) < SAMPLE_ROWS:
                    self.preview["sample"].append({"line": record.line, **record.values})
        if recorder is not None and fresh:
            require(recorder, Duty.CALIBRATE, self._site.pk)
            store_all(self._model, [row for _verdict, row in fresh], recorder)
            for verdict, row in fresh:
                verdict.record_id = row.pk
        return verdicts

    def _row(self, record: Record) -> Vessel | Instrument:
        values = dict(record.values)
        retired = values.pop("retired_on", "")
        texts = {name: values.pop(name, "") for name in self._texts}
        day = date.fromisoformat(retired) if retired else None
        return self._model(site_id=self._site.pk, retired_on=day, properties=values, **texts)

    def _refusals(self, record: Record, row: Any, known: Any) -> Iterator[Refusal]:
        causes: list[tuple[str, str]] = []
        if row.code and row.code in self._first_lines:
            causes.append(
                ("code", _("Line %(line)d has the same code.") % {"line": self._first_lines[row.code]})
            )
        self._first_lines.setdefault(row.code, record.line)
        if not record.refusals:
            causes += (
                (name, cause)
                for name in self._texts
                for cause in text_causes(self._model, name, getattr(row, name))
            )
            causes += _property_causes(record, row, _declared_for(row))
        if known is not None and not causes and not record.refusals:
            message = _("“%(code)s” is registered already, with “%(value)s” here. Change it on its own page.")
            causes += [
                (name, message % {"code": row.code, "value": value})
                for name, stated in record.values.items()
                if not _same(stated, value := _value_of(known, name), number=name in row.properties)
            ]
        headings = self._register.headings
        return (Refusal(cause, record.line, headings.get(name, name)) for name, cause in causes)


def store_all(model: type[Vessel | Instrument], rows: Sequence[Any], actor: Actor) -> None:
    """Insert and log new rows that have passed their checks, and give each its id."""
    if not rows:
        return
    for row, pk in zip(rows, next_ids(model, len(rows)), strict=True):
        row.pk = pk
    plain = {"id": "int8", "site_id": "int8", "retired_on": "date", **dict.fromkeys(_texts_of(model), "text")}
    copy_rows(
        model,
        {**plain, "properties": "jsonb"},
        ((*(getattr(row, name) for name in plain), jsonb(encode(row.properties))) for row in rows),
    )
    stored = model._default_manager.filter(pk__in=[row.pk for row in rows]).order_by("pk")
    log_records(model, model.records(stored), "created", actor=actor)


def _texts_of(model: type[Vessel | Instrument]) -> list[str]:
    return [column.name for column in model._meta.fields if column.get_internal_type() == "CharField"]


@lru_cache(maxsize=256)
def text_causes(model: Any, name: str, value: str) -> list[str]:
    """What the model's own field refuses. Most values recur, and judging a choice is slow."""
    try:
        model._meta.get_field(name).clean(value, None)
    except ValidationError as error:
        return error.messages
    return []


def _declared_for(row: Vessel | Instrument) -> Sequence[Property]:
    return VESSEL_PROPERTIES if isinstance(row, Vessel) else row.declaration.properties


def _property_causes(record: Record, row: Any, declared: Sequence[Property]) -> Iterator[tuple[str, str]]:
    yield from ((problem.field, problem.message) for problem in check_properties(declared, row.properties))
    for each in declared:
        if record.units.get(each.name, each.unit) != each.unit:
            yield each.name, _("For this kind it must be in %(unit)s.") % {"unit": each.unit}


def _value_of(row: Vessel | Instrument, name: str) -> str:
    return str(getattr(row, name, None) or row.properties.get(name, ""))


def _same(stated: str, known: str, *, number: bool) -> bool:
    figures = number and all(text.strip("+-").replace(".", "").isdigit() for text in (stated, known))
    return Decimal(stated) == Decimal(known) if figures else stated == known
