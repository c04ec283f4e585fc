"""Opening stock from the customer's own list. It adds the vessels and owners that the list names."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import count, islice
from typing import IO, Any, TypeVar

from django.utils.translation import gettext as _

from calculations.alcohol.spirit import PURE_ALCOHOL
from calculations.catalogue import FAMILIES
from calculations.overfilling import overfills
from calculations.rounding import RULES
from measurements.access import Actor
from measurements.ledger import registers
from measurements.ledger.appending import log_records
from measurements.ledger.copying import collector_paused, copy_records, next_ids
from measurements.ledger.overlapping import copies_overlapped
from measurements.parties.models import Party
from measurements.refusals import Fault, Refused, refuse_any
from measurements.sheets.importing import stock_rows
from measurements.sheets.importing.registers import text_causes
from measurements.sheets.importing.verdicts import (
    SAMPLE_ROWS,
    Verdict,
    of_other_site,
    plain_remarks,
    understood_of,
)
from measurements.sheets.models import Import
from measurements.sheets.options import profile_of
from measurements.sheets.reading import limits
from measurements.sheets.reading.refusals import Caution, Notice, Refusal, SheetError
from measurements.sheets.reading.registers import Record, each_record, open_register
from measurements.sheets.reading.stock import FIELDS
from measurements.sites.models import Site
from measurements.sites.rules import rules_on
from measurements.stock.book import following
from measurements.stock.book.changes import in_groups
from measurements.stock.book.loading import named
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.allowances import WOOD
from measurements.stock.bookkeeping.valuing import value
from measurements.stock.models.derived import held_in
from measurements.stock.movements.opening import Examined, Intake, Opening
from measurements.text import CODE_LENGTH, NAME_LENGTH, text_fault
from measurements.vessels.models import Product, Vessel
from measurements.vessels.places import placed_at

Found = TypeVar("Found", Product, Party)

_BATCH_ROWS, _PART_ROWS = 5_000, 1_000
_MOST_CAUTIONS = 20
_TEXTS = {
    "lot": CODE_LENGTH,
    "product": NAME_LENGTH,
    **dict.fromkeys(("owner", "location", "cask_type"), NAME_LENGTH),
}


@dataclass(slots=True)
class _Row:
    record: Record
    opening: Opening
    basis: str = ""
    vessel: Vessel | None = None
    """If it is registered already."""
    new_vessel: dict[str, Any] | None = None
    """Otherwise its record, which has no id yet."""
    examined: Examined = field(init=False)


class StockSource:
    def __init__(self, job: Import, stream: IO[bytes]) -> None:
        self._site = site = job.site
        self._intake = _intake(job)
        self._rules = RULES[rules_on(site.record(), self._intake.day.isoformat())]
        self._sheet, self._sites = sheet, sites = open_register(
            stream, FIELDS, profile_of(job.options), site.code
        )
        if sheet.row_count > limits.TABLE_ROWS:
            raise SheetError(
                Refusal(_("A list may have %(most)s rows. Split it.") % {"most": f"{limits.TABLE_ROWS:,}"})
            )
        self._headings = {column.field.name: column.heading for column in sheet.columns}
        if not self._headings.keys() & {"product", "pack"}:
            raise SheetError(Refusal(_("The list does not say which product it holds."), option="fixed"))
        self.row_count = sheet.row_count
        self.understood = understood_of(sheet, sheet.columns, [*sites.settle(), *sheet.notices])
        self.understood.settings["as_of"] = self._intake.day.isoformat()
        self.preview: dict[str, Any] = {"sample": [], "totals": {}, "new_vessels": 0, "new_parties": []}
        products = list(Product.objects.all())
        self._products = _by_any_name((product, [product.code, product.name]) for product in products)
        self._parties = _by_any_name((party, [*party.names, party.name]) for party in Party.objects.all())
        self._packs = {pack.code: pack for pack in site.pack_sizes.select_related("product")}
        self._blank_vessel = Vessel(site=site).unsaved_record()
        self._first_lines: dict[str, int] = {}

    def batches(self, after_line: int) -> Iterator[Sequence[Record]]:
        records = (record for record in each_record(self._sheet, self._sites) if record.line > after_line)
        while True:
            with collector_paused():
                batch = list(islice(records, _BATCH_ROWS))
            if not batch:
                break
            yield batch
        # Only the rows tell whether the order of a date mattered.
        self.understood.notices += plain_remarks(self._sheet.date_notices())

    @collector_paused()
    def judge(self, batch: Sequence[Record], recorder: Actor | None) -> list[Verdict]:
        if recorder is None:
            following.catch_up(Site.objects.filter(pk=self._site.pk))
        else:
            following.follow(following.lock(self._site))
        codes = [record.values.get("vessel", "") for record in batch]
        known = {vessel.code: vessel for vessel in self._site.vessels.filter(named(codes, "code"))}
        new: dict[int, int | None] = {}
        # PostgreSQL stores each part while Python checks the rows of the next.
        with copies_overlapped():
            for part in in_groups(batch, _PART_ROWS):
                fresh = self._fresh([row for record in part if (row := self._row(record, known))])
                ids = self._store(fresh, recorder) if recorder is not None and fresh else [None] * len(fresh)
                # Not by line: in blocks side by side, a line has several records.
                new |= {id(row.record): pk for row, pk in zip(fresh, ids, strict=True)}
            return [_verdict(record, new) for record in batch]

    def _fresh(self, rows: Sequence[_Row]) -> list[_Row]:
        """Those that neither the book nor an earlier row has already."""
        for row, examined in zip(rows, self._intake.examine([row.opening for row in rows]), strict=True):
            row.examined, first = examined, self._first_lines.get(examined.name, 0)
            self._first_lines.setdefault(examined.name, row.record.line)
            if first:
                twice = _("Line %(line)d has the same vessel or goods.") % {"line": first}
                self._refuse(row.record, Fault("vessel", twice))
            elif examined.obstacle:
                self._refuse(row.record, Fault("vessel", examined.obstacle))
        fresh = [row for row in rows if not row.record.refusals and not row.examined.repeated]
        for row in fresh:
            self._show(row)
        return fresh

    def _row(self, record: Record, known: dict[str, Vessel]) -> _Row | None:
        if record.refusals or record.other_site or stock_rows.holds_nothing(record.values):
            return None
        values = record.values
        try:
            refuse_any(
                Fault(n, why) for n, most in _TEXTS.items() if (why := text_fault(values.get(n, ""), most))
            )
            if any(name in values for name in stock_rows.OF_CASES):
                return self._of_cases(record)
            return self._of_vessel(record, known)
        except Refused as refusal:
            self._refuse(record, *refusal.faults)
            return None

    def _of_vessel(self, record: Record, known: dict[str, Vessel]) -> _Row:
        values, day = record.values, self._intake.day
        if not (code := values.get("vessel", "")):
            raise Refused(Fault("vessel", _("The row has no vessel, and no count of cases.")))
        refuse_any(Fault("vessel", cause) for cause in text_causes(Vessel, "code", code))
        opening = self._opening(values, values.get("product", ""))
        by_mass = FAMILIES[opening.product.family].stock != PURE_ALCOHOL
        opening.vessel = code
        opening.declared, basis = stock_rows.declared(values, day, self._rules, by_mass=by_mass)
        row = _Row(record, opening, basis, known.get(code))
        if row.vessel is None:
            row.new_vessel = self._blank_vessel | stock_rows.new_vessel(values)
            material, properties = row.new_vessel["material"], row.new_vessel["properties"]
        elif row.vessel.retired_on is not None:
            raise Refused(Fault("vessel", _("“%(code)s” is retired.") % {"code": code}))
        else:
            material, properties = row.vessel.material, row.vessel.properties
        litres = Decimal(opening.declared.volume or opening.declared.quantity)
        if overfills(litres, properties.get("capacity")):
            message = _("This is more than its capacity, %(capacity)s bulk litres.")
            raise Refused(Fault(basis, message % properties))
        if stock_rows.disagrees(values):
            cause = _(
                "The litres of alcohol are booked, but are far from the bulk litres times the strength."
            )
            self._caution(cause, record)
        if filled_on := opening.declared.filled_on:
            stated = opening.declared.age_in_days
            if material == WOOD and stated is not None and stated - (day - filled_on).days < 366:
                # The filling date says the same, and to the day.
                opening.declared = replace(opening.declared, age_in_days=None)
            elif material != WOOD and stated is None:
                self._caution(
                    _("The vessel is not of wood, so its filling date gives no age. Add an age."), record
                )
        return row

    def _caution(self, cause: str, record: Record) -> None:
        if len(self.understood.warnings) < _MOST_CAUTIONS:
            self.understood.notices += (said := plain_remarks([Caution(cause, record.line)]))
            self.understood.warnings += said

    def _of_cases(self, record: Record) -> _Row:
        values = record.values
        if "vessel" in values:
            raise Refused(Fault("cases", _("A row is of a vessel or of cased goods, and not of both.")))
        if (pack := self._packs.get(values.get("pack", ""))) is None and "pack" in values:
            raise Refused(Fault("pack", _("The site has no pack size “%(pack)s”.") % values))
        opening = self._opening(
            values, values.get("product") or (pack.product.code if pack and pack.product else "")
        )
        if FAMILIES[opening.product.family].stock != PURE_ALCOHOL:
            raise Refused(Fault("cases", _("Only spirits are counted in cases.")))
        opening.cases = stock_rows.cased(values, record.units.get("size", ""), pack)
        opening.location = values.get("location", "")
        return _Row(record, opening, "cases")

    def _opening(self, values: stock_rows.Values, product: str) -> Opening:
        if not product:
            raise Refused(Fault("product", _("The row has no product.")))
        if (found := _find(self._products, product)) is None:
            message = _("There is no product “%(code)s”. Add it, or use one of: %(codes)s.")
            codes = sorted({each.code for each in self._products.values()})[:12]
            raise Refused(Fault("product", message % {"code": product, "codes": ", ".join(codes)}))
        owner = self._party(values["owner"]).code if "owner" in values else ""
        return Opening(found, values.get("duty_status", terms.SUSPENDED), values.get("lot", ""), owner)

    def _party(self, text: str) -> Party:
        """Unsaved, if it is new. Its code is then its name, as far as a code can be."""
        if (party := _find(self._parties, text)) is None:
            stem = text.replace("/", "-")[: CODE_LENGTH - 4].strip(" .") or "-"
            codes = (stem if number == 1 else f"{stem} {number}" for number in count(1))
            party = Party(code=next(code for code in codes if code not in self._parties), name=text)
            self._parties.update(dict.fromkeys((party.code, text, text.casefold()), party))
            self.preview["new_parties"].append(party.code)
        return party

    def _refuse(self, record: Record, *faults: Fault) -> None:
        for fault in faults:
            option = "fixed" if fault.field == "product" and "product" not in record.values else ""
            heading = self._headings.get(fault.field, "")
            record.refusals.append(Refusal(str(fault.message), record.line, heading, option))

    def _show(self, row: _Row) -> None:
        opening, preview = row.opening, self.preview
        quantity = (
            Decimal(opening.declared.quantity)
            if opening.declared
            else value(row.examined.record, {}).quantity
        )
        unit = FAMILIES[opening.product.family].stock.unit
        total = preview["totals"].setdefault(opening.product.code, {"rows": 0, "quantity": "0", "unit": unit})
        total.update(rows=total["rows"] + 1, quantity=f"{Decimal(total['quantity']) + quantity:f}")
        preview["new_vessels"] += row.new_vessel is not None
        if len(preview["sample"]) < SAMPLE_ROWS:
            taken = {
                "quantity": f"{quantity:f}",
                "unit": unit,
                "basis": self._headings.get(row.basis, row.basis),
            }
            names = {
                "vessel": held_in(row.examined.key),
                "product": opening.product.code,
                "owner": opening.owner,
            }
            preview["sample"].append({"line": row.record.line, **row.record.values, **names, **taken})

    def _store(self, rows: Sequence[_Row], actor: Actor) -> Sequence[int | None]:
        owners = {row.opening.owner for row in rows} - {""}
        if parties := [party for code in sorted(owners) if (party := self._parties[code]).pk is None]:
            ids = [party.pk for party in Party.objects.bulk_create(parties)]
            log_records(
                Party, Party.records(Party.objects.filter(pk__in=ids).order_by("pk")), "created", actor=actor
            )
        for row in rows:
            if row.vessel is not None:
                self._complete(row.vessel, row.record.values, actor)
        if vessels := [row.new_vessel for row in rows if row.new_vessel is not None]:
            for vessel, pk in zip(vessels, next_ids(Vessel, len(vessels)), strict=True):
                vessel["id"] = pk
            copy_records(Vessel, vessels)
            log_records(Vessel, vessels, "created", actor=actor)
        return self._intake.store([row.examined for row in rows], actor)

    def _complete(self, vessel: Vessel, values: stock_rows.Values, actor: Actor) -> None:
        """One that is registered already takes the list's location, and its type if it has none."""
        changes: dict[str, Any] = {}
        if values.get("location", vessel.location) != vessel.location:
            changes |= placed_at(vessel, values["location"], self._intake.day)
        if "cask_type" in values and vessel.kind == Vessel.Kind.CASK and not vessel.cask_type:
            changes["cask_type"] = values["cask_type"]
        if changes:
            registers.change(vessel, changes, actor=actor, reason="As the list of opening stock has it.")


