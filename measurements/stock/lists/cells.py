"""Figures, uncertainties and exceptions, as the lists show them."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse
from django.utils.translation import gettext as _

from measurements.gauging.models import Gauging
from measurements.stock import labels
from measurements.stock.bookkeeping import terms
from measurements.web import figures
from measurements.web.cells import Badge, Figure, Link, record_url


def page_url(name: str, **query: Any) -> str:
    return f"{reverse(f'admin:{name}')}?{urlencode(query)}"


def figure(amount: Decimal | None, unit: str = "") -> Figure | None:
    return None if amount is None else figures.stock(terms.written(amount), unit)


def uncertainty_figure(amount: Decimal | None, unit: str) -> Figure | None:
    return None if amount is None else figures.uncertainty(figures.stock(terms.written(amount), unit))


def verdict(difference: Decimal | None, uncertainty: Decimal | None, complete: bool) -> Badge | None:
    """An incomplete uncertainty is too small, so it can clear a difference but not convict it."""
    if not difference:
        return None
    if uncertainty is None:
        return Badge(_("Uncertainty not stated"))
    if abs(difference) <= uncertainty:
        return Badge(_("Within uncertainty"), "good")
    return Badge(_("Beyond uncertainty") if complete else _("May be beyond uncertainty"), "warn")


def exception_badges(codes: Iterable[str]) -> list[Badge]:
    mild = (terms.PENDING, terms.FLAGGED)
    return [Badge(labels.EXCEPTIONS[code], "warn" if code in mild else "bad") for code in sorted(codes)]


def gauging_links(sources: Iterable[Sequence[Any]]) -> list[Link]:
    """To the very version and result from which a figure was taken."""
    return [
        Link(reference, record_url(Gauging, pk) + (f"?result={result}" if result else ""))
        for reference, pk, result in sources
    ]
