"""The goods on a paper: a line for each vessel or kind of cased goods, and their table with its totals."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from measurements.sites.models import Site
from measurements.stock import labels
from measurements.stock.book import steps
from measurements.stock.book.loading import among
from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.models import Movement, Step
from measurements.stock.models.derived import held_in
from measurements.stock.papers.stationery import age, per_cent, unit_name, whole
from measurements.vessels.models import Vessel
from measurements.web.cells import choice_of
from measurements.web.pdf import Document


@dataclass(frozen=True)
class Line:
    key: str
    vessel: Vessel | None
    """None for cased goods."""
    unit: str
    quantity: Decimal = ZERO
    strength: Decimal | None = None
    volume: Decimal | None = None
    product: str = ""
    duty_status: str = ""
    lot: str = ""
    owner: str = ""
    location: str = ""
    bottles: int | None = None
    filled_on: date | None = None
    original: Decimal | None = None
    counted_on: date | None = None
    age: str = ""
    gross: Decimal | None = None
    tare: Decimal | None = None
    """This and the gross are in kilograms."""
    seals: str = ""
    by_the_book: bool = False
    """Whether its quantity is the book's, and no gauging's."""

    @property
    def is_cask(self) -> bool:
        return self.vessel is not None and self.vessel.kind == Vessel.Kind.CASK


def line_of(step: Step, day: date) -> Line:
    """What a holding's book held after a step that comes from `with_contents`."""
    vessel, contents = step.vessel, steps.read_contents(vars(step)["made_of"])
    same = ("strength", "volume", "product", "duty_status", "lot", "owner")
    line = Line(
        step.key,
        vessel,
        step.unit,
        step.balance,
        **{name: getattr(step, name) for name in same},
        location=vessel.location_on(day) if vessel else step.location,
        bottles=None if vessel else step.bottles,
        counted_on=step.counted_on,
        age=age(contents.age_on(day), day) if contents.age or contents.ageing_since else "",
        by_the_book=True,
    )
    return replace(line, filled_on=step.filled_on, original=step.original) if line.is_cask else line


def with_contents(found: QuerySet[Step]) -> QuerySet[Step]:
    return found.select_related("vessel").annotate(made_of=steps.latest_contents()).defer("flow", "contents")


def held_on(site: Site, day: date) -> QuerySet[Step]:
    """The stock at that day's end."""
    return Step.objects.filter(site=site, day__lte=day, until__gt=day).exclude(balance=0).order_by("key")


def held_before(movement: Movement, keys: Iterable[str]) -> dict[str, Line]:
    """What these holdings held when the movement came to them, or would have if it still counted."""
    own = Step.objects.filter(
        site=movement.site, key=OuterRef("key"), steps__lte=OuterRef("steps"), reference=movement.reference
    ).exclude(movement=None)
    earlier = Step.objects.filter(site=movement.site, key__in=list(keys), at__lte=movement.moved_at)
    latest = earlier.exclude(Exists(own)).order_by("key", "-steps").distinct("key")
    found = with_contents(Step.objects.filter(among(latest.values_list("pk", flat=True))))
    return {step.key: line_of(step, movement.day) for step in found}


class Heading(NamedTuple):
    label: Any
    value: Callable[[Line], Any]
    written: Callable[[Any], str] | None = None
    """Of a figure."""
    summed: bool = False


def _kind(line: Line) -> Any:
    return line.vessel and (line.vessel.cask_type or choice_of(line.vessel, "kind"))


def _as_read(figure: Decimal | int | None) -> str:
    return "" if figure is None else f"{Decimal(figure):,f}"


def _net(line: Line) -> Decimal | None:
    return None if line.gross is None or line.tare is None else line.gross - line.tare


KIND = Heading(gettext_lazy("Type"), _kind)
PRODUCT = Heading(gettext_lazy("Product"), lambda line: line.product)
DUTY_STATUS = Heading(gettext_lazy("Duty status"), lambda line: labels.DUTY_STATUSES.get(line.duty_status))
LOT = Heading(gettext_lazy("Lot"), lambda line: line.lot)
PLACE = Heading(gettext_lazy("Place"), lambda line: line.location)
SEALS = Heading(gettext_lazy("Seals"), lambda line: line.seals)
FILLED = Heading(gettext_lazy("Filled"), lambda line: line.filled_on)
COUNTED = Heading(gettext_lazy("Last counted"), lambda line: line.counted_on)
AGE = Heading(gettext_lazy("Age"), lambda line: line.age.replace(" ", "\u00a0"))
ORIGINAL = Heading(gettext_lazy("Original LPA"), lambda line: line.original, whole, summed=True)
WEIGHTS = (
    Heading(gettext_lazy("Gross kg"), lambda line: line.gross, _as_read, summed=True),
    Heading(gettext_lazy("Tare kg"), lambda line: line.tare, _as_read, summed=True),
    Heading(gettext_lazy("Net kg"), _net, _as_read, summed=True),
)
_AMOUNTS = (
    Heading(gettext_lazy("Bottles"), lambda line: line.bottles, _as_read, summed=True),
    Heading(gettext_lazy("%\u00a0vol"), lambda line: line.strength, per_cent),
    Heading(gettext_lazy("Bulk L"), lambda line: line.volume, whole, summed=True),
)


def add_table(document: Document, lines: Sequence[Line], headings: Sequence[Heading]) -> None:
    """A table for each unit. A column that would be empty is left out, and one with gaps has no total."""
    for unit in sorted({line.unit for line in lines}):
        own = [line for line in lines if line.unit == unit]
        quantity = Heading(unit_name(unit), lambda line: line.quantity, whole, summed=True)
        first = Heading(_first_label(own), lambda line: str(held_in(line.key)))
        every = [
            (each, [each.value(line) for line in own]) for each in (first, *headings, *_AMOUNTS, quantity)
        ]
        used = [(each, values) for each, values in every if any(v not in (None, "") for v in values)]
        totals = [
            each.written(sum(values)) if each.written and each.summed and None not in values else ""
            for each, values in used[1:]
        ]
        document.table(
            [each.label for each, _values in used],
            zip(
                *(map(each.written, values) if each.written else values for each, values in used), strict=True
            ),
            numeric={place for place, (each, _values) in enumerate(used) if each.written},
            total=[_("Total of %(count)d") % {"count": len(own)} if own[1:] else _("Total"), *totals],
        )


def _first_label(lines: Sequence[Line]) -> str:
    if all(line.is_cask for line in lines):
        return _("Cask")
    return _("Vessel") if all(line.vessel for line in lines) else _("Goods")


def add_key(document: Document, lines: Sequence[Line]) -> None:
    """What the headings mean, for a reader from outside the trade."""
    notes = [
        (any(line.unit == "L" for line in lines), _("LPA: litres of pure alcohol. Litres are at 20 °C.")),
        (any(line.age for line in lines), _("Age is the time that the youngest spirit has spent in wood.")),
        (
            any(line.by_the_book and line.vessel for line in lines),
            _("A book figure rests on the vessel's last gauging, and leaves out evaporation since then."),
        ),
    ]
    document.paragraph(" ".join(note for applies, note in notes if applies), small=True)
