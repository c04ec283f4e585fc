"""What to look at before a period is closed. It only informs: `closing` files the period either way."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Count, Q, QuerySet, Sum
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import FAMILIES
from measurements.access import Actor
from measurements.approvals.models import Proposal
from measurements.gauging.lists import during
from measurements.gauging.models import Result
from measurements.recalculation.models import Run
from measurements.recalculation.runs import waiting_runs
from measurements.sites.models import Site
from measurements.sites.services import find_site
from measurements.stock.book import following
from measurements.stock.book.loading import among
from measurements.stock.bookkeeping import terms
from measurements.stock.closing import next_closing
from measurements.stock.lists.cells import page_url
from measurements.stock.lists.stocktake import not_reached
from measurements.stock.models import Movement, Posting
from measurements.stock.movements.documents import dispatched_again
from measurements.stock.reports.account import Account, account, product_units
from measurements.stock.unbooked import recent, unbooked
from measurements.vessels.models import Vessel
from measurements.web.record_admin import list_url

CHECKS = {
    "unbooked_gaugings": (
        _("Gaugings not in the account yet"),
        _("Book each one, or correct its purpose if nothing moved."),
    ),
    "unseen_casks": (_("Casks not seen"), _("They held stock, and were neither seen nor gauged.")),
    "uncounted_vessels": (_("Vats and tanks not counted"), _("They stand at their book figure.")),
    "uncounted_cases": (_("Cased goods not counted"), _("They stand at their book figure.")),
    "large_gains": (
        _("Large gains"),
        _("A gain is often a wrong reading, or an arrival that was not booked."),
    ),
    "duplicate_documents": (_("Documents dispatched twice"), _("Void a dispatch that was entered again.")),
    "waiting_approvals": (_("Corrections that wait for approval"), _("They change nothing until approved.")),
    "waiting_recalculations": (_("Recalculations that wait"), _("They change nothing until applied.")),
    "missing_allowances": (
        _("Losses with no allowance"),
        _("They are chargeable in full. If your authority allows them, add its rules under Allowances."),
    ),
}
"""By code, a label and what to make of it."""


@dataclass(frozen=True)
class Check:
    code: str
    count: int
    amounts: Mapping[str, Decimal]
    """By unit: litres of pure alcohol, and kilograms."""
    url: str
    """Of the admin's list of them."""

    @property
    def label(self) -> Any:
        return CHECKS[self.code][0]

    @property
    def advice(self) -> Any:
        return CHECKS[self.code][1]


@dataclass(frozen=True)
class Checklist:
    account: Account
    """The statement that closing would now file."""
    checks: list[Check]

    @property
    def is_clear(self) -> bool:
        return not any(check.count for check in self.checks)


def checklist(*, actor: Actor, site: str, last_day: date, first_day: date | None = None) -> Checklist:
    """For the period that `close_period` would close, given the same days. It need not be over yet."""
    place = find_site(actor, site)
    with following.current(place):
        first = next_closing(place, first_day, last_day).first_day
        drawn = account(actor=actor, site=site, first_day=first, last_day=last_day)
    period = _Period(place, first, last_day)
    return Checklist(
        drawn,
        [
            period.unbooked_gaugings(),
            *period.not_reached(),
            period.large_gains(),
            period.duplicate_documents(),
            period.waiting_approvals(),
            period.waiting_recalculations(actor),
            period.missing_allowances(),
        ],
    )


def _by_unit(amounts: Iterable[tuple[str, Decimal | None]]) -> dict[str, Decimal]:
    sums: dict[str, Decimal] = {}
    for unit, amount in amounts:
        sums[unit] = sums.get(unit, terms.ZERO) + (amount or terms.ZERO)
    return {unit: amount for unit, amount in sorted(sums.items()) if amount}


