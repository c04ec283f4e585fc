"""The ledger as a user reads it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from itertools import islice
from typing import Any, ClassVar

import django_filters
from django import forms
from django.db import connection
from django.db.models import BinaryField, Case, Exists, Func, OuterRef, Q, QuerySet, TextField, Value, When
from django.db.models.functions import Concat
from django.db.models.lookups import GreaterThan, IsNull
from django.db.models.query import ModelIterable
from django.urls import NoReverseMatch
from django.utils.choices import CallableChoiceIterator
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, Duty, may
from measurements.gauging.models import Gauging, Result
from measurements.inspection.review.days import site_zones, sites_by_zone, start_of
from measurements.instruments.models import Instrument
from measurements.ledger.appending import EVENT
from measurements.ledger.models import INSTRUMENT_PLACES, MORE_INSTRUMENTS, Entry, place_in_body
from measurements.ledger.records import UNREADABLE, recorded_models
from measurements.ledger.wording import tell
from measurements.sites.models import Site, Token, User
from measurements.sites.users import visible_users
from measurements.vessels.models import Product, Vessel
from measurements.web.cells import Link, link_to, record_url
from measurements.web.listing import Column, DayFilter, Listing, plain
from measurements.web.paging import in_parts

_WORDED_TOGETHER = 1001
"""The API's largest page, and the row that shows that there is a next."""


class Telling(ModelIterable):  # type: ignore[type-arg]
    """Gives each entry `told`, `local_time` and `url` as it is fetched, so that a column asks nothing."""

    def __iter__(self) -> Iterator[Entry]:
        entries = super().__iter__()
        while batch := list(islice(entries, _WORDED_TOGETHER)):
            self.furnish(batch)
            yield from batch

    def furnish(self, entries: Sequence[Any]) -> None:
        zones = {code: zone for code, zone in site_zones().items() if code}
        for entry, told in zip(entries, tell(entries), strict=True):
            entry.told, entry.local_time = told, entry.time.astimezone(zones.get(entry.site, UTC))
            entry.url = _record_url(entry)


def visible_entries(actor: Actor) -> QuerySet[Entry]:
    """Those of the actor's sites, and of those without a site, the ones that show nothing of another."""
    if actor.site_codes is None and may(actor, Duty.INSPECT):
        return Entry.objects.all()
    users = visible_users(actor)
    about_an_account = Q(kind=EVENT, action__startswith="user.")
    named = Concat(Value('"user":"'), "username", Value('"'), output_field=TextField())
    needle = Func(named, Value("UTF8"), function="convert_to", output_field=BinaryField())
    theirs = (
        Q(kind=User.ledger_kind, record_id__in=users.values("pk"))
        | Q(kind=Token.ledger_kind, record_id__in=Token.objects.filter(user__in=users).values("pk"))
        | (
            about_an_account
            & Q(Exists(users.filter(GreaterThan(place_in_body(needle, OuterRef("body")), 0))))
        )
    )
    if actor.site_codes is None:
        return Entry.objects.filter(
            theirs | ~(Q(kind__in=(User.ledger_kind, Token.ledger_kind)) | about_an_account)
        )
    # An export by somebody who reaches further may name what is at another site.
    confined = users.filter(all_sites=False).exclude(sites__in=Site.objects.exclude(pk__in=actor.site_codes))
    doings = Q(kind=EVENT) & ~about_an_account & (Q(actor="") | Q(actor__in=confined.values("username")))
    without_a_site = Q(site="") & (Q(kind=Product.ledger_kind) | theirs | doings)
    return Entry.objects.filter(Q(site__in=list(actor.site_codes.values())) | without_a_site)


def _record_url(entry: Entry) -> str:
    """The page of what an entry is about, where every reader of the entry may open one."""
    model = recorded_models().get(entry.kind)
    with suppress(NoReverseMatch, *UNREADABLE):
        if model is Result:
            return f"{record_url(Gauging, entry.content['record']['gauging'])}?result={entry.record_id}"
        if model is not None and model is not Token and entry.record_id is not None:
            return record_url(model, entry.record_id)
    return ""


def _what_happened(entry: Any) -> Any:
    return Link(entry.told.sentence, entry.url) if entry.url else entry.told.sentence


def _actions() -> list[tuple[str, Any]]:
    """Every action on the ledger, by hopping along its index: DISTINCT would read each entry."""
    with connection.cursor() as cursor:
        cursor.execute(
            """
            WITH RECURSIVE seen AS (
                SELECT min(action) AS action FROM ledger_entry
                UNION ALL
                SELECT (SELECT min(action) FROM ledger_entry WHERE action > seen.action)
                FROM seen WHERE action IS NOT NULL
            ) SELECT action FROM seen WHERE action IS NOT NULL
            """
        )
        actions = [action for (action,) in cursor.fetchall()]
    return [
        ("", _("Any")),
        *((each, capfirst(each.replace("_", " ").replace(".", ": "))) for each in actions),
    ]


def _first_index_from(moment: datetime) -> int | None:
    return (
        Entry.objects.filter(time__gte=moment)
        .order_by("time", "index")
        .values_list("index", flat=True)
        .first()
    )


