"""What an inspector looks for first. It is read from the ledger, so changing a table hides nothing."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import django_filters
from django.db import connection
from django.db.models import (
    BooleanField,
    Case,
    DateField,
    Exists,
    ExpressionWrapper,
    F,
    OuterRef,
    Q,
    QuerySet,
    TextChoices,
    Value,
    When,
)
from django.db.models.lookups import GreaterThan
from django.utils.translation import gettext_lazy as _

from calculations.flags import DOUBTFUL_INSTRUMENT
from measurements.access import Actor
from measurements.gauging.models import Result
from measurements.inspection.review.days import sites_by_zone
from measurements.inspection.review.timeline import Telling, TimelineListing, uncounted
from measurements.ledger import models as ledger
from measurements.ledger.records import UNREADABLE, recorded_models
from measurements.web.cells import Badge
from measurements.web.listing import plain


class Kind(TextChoices):
    CORRECTED = "corrected", _("Correction")
    VOIDED = "voided", _("Voiding")
    LATE = "late", _("Late entry")
    DOUBTFUL_INSTRUMENT = "doubtful_instrument", _("Doubtful instrument")
    FLAGGED = "flagged", _("Flagged result")
    FAILED = "failed", _("Failed result")
    RECALCULATED = "recalculated", _("Changed by recalculation")


_GRAVE = (Kind.FAILED, Kind.VOIDED)


def _holding(text: str) -> Q:
    return Q(GreaterThan(ledger.place_in_body(Value(text.encode())), 0))


@cache
def _zones_of_the_database() -> frozenset[str]:
    with connection.cursor() as cursor:
        cursor.execute("SELECT name FROM pg_timezone_names")
        return frozenset(name for (name,) in cursor.fetchall())


def _late() -> Q:
    """Recorded after the end of the day after the one that it concerns, on the site's calendar."""
    zones = [
        When(site__in=codes, then=Value(zone.key))
        for zone, codes in sites_by_zone().items()
        # A zone that is newer than the database's list counts as UTC.
        if zone.key in _zones_of_the_database()
    ]
    next_day = ExpressionWrapper(F("day") + 1, DateField())
    return ledger.PERHAPS_LATE & Q(
        GreaterThan(ledger.day_recorded(Case(*zones, default=Value("UTC"))), next_day)
    )


def _condition(kind: str) -> Q:
    match kind:
        case Kind.CORRECTED | Kind.VOIDED:
            return Q(action__in=[f"{each}.{kind}" for each in recorded_models()])
        case Kind.LATE:
            return uncounted(Q(is_late=True))
        case Kind.RECALCULATED:
            return ledger.RECALCULATED
        case Kind.DOUBTFUL_INSTRUMENT:
            flags = (_holding(f'{{"code":"{code}","message":') for code in sorted(DOUBTFUL_INSTRUMENT))
            return ledger.RESULT_NOT_OK & Q(*flags, _connector=Q.OR)
    return ledger.RESULT_NOT_OK & _holding(f'"status":"{kind}"')


class _Marking(Telling):
    """Adds `exceptions`, their `badges`, and `remarks` that say what is wrong."""

    def furnish(self, entries: Sequence[Any]) -> None:
        super().furnish(entries)
        ids = [entry.record_id for entry in entries if entry.kind == Result.ledger_kind]
        later = Result.objects.filter(supersedes=OuterRef("pk"))
        outdated = Result.objects.filter(
            Q(Exists(later)) | Q(gauging__superseded_by__isnull=False), pk__in=ids
        )
        superseded = set(outdated.values_list("pk", flat=True))
        for entry in entries:
            verb = entry.action.rpartition(".")[2]
            entry.exceptions = [
                kind for kind in (Kind.CORRECTED, Kind.VOIDED, Kind.RECALCULATED) if kind == verb
            ]
            entry.remarks = []
            if entry.is_late:
                entry.exceptions.append(Kind.LATE)
                remark = _("It is of %(day)s, and was recorded %(days)d days later.")
                entry.remarks.append(
                    remark % {"day": entry.day, "days": (entry.local_time.date() - entry.day).days}
                )
            if entry.kind == Result.ledger_kind:
                with suppress(*UNREADABLE):
                    _mark_result(entry)
                if entry.record_id in superseded:
                    entry.remarks.append(_("This result has been superseded since."))
            entry.badges = [
                Badge(kind.label, "bad" if kind in _GRAVE else "warn") for kind in entry.exceptions
            ]


def _mark_result(entry: Any) -> None:
    result = entry.content["record"]
    if any(flag["code"] in DOUBTFUL_INSTRUMENT for flag in result["flags"]):
        entry.exceptions.append(Kind.DOUBTFUL_INSTRUMENT)
    if result["status"] != Result.Status.OK:
        entry.exceptions.append(Kind(result["status"]))
    entry.remarks += [flag["message"] for flag in result["flags"]]


class ExceptionListing(TimelineListing):
    telling = _Marking
    columns = (
        *TimelineListing.columns[:4],
        plain(_("Exception"), "badges"),
        *TimelineListing.columns[5:],
        plain(_("Remarks"), "remarks"),
    )

    exception = django_filters.ChoiceFilter(
        label=_("Exception"),
        choices=Kind.choices,
        empty_label=_("Any"),
        method=lambda rows, name, kind: rows.filter(_condition(kind)),
    )

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        entries: QuerySet[Any] = (
            super().visible(actor).annotate(is_late=ExpressionWrapper(_late(), BooleanField()))
        )
        certain = ledger.SUPERSEDING | ledger.RECALCULATED | ledger.RESULT_NOT_OK
        return entries.filter(ledger.PERHAPS_EXCEPTIONAL).filter(uncounted(certain | Q(is_late=True)))
