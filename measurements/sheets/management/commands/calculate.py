"""`alcoserver calculate`: a sheet in, its figures out, and nothing recorded."""

import csv
import io
import json
import sys
import tempfile
from argparse import ArgumentParser
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from django.core.management import BaseCommand, CommandError

from calculations.catalogue import FAMILIES, MATERIALS, METHODS, TEMPERATURE_SCALES, VESSEL_PROPERTIES
from calculations.checks import check_capacity_table, check_properties
from calculations.graduation import REFERENCE_TEMPERATURE
from calculations.inputs import CapacityTable, Gauging, Product, Rules, Vessel
from calculations.results import Result
from calculations.rounding import RULES
from calculations.vocabulary import GLASS
from measurements.sheets.reading import loose
from measurements.sheets.reading.arguments import (
    add_profile_arguments,
    flag,
    open_file,
    pair,
    profile_from_arguments,
)
from measurements.sheets.reading.capacity import TABLE_OPTIONS, read_capacity_table
from measurements.sheets.reading.comparison import Compared, Comparison, in_words
from measurements.sheets.reading.gaugings import Draft, GaugingSheet
from measurements.sheets.reading.profiles import Profile
from measurements.sheets.reading.refusals import Caution, Notice, Remark, SheetError, quote
from measurements.sheets.reading.trials import Trial, calculated
from measurements.web.literal_text import as_csv_text


class Command(BaseCommand):
    help = "Calculate a sheet of gaugings and print the figures as CSV. Nothing is recorded."
    needs_database = False
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE", help="CSV, TSV, XLSX, XLS or ODS; - for standard input")
        parser.add_argument("--rules", choices=RULES, default="oiml", help="rounding rules (default: oiml)")
        parser.add_argument(
            "--family", choices=FAMILIES, default="spirit", help="of the product (default: spirit)"
        )
        parser.add_argument("--glass", choices=GLASS.choices, type=_choice, help=f"default: {GLASS.default}")
        parser.add_argument(
            "--reference-temperature",
            metavar="CELSIUS",
            help="at which the hydrometer or alcoholometer is graduated: 15.56 for 60 °F (default: 20)",
        )
        parser.add_argument(
            "--material", choices=MATERIALS, default="steel", help="of the vessel (default: steel)"
        )
        for name, example in (("product", "obscuration=0.4"), ("vessel", "expansion=0.000048")):
            text = f"a property of the {name}, such as {example}"
            parser.add_argument(f"--{name}", action="append", type=pair, metavar="NAME=VALUE", help=text)
        parser.add_argument(
            "--capacity-table", metavar="FILE", help="the vessel's table, for dips or ullages"
        )
        for name, choices in TABLE_OPTIONS.items():
            text = "of the capacity table, where it does not say"
            parser.add_argument(flag(name), choices=choices, help=text)
        parser.add_argument("--temperature-scale", choices=TEMPERATURE_SCALES, default="as_read")
        parser.add_argument("--steps", action="store_true", help="print a row for each step of a series")
        parser.add_argument(
            "--comparison",
            type=Path,
            metavar="FILE",
            help="write each of the sheet's own results beside the calculated one, as CSV",
        )
        add_profile_arguments(parser, dates=False)

    def handle(self, *args: Any, **options: Any) -> None:
        with ExitStack() as stack:
            try:
                profile = profile_from_arguments(options)
                template = self._template(options, profile, stack)
                sheet = _open(open_file(options["file"], stack), profile, template)
                self._tell(sheet.notices)
                comparison = Comparison(sheet)
                report = _report(options.get("comparison"), options["file"], stack)
                figures = _Figures(stack.enter_context(tempfile.TemporaryFile("w+", encoding="utf-8")))
                refused = 0
                for draft, result in calculated(sheet, template):
                    if result is None:
                        refused += 1
                        self._tell(draft.refusals, draft.reference)
                        continue
                    figures.add(draft.reference, result, by_step=options["steps"])
                    notices = [
                        Notice(f"{one['message']} ({one['code']})", draft.line) for one in result.flags
                    ]
                    for each in comparison.add(draft, result):
                        report(draft, each)
                        notices += [] if each.agrees else [Notice(str(each), draft.line, each.column)]
                    if draft.repeats_line:
                        notices.append(
                            Notice(f"Line {draft.repeats_line} has the same reference.", draft.line)
                        )
                    self._tell(notices, draft.reference)
                self._tell(map(Notice, in_words(comparison.summary())))
            except SheetError as error:
                raise CommandError("\n".join(refusal.describe(flag) for refusal in error.refusals)) from None
            if not options.get("stdout") and isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8")
            csv.writer(self.stdout, lineterminator="\n").writerows(figures.rows(template.rules))
        if refused:
            raise CommandError(f"Rows refused: {refused:,} of {sheet.row_count:,}.")

    def _tell(self, remarks: Iterable[Remark], reference: str = "") -> None:
        for remark in remarks:
            whose = f"{quote(reference)}, " if reference else ""
            whose = f"Warning: {whose}" if isinstance(remark, Caution) else whose
            self.stderr.write(whose + remark.describe(flag), style_func=str)

    def _template(self, options: dict[str, Any], profile: Profile, stack: ExitStack) -> Gauging:
        """Everything that the rows have in common."""
        product = Product(options["family"], dict(options["product"] or ()))
        vessel = Vessel(options["material"], dict(options["vessel"] or ()))
        problems = check_properties(FAMILIES[product.family].properties, product.properties)
        problems += check_properties(VESSEL_PROPERTIES, vessel.properties)
        shared = (GLASS, REFERENCE_TEMPERATURE)
        stated = {each.name: options[each.name] for each in shared if options.get(each.name)}
        problems += check_properties(shared, stated)
        if name := options["capacity_table"]:
            try:
                draft = read_capacity_table(
                    open_file(name, stack),
                    Profile(decimal_mark=profile.decimal_mark, gallon=profile.gallon),
                    **{option: options.get(option) or "" for option in TABLE_OPTIONS},
                )
            except SheetError as error:
                raise CommandError("\n".join(_of_table(name, one) for one in error.refusals)) from None
            for notice in draft.notices:
                self.stderr.write(_of_table(name, notice), style_func=str)
            table = CapacityTable(Path(name).name, draft.measures, draft.rows)
            problems += check_capacity_table(table)
            vessel = replace(vessel, capacity_table=table)
        if problems:
            raise CommandError("\n".join(problem.message for problem in problems))
        return Gauging(
            (),
            product,
            vessel,
            RULES[options["rules"]],
            temperature_scale=options["temperature_scale"],
            options=stated,
        )