@dataclass(frozen=True)
class _Period:
    site: Site
    first: date
    last: date

    @property
    def _days(self) -> dict[str, Any]:
        return {"site": self.site.code, "day_from": self.first, "day_to": self.last}

    def _summed(self, code: str, rows: QuerySet[Any], product: str, figure: str, url: str) -> Check:
        found = list(rows.order_by().values_list(product).annotate(count=Count("*"), total=Sum(figure)))
        units = product_units()
        amounts = _by_unit((units[name], total) for name, _count, total in found)
        return Check(code, sum(count for _name, count, _total in found), amounts, url)

    def unbooked_gaugings(self) -> Check:
        """Also those of earlier days that were entered lately: this period would bear their adjustments."""
        gaugings = self.site.gaugings.filter(during("taken_at", None, self.last), day__lte=self.last)
        within = gaugings.filter(during("taken_at", self.first, None), day__gte=self.first)
        earlier = gaugings.filter(recent([self.site]), day__lt=self.first)
        days = {pk: day for part in (within, earlier) for pk, day in unbooked(part).values_list("pk", "day")}
        results = Result.objects.filter(among(days, "gauging")).exclude(status=Result.Status.FAILED)
        latest = results.order_by("gauging", "-pk").distinct("gauging")
        stocks = (
            (FAMILIES[family].stock, declared)
            for family, declared in latest.values_list("gauging__product__family", "declared")
        )
        amounts = _by_unit((stock.unit, Decimal(declared.get(stock.name, 0))) for stock, declared in stocks)
        asked = self._days | {"day_from": min([self.first, *days.values()])}
        return Check("unbooked_gaugings", len(days), amounts, page_url("stock_unbooked", **asked))

    def not_reached(self) -> Iterable[Check]:
        held = not_reached(self.first, self.last).filter(site=self.site)
        casks = Q(vessel__kind=Vessel.Kind.CASK)
        for code, part, rows in (
            ("unseen_casks", "casks", held.filter(casks)),
            ("uncounted_vessels", "vats", held.filter(~casks, vessel__isnull=False)),
            ("uncounted_cases", "cases", held.filter(vessel=None)),
        ):
            url = page_url(
                "stock_stocktake", site=self.site.code, since=self.first, until=self.last, part=part
            )
            yield self._summed(code, rows, "product", "balance", url)

    def _postings(self, code: str, which: Q, figure: str, **asked: str) -> Check:
        rows = Posting.objects.filter(which, site=self.site, booked_on__range=(self.first, self.last))
        return self._summed(code, rows, "product", figure, page_url("stock_postings", **self._days, **asked))

    def large_gains(self) -> Check:
        which = Q(~Q(exceptions=""), exceptions__contains=terms.LARGE_GAIN, column=terms.GAIN)
        return self._postings("large_gains", which, "amount", exception=terms.LARGE_GAIN, column=terms.GAIN)

    def missing_allowances(self) -> Check:
        which = Q(~Q(no_rule=False), adjustment="")
        return self._postings("missing_allowances", which, "chargeable", only="no_rule", adjustment="false")

    def duplicate_documents(self) -> Check:
        moved = self.site.movements.filter(
            during("moved_at", self.first, self.last), day__range=(self.first, self.last)
        )
        url = list_url(Movement, **self._days, dispatched_again="true")
        return self._summed(
            "duplicate_documents", dispatched_again(moved), "product__code", "valuation__quantity", url
        )

    def waiting_approvals(self) -> Check:
        count = Proposal.objects.filter(site=self.site, decision__isnull=True).count()
        return Check("waiting_approvals", count, {}, list_url(Proposal, site=self.site.code, state="waiting"))

    def waiting_recalculations(self, actor: Actor) -> Check:
        """With those that are still running, and those that failed."""
        runs = [
            *waiting_runs(actor).filter(site=self.site).exclude(state=Run.State.APPLIED),
            *Run.objects.filter(site=self.site, state__in=Run.ACTIVE),
        ]
        changes = (
            (unit, Decimal(run.report[f"{name}_change"]))
            for run in runs
            for name, unit in {family.stock.name: family.stock.unit for family in FAMILIES.values()}.items()
            if run.report
        )
        states = {run.state for run in runs}
        asked = {"state": runs[0].state} if len(states) == 1 else {}
        return Check(
            "waiting_recalculations",
            len(runs),
            _by_unit(changes),
            list_url(Run, site=self.site.code, **asked),
        )
