"""What a job comes to: the litres of each vessel, and what was lost or gained."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from django.utils.translation import gettext as _

from calculations.alcohol import blending
from calculations.catalogue import FAMILIES
from calculations.errors import RefusedError
from measurements.gauging.models import Result
from measurements.jobs.drafts import ENDS
from measurements.jobs.kinds import FROM, INTO, VESSELS
from measurements.jobs.models import Job
from measurements.jobs.scene import Scene
from measurements.jobs.writing import GAUGING, MOVEMENT, latest_versions
from measurements.language import translated
from measurements.ledger.records import Record
from measurements.refusals import Fault, Refused
from measurements.stock.book.changes import ALWAYS, Touched
from measurements.stock.book.loading import among, named
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.postings import Posted
from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.models import Holding, Posting, Step
from measurements.stock.models.derived import BETWEEN_OWNERS, held_in
from measurements.stock.movements import checks
from measurements.vessels.models import Product

CASES = "cases"


@dataclass
class Line:
    """A vessel, or one kind of cased goods."""

    holding: str
    end: str
    product: str = ""
    quantity: Decimal | None = None
    """What it gave or took, or what a count found."""
    difference: Decimal | None = None
    """A gain, or below zero a loss."""
    uncertainty: Decimal | None = None
    uncertainty_complete: bool = True
    balance: Decimal | None = None
    strength: str | None = None
    volume: str | None = None
    """This and the strength are as gauged."""
    carried: Sequence[str] = ()
    flags: Sequence[str] = ()
    exceptions: Sequence[str] = ()


@dataclass
class Figures:
    lines: list[Line] = field(default_factory=list)
    unit: str = ""
    """Empty where the lines differ in it, and so have no total."""
    quantity: Decimal | None = None
    difference: Decimal | None = None
    against_advice: Decimal | None = None
    water: Mapping[str, str] | None = None
    """For a reduction's target, as `blending.dilute` gives it."""


def unit_of(product: str) -> str:
    return FAMILIES[Product.objects.get(code=product).family].stock.unit


def figures(job: Job, postings: Mapping[str, Sequence[Posted]], results: Mapping[str, Record]) -> Figures:
    """`postings` are by holding, and may hold others' too. `results` are by the keys of its gaugings."""
    own = {*job.references(GAUGING), *job.references(MOVEMENT)}
    lines = {
        each["vessel"]: Line(each["vessel"], end) for end, name in ENDS.items() for each in getattr(job, name)
    }
    found = Figures()
    for key, its in postings.items():
        if its := [posting for posting in its if posting.reference in own]:
            _add_up(lines.setdefault(key, Line(held_in(key), CASES)), its, found)
    # A vessel's gauging after comes last, and so is the one that is shown.
    for part in sorted(job.parts_of(GAUGING), key=lambda part: not part["key"].endswith(" before")):
        if result := results.get(part["key"]):
            line = lines[part["vessel"]]
            line.strength, line.volume = map(result["declared"].get, ("strength_by_volume", "volume_20"))
            line.carried, line.flags = part["carried"], [flag["message"] for flag in result["flags"]]
    found.lines = list(lines.values())
    units = {unit_of(product) for product in {line.product for line in found.lines} - {""}}
    if len(units) == 1:
        arrived = {INTO, CASES} if job.destinations or job.kind == "bottle" else {FROM, VESSELS, CASES}
        found.unit = units.pop()
        found.quantity = _total(line.quantity for line in found.lines if line.end in arrived)
        found.difference = _total(line.difference for line in found.lines)
    return found


def _add_up(line: Line, postings: Sequence[Posted], whole: Figures) -> None:
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for posting in postings:
        taken = posting.cause in terms.RECORDED_LOSSES and not posting.counted
        sums[terms.OUT if taken else posting.column] += posting.amount
        if posting.expected is not None and posting.found is not None and not posting.adjustment:
            if posting.column == terms.IN:
                whole.against_advice = posting.found - posting.expected
            else:
                line.uncertainty, line.difference = posting.uncertainty, ZERO
                line.uncertainty_complete = posting.uncertainty_complete
    last = postings[-1]
    line.product, line.balance = last.product, last.balance
    line.exceptions = sorted(set[str]().union(*(posting.exceptions for posting in postings)))
    if line.difference is not None or sums[terms.GAIN] or sums[terms.LOSS]:
        line.difference = sums[terms.GAIN] + sums[terms.LOSS]
    gained_on_the_way = sum((p.amount for p in postings if p.column == terms.GAIN and not p.counted), ZERO)
    if sums[terms.IN]:
        line.quantity = sums[terms.IN] + gained_on_the_way
    else:
        line.quantity = -sums[terms.OUT] if sums[terms.OUT] else last.found


def _total(amounts: Iterable[Decimal | None]) -> Decimal | None:
    known = [amount for amount in amounts if amount is not None]
    return sum(known, ZERO) if known else None


def as_booked(job: Job) -> Figures:
    """After every correction and recalculation. Let the book catch up first."""
    if job.state != "current":
        return figures(job, {}, {})
    latest = latest_versions(job)
    movements = [row.pk for (kind, _key), row in latest.items() if kind == MOVEMENT]
    keys = {*job.codes, *Step.objects.filter(movement__in=movements).values_list("key", flat=True)}
    gaugings = {row.pk: key for (kind, key), row in latest.items() if kind == GAUGING}
    results = (
        Result.objects.current().filter(gauging__in=list(gaugings)).values("gauging", "declared", "flags")
    )
    by_key = {gaugings[result["gauging"]]: dict(result) for result in results}
    return figures(job, _postings(job, keys), by_key)


def _postings(job: Job, keys: set[str]) -> Mapping[str, Sequence[Posted]]:
    """Where a closed period was adjusted, the stored ones are as filed, so the book is worked out again."""
    holdings = Holding.objects.filter(site=job.site_id, key__in=keys).values_list("pk", flat=True)
    rows = Posting.objects.filter(among(holdings, "holding"))
    is_closed = job.site.closings.filter(last_day__gte=job.day).exists()
    if is_closed and rows.filter(day__lte=job.day).exclude(adjustment="").exists():
        return checks.weigh(job.site, Touched(dict.fromkeys(keys, ALWAYS))).postings
    rows = rows.filter(named([*job.references(GAUGING), *job.references(MOVEMENT)], "reference"))
    postings = defaultdict(list)
    for key, *values in (
        rows.exclude(BETWEEN_OWNERS).order_by("id").values_list("holding__key", *Posted._fields)
    ):
        raw = Posted(*values)
        postings[key].append(raw._replace(exceptions=frozenset(str(raw.exceptions).split())))
    return postings


def water(scene: Scene) -> dict[str, str] | None:
    """How much brings the vat to the target, from what its book holds. Both are taken to be at 20 °C."""
    vats = scene.draft.vessels or scene.draft.sources
    if not scene.draft.target or len(vats) != 1:
        return None
    state = scene.states[vats[0].vessel]
    if not state.strength or not state.volume:
        message = _("The book does not know the strength and litres of %(vessel)s. Regauge it first.")
        raise Refused(Fault("target", message % {"vessel": vats[0].vessel}))
    try:
        return blending.dilute(
            f"{state.strength.normalize():f}", scene.draft.target, volume=terms.written(state.volume)
        )
    except RefusedError as error:
        raise Refused(Fault("target", translated(error.message))) from None