def _open(stream: IO[bytes], profile: Profile, template: Gauging) -> GaugingSheet:
    table = template.vessel.capacity_table

    def read(profile: Profile) -> Trial:
        levels = table.measures if table else ""
        sheet = GaugingSheet(
            stream, profile, figures_only=True, makes_references=True, table_of=lambda _: levels
        )
        return Trial(sheet, template)

    trial, left_out = loose.without_unusable(read, profile)
    trial.sheet.notices += loose.cautions(left_out)
    return trial.sheet


def _choice(text: str) -> str:
    return text.lower().replace("-", "_")


def _of_table(name: str, remark: Remark) -> str:
    """The command's other options are for the sheet, so none of them is offered for the table."""
    shown = (
        remark if remark.option in ("decimal_mark", "gallon", *TABLE_OPTIONS) else replace(remark, option="")
    )
    return f"{'Warning: ' if isinstance(remark, Caution) else ''}{name}: {shown.describe(flag)}"


def _report(path: Path | None, source: str, stack: ExitStack) -> Callable[[Draft, Compared], object]:
    """Writes a comparison to the file, if one was asked for."""
    if path is None:
        return lambda draft, each: None
    try:
        if path.exists() and source != "-" and path.samefile(source):
            raise CommandError("The comparison would overwrite the sheet. Give it another name.")
        writer = csv.writer(stack.enter_context(path.open("w", encoding="utf-8-sig", newline="")))
    except OSError as error:
        raise CommandError(f"The comparison cannot be written to {path}: {error.strerror}.") from None
    writer.writerow(("line", "reference", "column", "unit", "sheet", "calculated", "difference", "agrees"))
    return lambda draft, each: writer.writerow(
        (
            draft.line,
            *map(as_csv_text, (draft.reference, each.column)),
            *(each.unit, each.theirs, each.ours, each.difference.lstrip("+"), "yes" if each.agrees else "no"),
        )
    )


class _Figures:
    """Rows held in a file until the last is known, since the methods that were used decide the headings."""

    def __init__(self, spool: IO[str]) -> None:
        self._spool = spool
        self._methods: set[str] = set()
        self._names: dict[str, Any] = {}

    def add(self, reference: str, result: Result, *, by_step: bool) -> None:
        self._methods.add(result.method)
        row = {"reference": as_csv_text(reference), **result.values}
        row.update((f"declared_{name}", figure) for name, figure in result.declared.items())
        steps = list(enumerate(result.series, 1))
        if by_step:
            rows = [row | {"step": str(n)} | {f"step_{k}": v for k, v in step.items()} for n, step in steps]
        else:
            rows = [row | {f"step_{n}_{name}": value for n, step in steps for name, value in step.items()}]
        for one in rows or [row]:
            self._names.update(one)
            self._spool.write(json.dumps(one) + "\n")

    def rows(self, rules: Rules) -> Iterator[list[str]]:
        used = [method for name, method in METHODS.items() if name in self._methods]
        values = [value.name for method in used for value in method.values]
        declared = [
            f"declared_{name}" for name in values if name in rules or f"declared_{name}" in self._names
        ]
        headings = list(dict.fromkeys(["reference", *values, *declared, *self._names]))
        yield headings
        self._spool.seek(0)
        for row in map(json.loads, self._spool):
            yield [row.get(heading, "") for heading in headings]