def _in_use(conditions: Sequence[Q]) -> list[Q]:
    """Those that some entry meets. Asked for the latest, PostgreSQL looks in the condition's own index."""
    first, *others = (
        Entry.objects.filter(condition).order_by("-index").values_list(Value(number))[:1]
        for number, condition in enumerate(conditions)
    )
    return [conditions[number] for (number,) in first.union(*others, all=True)]


def uncounted(condition: Q) -> Q:
    """A condition that mostly repeats another, in a form that PostgreSQL takes to hold for nearly every row.

    It multiplies the shares of rows that conditions keep. Expecting too few, it would fetch and sort all.
    """
    return Q(IsNull(Case(When(condition, then=True)), False))


class IndexFilter(django_filters.NumberFilter):
    field_class: Any = forms.IntegerField


class TimelineListing(Listing):
    ordering: ClassVar[Sequence[str]] = ("-index",)
    telling: ClassVar[type[Telling]] = Telling
    columns: ClassVar[Sequence[Column]] = (
        Column(_("Entry"), lambda entry: link_to(entry, entry.index)),
        plain(_("Recorded"), "local_time"),
        plain(_("Site"), "site"),
        plain(_("User"), "actor"),
        plain(_("Action"), "action"),
        Column(_("What happened"), _what_happened),
        plain(_("Reason"), "told.reason"),
        Column(
            _("Before and after"),
            lambda entry: [f"{c.field}: {c.before or '—'} → {c.after or '—'}" for c in entry.told.changes],
        ),
    )

    search = django_filters.CharFilter(
        label=_("Search"),
        method="by_words",
        max_length=200,
        help_text=_("Reference, or entry number"),
    )
    site = django_filters.CharFilter(label=_("Site"))
    day_from = DayFilter(label=_("Recorded from"), method="from_day")
    day_to = DayFilter(label=_("Recorded to"), method="to_day")
    user = django_filters.CharFilter("actor", label=_("User"))
    action = django_filters.CharFilter(
        label=_("Action"), widget=forms.Select(choices=CallableChoiceIterator(_actions))
    )
    instrument = django_filters.CharFilter(label=_("Instrument"), method="with_instrument")
    vessel = django_filters.CharFilter(label=_("Vessel"), method="with_vessel")

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        entries = visible_entries(actor)
        entries._iterable_class = cls.telling
        return entries

    def by_words(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        gaugings = list(Gauging.objects.filter(reference__iexact=text).values_list("pk", flat=True))
        results = list(Result.objects.filter(gauging__in=gaugings).values_list("pk", flat=True))
        return rows.filter(
            Q(kind=Gauging.ledger_kind, record_id__in=gaugings)
            | Q(kind=Result.ledger_kind, record_id__in=results)
            | Q(index__in=[int(text)] if text.isascii() and text.isdigit() and len(text) < 19 else [])
        )

    # Time never runs backwards along the ledger, so a day is also a range of the index that lists are in.
    def from_day(self, rows: QuerySet[Any], name: str, day: date) -> QuerySet[Any]:
        starts = [(codes, start_of(day, zone)) for zone, codes in sites_by_zone().items()]
        first = _first_index_from(min(start for _codes, start in starts))
        after = Q(*(Q(site__in=codes, time__gte=start) for codes, start in starts), _connector=Q.OR)
        return rows.none() if first is None else rows.filter(after, index__gte=first)

    def to_day(self, rows: QuerySet[Any], name: str, day: date) -> QuerySet[Any]:
        ends = [(codes, start_of(day, zone, days_later=1)) for zone, codes in sites_by_zone().items()]
        beyond = _first_index_from(max(end for _codes, end in ends))
        rows = rows.filter(Q(*(Q(site__in=codes, time__lt=end) for codes, end in ends), _connector=Q.OR))
        return rows if beyond is None else rows.filter(index__lt=beyond)

    def with_instrument(self, rows: QuerySet[Any], name: str, code: str) -> QuerySet[Any]:
        ids = self._ids(Instrument, code)
        places = [Q((place, pk)) for pk in ids for place in INSTRUMENT_PLACES]
        parts = _in_use([*places, MORE_INSTRUMENTS]) if ids else []
        if not parts:
            return rows.none()
        return in_parts(rows.filter(uncounted(Q(instrument_ids__overlap=ids))), parts)

    def with_vessel(self, rows: QuerySet[Any], name: str, code: str) -> QuerySet[Any]:
        return rows.filter(vessel_id__in=self._ids(Vessel, code))

    def _ids(self, register: type[Instrument | Vessel], code: str) -> list[int]:
        named = register.objects.filter(code=code)
        if site := self.form.cleaned_data.get("site"):
            named = named.filter(site__code=site)
        return list(named.values_list("pk", flat=True))


class FeedListing(TimelineListing):
    """Oldest first. Indexes are given in the order of commit, so a reader who keeps the last misses none."""

    ordering = ("index",)

    index_from = IndexFilter("index", "gte", label=_("First index"))