def _intake(job: Import) -> Intake:
    try:
        return Intake(job.site, date.fromisoformat(job.options.get("as_of", "")))
    except (ValueError, Refused):
        cause = _("Say on which day the stock stood so: today or earlier, written as 2026-03-01.")
        raise SheetError(Refusal(cause, option="as_of")) from None


def _by_any_name(named: Iterable[tuple[Found, list[str]]]) -> dict[str, Found]:
    """By code, and by each name in small letters that only one has."""
    listed = list(named)
    times = Counter(name for _row, names in listed for name in set(map(str.casefold, names)))
    loosely = {name: row for row, names in listed for name in map(str.casefold, names) if times[name] == 1}
    return loosely | {name: row for row, names in listed for name in names[:-1]}


def _find(rows: dict[str, Found], text: str) -> Found | None:
    return rows.get(text) or rows.get(text.casefold())


def _verdict(record: Record, new: dict[int, int | None]) -> Verdict:
    label = record.values.get("vessel", "")
    if record.other_site:
        return of_other_site(record.line, label, record.other_site)
    if record.refusals:
        return Verdict(record.line, "refused", label, record.refusals)
    if stock_rows.holds_nothing(record.values):
        return Verdict(record.line, "passed_over", label, [Notice(_("The vessel is empty."), record.line)])
    return Verdict(record.line, "new" if id(record) in new else "repeated", record_id=new.get(id(record)))
