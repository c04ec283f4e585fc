from datetime import date
from typing import Any

import django_filters
from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, within_sites
from measurements.instruments.models import Calibration, Instrument, kind_choices
from measurements.sites.lists import site_filter, visible_sites
from measurements.sites.uses import instrument_kinds_of
from measurements.web.cells import Badge, link_to
from measurements.web.listing import (
    RETIRED,
    SITE,
    VALIDITY,
    Column,
    DayFilter,
    EvidenceListing,
    RegisterListing,
    chosen,
    linked,
    plain,
)

DUE_SOON_DAYS = 30


def _fitness(instrument: Any) -> Badge:
    today = instrument.site.today()
    if instrument.is_retired(today):
        return Badge(_("Withdrawn"))
    if instrument.calibrated_until is None:
        return Badge(_("Not calibrated"), "warn")
    if instrument.calibrated_until < today:
        return Badge(_("Lapsed"), "bad")
    due_soon = (instrument.calibrated_until - today).days <= DUE_SOON_DAYS
    return Badge(_("Due soon"), "warn") if due_soon else Badge(_("Calibrated"), "good")


class InstrumentListing(RegisterListing):
    searched = ("code", "serial_number", "name")
    columns = (
        Column(_("Code"), link_to),
        SITE,
        chosen(_("Kind"), "kind"),
        plain(_("Make and model"), "name"),
        plain(_("Serial number"), "serial_number"),
        plain(_("Calibrated until"), "calibrated_until"),
        Column(_("Today"), _fitness),
        RETIRED,
    )

    site = site_filter()
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=list(kind_choices().items()))
    due_by = DayFilter(label=_("Calibration ends by"), method="falling_due")

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        by_today = (Q(instrument__site=site, valid_from__lte=site.today()) for site in visible_sites(actor))
        begun = Calibration.objects.standing().filter(
            Q(*by_today, _connector=Q.OR), instrument=OuterRef("pk")
        )
        last_day = Subquery(begun.order_by("-valid_until").values("valid_until")[:1])
        return within_sites(
            Instrument.objects.select_related("site").annotate(calibrated_until=last_day), actor
        )

    @classmethod
    def offered(cls, actor: Actor) -> dict[str, list[str]]:
        return {"kind": [each.name for each in instrument_kinds_of(*visible_sites(actor))]}

    def falling_due(self, instruments: QuerySet[Any], name: str, day: date) -> QuerySet[Any]:
        return instruments.filter(calibrated_until__lte=day, retired_on=None)


class CalibrationListing(EvidenceListing):
    searched = ("certificate", "laboratory", "instrument__code")
    columns = (
        Column(_("Certificate"), lambda calibration: link_to(calibration, calibration.certificate)),
        linked(_("Instrument"), "instrument"),
        SITE,
        plain(_("Laboratory"), "laboratory"),
        plain(_("Valid from"), "valid_from"),
        plain(_("Valid until"), "valid_until"),
        VALIDITY,
    )

    site = site_filter("instrument__site")
    instrument = django_filters.CharFilter("instrument__code", label=_("Instrument"))
    valid_on = DayFilter(label=_("Valid on"), method="covering")

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        rows = Calibration.objects.select_related(
            "instrument__site", "superseded_by", "recorded_by", "approved_by"
        )
        return within_sites(rows, actor, "instrument__site")

    def covering(self, calibrations: QuerySet[Any], name: str, day: date) -> QuerySet[Any]:
        return calibrations.filter(valid_from__lte=day, valid_until__gte=day)
