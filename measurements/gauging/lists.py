from datetime import UTC, date, datetime, time, timedelta
from functools import reduce
from operator import or_
from typing import Any

import django_filters
from django.db.models import BooleanField, Exists, Func, OuterRef, Prefetch, Q, QuerySet, Subquery
from django.db.models.lookups import IsNull
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import METHODS
from calculations.declarations import Value
from measurements.access import Actor, within_sites
from measurements.gauging.models import Gauging, Pending, Reading, Result, method_choices
from measurements.gauging.titles import title_of
from measurements.instruments.models import Instrument
from measurements.ledger.copying import id_array
from measurements.ledger.records import EvidenceQuerySet
from measurements.sites.lists import visible_sites
from measurements.sites.uses import methods_of
from measurements.vessels.models import Vessel, family_choices
from measurements.web import figures
from measurements.web.cells import Badge, Figure, link_to, state_badge
from measurements.web.listing import SITE, Column, DayFilter, EvidenceListing, linked, plain
from measurements.web.paging import in_parts

_FEW = 2000
METHOD_GROUPS = family_choices() | {"": _("Any product")}


def _as_declared(result: Result, value: Value) -> Figure:
    return figures.calculated(result.declared.get(value.name, result.values[value.name]), value)


def headline(result: Result | None) -> list[tuple[str, Figure]]:
    """The chief figures of a result, as declared where they are, the first one first."""
    if result is None or not result.values:
        return []
    method = result.declaration
    values = {value.name: value for value in method.values}
    return [
        (values[name].label, _as_declared(result, values[name]))
        for name in method.headline
        if name in result.values
    ]


def status(gauging: Gauging) -> Badge:
    if gauging.state != "current":
        return state_badge(gauging.state)
    return state_badge(gauging.result.status if gauging.result else "pending")


def _first_of(*names: str) -> Any:
    """One column serves every family: it shows the first of these figures that a result has."""

    def figure(gauging: Gauging) -> Figure | None:
        result = gauging.result
        name = next((name for name in names if result and name in result.values), None)
        if result is None or name is None:
            return None
        return _as_declared(result, next(value for value in result.declaration.values if value.name == name))

    return figure


def during(field: str, first: date | None, last: date | None) -> Q:
    """The times that fall on these days in some time zone: a bound that an index on `field` can use."""
    bound = Q()
    if first is not None and first.year > date.min.year:
        bound &= Q(**{f"{field}__gte": datetime.combine(first - timedelta(1), time.min, UTC)})
    if last is not None and last.year < date.max.year:
        bound &= Q(**{f"{field}__lt": datetime.combine(last + timedelta(2), time.min, UTC)})
    return bound


def _having(gaugings: QuerySet[Any], *parts: QuerySet[Any]) -> QuerySet[Any]:
    """The gaugings to which any of these rows belongs. Each query must have an index in order of gauging.

    Given a join, PostgreSQL goes by statistics, which take such rows to be spread evenly and miss the latest
    thousands. It may then try every gauging, or every pair of rows. Neither form here can become a join.
    """
    listed = [part.order_by("-gauging_id").values_list("gauging_id", flat=True) for part in parts]
    newest = sorted((pk for ids in listed for pk in ids[:_FEW]), reverse=True)[:_FEW]
    by_ids = f"%(expressions)s = ANY((SELECT {id_array(newest)})::int8[])"
    among_newest = Q(Func("pk", template=by_ids, output_field=BooleanField()))
    if len(newest) < _FEW:
        return gaugings.filter(among_newest)
    own = reduce(or_, parts).filter(gauging=OuterRef("pk")).order_by().values("gauging")[:1]
    oldest = min(ids.last() or newest[-1] for ids in listed)
    found = gaugings.filter(IsNull(Subquery(own), False), pk__range=(oldest, newest[0]))
    # A few new ones may lie far beyond the others, and every gauging in between would be tried.
    return in_parts(found, [among_newest, Q(pk__lt=newest[-1])])


