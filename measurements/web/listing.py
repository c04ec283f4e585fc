"""One description of each list: who sees which rows, their order, filters and columns.

The admin and the API both read it, so they cannot come to show different things.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any, ClassVar

import django_filters
from django import forms
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _
from django_filters.rest_framework import FilterSet

from measurements.access import Actor
from measurements.web.cells import Badge, choice_of, link_to, state_badge
from measurements.web.paging import page_of


@dataclass(frozen=True)
class Column:
    label: Any
    value: Callable[[Any], Any]
    """Gives anything that `measurements.web.cells` describes."""
    numeric: bool = False


@dataclass(frozen=True)
class Table:
    """Rows under columns, as `web/table.html` shows them."""

    title: Any
    columns: Sequence[Column]
    items: Iterable[Any]

    @property
    def rows(self) -> list[list[tuple[Column, Any]]]:
        return [[(column, column.value(item)) for column in self.columns] for item in self.items]


def plain(label: Any, path: str) -> Column:
    return Column(label, attrgetter(path))


def chosen(label: Any, field: str) -> Column:
    return Column(label, lambda row: choice_of(row, field))


def linked(label: Any, path: str) -> Column:
    related = attrgetter(path)
    return Column(label, lambda row: link_to(related(row)))


def _validity(certificate: Any) -> Badge:
    """A certificate that has run out still counts for its own days, but "Current" would mislead."""
    today = certificate.site.today()
    if certificate.state != "current":
        return state_badge(certificate.state)
    if today < certificate.valid_from:
        return Badge(_("Not yet valid"))
    return Badge(_("Ended")) if (certificate.valid_until or today) < today else Badge(_("Valid"), "good")


SITE = plain(_("Site"), "site.code")
STATE = Column(_("State"), lambda row: state_badge(row.state))
VALIDITY = Column(_("State"), _validity)
RETIRED = plain(_("Retired from"), "retired_on")


class DayFilter(django_filters.DateFilter):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, widget=forms.DateInput({"type": "date"}), **kwargs)


class Listing(FilterSet):
    ordering: ClassVar[Sequence[str]] = ("-id",)
    columns: ClassVar[Sequence[Column]] = ()
    searched: ClassVar[Sequence[str]] = ()
    """The fields in which every word of a search must occur."""

    search = django_filters.CharFilter(label=_("Search"), method="by_words", max_length=200)

    def get_form_class(self) -> Any:
        return partial(super().get_form_class(), label_suffix="")

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        """The rows that `actor` may see, with whatever is shown of them."""
        raise NotImplementedError

    @classmethod
    def for_columns(cls, rows: QuerySet[Any]) -> QuerySet[Any]:
        """Without what only the API and a record's own page show."""
        return rows

    @classmethod
    def offered(cls, actor: Actor) -> dict[str, list[str]]:
        """By filter, the choices that a page offers this user, where those are not all."""
        return {}

    @classmethod
    def first(cls, rows: QuerySet[Any], count: int) -> list[Any]:
        """For a short table on another page."""
        return page_of(cls.for_columns(rows), cls.ordering, "", count).rows

    def by_words(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        for word in text.split():
            rows = rows.filter(
                Q(*((f"{field}__icontains", word) for field in self.searched), _connector=Q.OR)
            )
        return rows


class RegisterListing(Listing):
    ordering: ClassVar[Sequence[str]] = ("code", "id")

    retired = django_filters.BooleanFilter("retired_on", "isnull", exclude=True, label=_("Retired"))


class EvidenceListing(Listing):
    """Shows each record's latest version, unless `state` asks otherwise."""

    state = django_filters.ChoiceFilter(
        label=_("Versions"),
        empty_label=_("Latest"),
        choices=[
            ("current", _("Current")),
            ("voided", _("Voided")),
            ("superseded", _("Superseded")),
            ("all", _("All")),
        ],
        method=lambda rows, name, state: rows,
    )

    def filter_queryset(self, queryset: Any) -> Any:
        rows: Any = super().filter_queryset(queryset)
        match self.form.cleaned_data.get("state"):
            case "all":
                return rows
            case "superseded":
                # From the few successors: a join would walk through every row to find them.
                successors = rows.model.objects.filter(supersedes__isnull=False)
                return rows.filter(pk__in=successors.values("supersedes"))
            case "current":
                return rows.standing()
            case "voided":
                return rows.latest_versions().filter(voided=True)
        return rows.latest_versions()
