"""The gaugings that stood at the end of a past day, each with the result that it had then."""

from copy import copy
from typing import Any, ClassVar

from django.db.models import Case, DateTimeField, Exists, OuterRef, QuerySet, Value, When
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from measurements.gauging.lists import GaugingListing, during, headline
from measurements.gauging.models import Gauging, Result
from measurements.inspection.review.days import start_of
from measurements.sites.models import Site
from measurements.web.cells import Badge, Link, link_to, state_badge
from measurements.web.listing import Column, DayFilter, Listing

SINCE = {
    "corrected": Badge(_("Corrected"), "warn"),
    "voided": Badge(_("Voided"), "bad"),
    "recalculated": Badge(_("Recalculated"), "warn"),
}


def result_then(gauging: Any) -> Result | None:
    known = (result for result in gauging.results.all() if result.computed_at < gauging.known_until)
    return max(known, key=lambda result: result.pk, default=None)


def what_came_next(gauging: Gauging) -> str | None:
    """A key of `SINCE`, or None where its figures still stand."""
    if gauging.successor is not None:
        return gauging.successor.verb
    changed = gauging.result and gauging.result.supersedes_id and gauging.result != result_then(gauging)
    return "recalculated" if changed else None


def _as_it_stood(column: Column) -> Column:
    def value(gauging: Gauging) -> Any:
        past = copy(gauging)
        past.result = result_then(gauging)
        return column.value(past)

    return Column(column.label, value, column.numeric)


def _reference(gauging: Gauging) -> Link:
    link, result = link_to(gauging), result_then(gauging)
    return Link(link.text, f"{link.url}?result={result.pk}") if result else link


def _since(gauging: Gauging) -> Any:
    if (verb := what_came_next(gauging)) is None:
        return None
    if gauging.successor is not None:
        return link_to(gauging.successor, SINCE[verb])
    return [link_to(gauging, SINCE[verb]), *(figure for _label, figure in headline(gauging.result))]


class AsKnownListing(GaugingListing):
    columns: ClassVar[Any] = (
        Column(_("Reference"), _reference),
        *(_as_it_stood(column) for column in GaugingListing.columns[1:-2]),
        Column(_("Status then"), lambda each: state_badge(getattr(result_then(each), "status", "pending"))),
        Column(_("Since then"), _since),
    )

    state: Any = None
    status: Any = None
    known_on = DayFilter(
        label=_("As known on"),
        method=lambda rows, name, day: rows,
        help_text=_("At the end of this day, in each site's time zone. Default: now."),
    )

    def filter_queryset(self, queryset: Any) -> QuerySet[Any]:
        until: Any = Value(timezone.now())
        if day := self.form.cleaned_data.get("known_on"):
            ends = [
                When(site=site, then=Value(start_of(day, site.zone, days_later=1)))
                for site in Site.objects.all()
            ]
            until = Case(*ends, default=until, output_field=DateTimeField())
            # Nothing is recorded ahead of its time, and these bounds let the list start at that day.
            queryset = queryset.filter(during("taken_at", None, day), during("recorded_at", None, day))
        # Not the parent's, which would keep only the versions that stand today.
        rows = Listing.filter_queryset(self, queryset).annotate(known_until=until)
        successors = Gauging.objects.filter(
            supersedes=OuterRef("pk"), recorded_at__lt=OuterRef("known_until")
        )
        known: QuerySet[Any] = rows.filter(~Exists(successors), recorded_at__lt=until, voided=False)
        return known