class GaugingListing(EvidenceListing):
    ordering = ("-taken_at", "-id")
    columns = (
        Column(_("Gauging"), lambda gauging: link_to(gauging, title_of(gauging))),
        Column(_("Taken"), lambda gauging: gauging.site.local(gauging.taken_at)),
        SITE,
        linked(_("Vessel"), "vessel"),
        plain(_("Product"), "product.code"),
        Column(
            _("Strength or density"), _first_of("strength_by_volume", "density_20", "density"), numeric=True
        ),
        Column(_("Pure alcohol or mass"), _first_of("pure_alcohol", "mass"), numeric=True),
        Column(_("Status"), status),
        plain(_("Reference"), "reference"),
    )

    search = django_filters.CharFilter(
        label=_("Search"), method="by_words", max_length=200, help_text=_("Start of a reference, or a vessel")
    )
    site = django_filters.CharFilter(label=_("Site"), method="by_code")
    reference = django_filters.CharFilter(label=_("Reference"), method="by_reference")
    vessel = django_filters.CharFilter(label=_("Vessel"), method="by_code")
    product = django_filters.CharFilter(label=_("Product"), method="by_code")
    instrument = django_filters.CharFilter(label=_("Instrument"), method="read_from")
    purpose = django_filters.ChoiceFilter(label=_("Purpose"), choices=Gauging.Purpose.choices)
    method = django_filters.ChoiceFilter(
        label=_("Method"),
        choices=[
            (name, format_lazy("{} ({})", label, METHOD_GROUPS[METHODS[name].family]))
            for name, label in method_choices().items()
        ],
    )
    status = django_filters.ChoiceFilter(
        label=_("Result"), choices=[*Result.Status.choices, ("pending", _("Computing"))], method="with_status"
    )
    day_from = DayFilter(label=_("From"), method="from_day")
    day_to = DayFilter(label=_("To"), method="to_day")

    @classmethod
    def visible(cls, actor: Actor) -> EvidenceQuerySet[Gauging]:
        # Few joins: planning one more takes PostgreSQL longer than fetching the whole page.
        rows = Gauging.objects.select_related("site", "vessel", "product", "superseded_by")
        readings = Prefetch("readings", Reading.objects.select_related("instrument"))
        return within_sites(rows.prefetch_related("results", readings, "recorded_by", "approved_by"), actor)

    @classmethod
    def for_columns(cls, rows: QuerySet[Any]) -> QuerySet[Any]:
        return rows.prefetch_related(None).prefetch_related("results")

    @classmethod
    def offered(cls, actor: Actor) -> dict[str, list[str]]:
        return {"method": [each.name for each in methods_of(*visible_sites(actor))]}

    def by_words(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        """Only what an index can find: a search inside a million references would read them all."""
        vessels = list(Vessel.objects.filter(code__iexact=text).values_list("pk", flat=True))
        return rows.filter(Q(reference__istartswith=text) | Q(vessel__in=vessels))

    def by_reference(self, rows: QuerySet[Any], name: str, reference: str) -> QuerySet[Any]:
        return rows.filter(reference__iexact=reference, reference=reference)

    def by_code(self, rows: QuerySet[Any], name: str, code: str) -> QuerySet[Any]:
        """Given ids, PostgreSQL knows whether they are rare. Behind a join it takes all to be common."""
        register: Any = Gauging._meta.get_field(name).related_model
        ids = list(register.objects.filter(code=code).values_list("pk", flat=True))
        return rows.filter(**{f"{name}__in": ids})

    def read_from(self, rows: QuerySet[Any], name: str, code: str) -> QuerySet[Any]:
        instruments = list(Instrument.objects.filter(code=code).values_list("pk", flat=True))
        return _having(rows, *(Reading.objects.filter(instrument=pk) for pk in instruments))

    def with_status(self, rows: QuerySet[Any], name: str, status: str) -> QuerySet[Any]:
        if status == "pending":
            return _having(rows, Pending.objects.all())
        results = Result.objects.current().filter(status=status)
        if status == Result.Status.OK:
            return rows.filter(Exists(results.filter(gauging=OuterRef("pk"))))
        return _having(rows, results)

    def from_day(self, rows: QuerySet[Any], name: str, day: date) -> QuerySet[Any]:
        return rows.filter(during("taken_at", day, None), day__gte=day)

    def to_day(self, rows: QuerySet[Any], name: str, day: date) -> QuerySet[Any]:
        return rows.filter(during("taken_at", None, day), day__lte=day)
