"""A run in words, for the admin, the command and e-mail alike."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_lazy as _

from measurements.recalculation.models import Run, Scope
from measurements.recalculation.tally import STOCKS, signed
from measurements.web import figures
from measurements.web.cells import Figure

STOCK_LABELS = {"pure_alcohol": _("Pure alcohol"), "mass": _("Mass")}

_COUNTS = {"examined": _("Gaugings examined"), "changed": _("Changed"), "failed": _("Failed")}
_RARE_COUNTS = {"skipped": _("Skipped"), "unforeseen": _("Otherwise than reported")}


def scope_in_words(scope: Scope) -> str:
    spans = getattr(scope, "spans", None) or [(scope.day_from, scope.day_to)]
    parts = [
        scope.instrument and _("instrument %(code)s") % {"code": scope.instrument},
        scope.vessel and _("vessel %(code)s") % {"code": scope.vessel},
        scope.product and _("product %(code)s") % {"code": scope.product},
        scope.method and _("method %(name)s") % {"name": scope.method},
        *(_days(*span) for span in spans),
    ]
    return ", ".join(str(part) for part in parts if part) or str(_("all gaugings"))


def _days(first: Any, last: Any) -> str:
    if first and last:
        return _("%(first)s to %(last)s") % {"first": first, "last": last}
    if first:
        return _("from %(day)s") % {"day": first}
    return _("up to %(day)s") % {"day": last} if last else ""


def stocks_in(totals: Mapping[str, Any]) -> list[str]:
    """Pure alcohol always, and mass where a changed gauging has any."""
    weighed = any(Decimal(totals[f"mass_{end}"]) for end in ("before", "after"))
    return list(STOCKS) if weighed else ["pure_alcohol"]


def change_in(totals: Mapping[str, Any], stock: str) -> Figure:
    return figures.stock(signed(totals[f"{stock}_change"]), STOCKS[stock])


def totals_facts(
    totals: Mapping[str, Any], worded: Callable[[Figure], str] = figures.in_words
) -> list[tuple[Any, Any, str]]:
    """Label, figure and remark."""
    counts = _COUNTS | {name: label for name, label in _RARE_COUNTS.items() if totals[name]}
    facts: list[tuple[Any, Any, str]] = [(label, totals[name], "") for name, label in counts.items()]
    for stock in stocks_in(totals):
        ends = {
            end: worded(figures.stock(totals[f"{stock}_{end}"], STOCKS[stock])) for end in ("before", "after")
        }
        remark = _("from %(before)s to %(after)s") % ends if totals["changed"] else ""
        facts.append((STOCK_LABELS[stock], change_in(totals, stock), remark))
    return facts


def stages_of(run: Run) -> list[tuple[Any, Mapping[str, Any]]]:
    """Those that have ended, with their totals."""
    return [
        (title, totals)
        for title, totals in ((_("Report"), run.report), (_("Applied"), run.applied))
        if totals
    ]


def run_in_words(run: Run) -> str:
    names = {"run": run, "site": run.site.code, "state": run.get_state_display()}
    lines = [
        _("Recalculation %(run)s at %(site)s: %(state)s") % names,
        _("Reason: %(reason)s") % {"reason": run.reason},
        _("Scope: %(scope)s") % {"scope": scope_in_words(run)},
    ]
    if run.error:
        lines.append(_("Error: %(error)s") % {"error": run.error})
    for title, totals in stages_of(run):
        lines.append(str(title))
        for label, figure, remark in totals_facts(totals, str):
            lines.append(f"  {label}: {figure}" + (f" ({remark})" if remark else ""))
    return "\n".join(lines)
