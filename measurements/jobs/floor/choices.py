"""What a job's page lets the user pick from: vessels, cased goods, products and parties."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.utils.translation import gettext as _

from measurements.gauging.models import Gauging
from measurements.jobs.carrying import last_tares
from measurements.parties.models import Party
from measurements.sites.models import Site
from measurements.sites.uses import families_of
from measurements.stock import labels
from measurements.stock.bookkeeping import terms
from measurements.stock.models import Holding, Step
from measurements.stock.movements.drafts import MOST_LEGS
from measurements.stock.titles import cases_counted
from measurements.vessels.models import CapacityTable, Product, Vessel
from measurements.web import figures

ON_THE_PAGE = 600
"""So many vessels come with the page, and can be picked with no signal. Others are looked up."""
_MOST_SUGGESTED = 200
_NUMBERED = re.compile(r"(.*?)([0-9]{1,12})")


class Row(NamedTuple):
    """A vessel. The page gets these as lists, which are half the size."""

    code: str
    cask: int
    location: str
    product: str
    holds: str
    """Empty where it holds nothing."""
    strength: str
    owner: str
    level: str
    """What its capacity table measures."""
    tare: str


def vessels(site: Site, wanted: Q, most: int = MOST_LEGS) -> list[Row]:
    """Those in use. Let the book catch up first."""
    in_use = site.vessels.filter(wanted).filter(Q(retired_on=None) | Q(holding__balance__gt=0))
    tables = CapacityTable.objects.standing().filter(vessel=OuterRef("pk")).order_by("-valid_from")
    rows = list(
        in_use.annotate(level=Subquery(tables.values("measures")[:1]))
        .order_by("code")
        .values_list(
            *("pk", "code", "kind", "location", "level"),
            *(f"holding__{name}" for name in ("product", "balance", "unit", "strength", "owner")),
        )[:most]
    )
    tares = _tares(row[0] for row in rows)
    return [
        Row(
            code,
            int(kind == Vessel.Kind.CASK),
            location,
            product or "",
            figures.in_words(figures.stock(balance, unit)) if balance and balance > 0 else "",
            f"{strength.normalize():f}" if strength else "",
            owner if balance else "",
            level or "",
            tares.get(pk, ""),
        )
        for pk, code, kind, location, level, product, balance, unit, strength, owner in rows
    ]


def first_vessels(site: Site, named: Iterable[str]) -> tuple[list[Row], bool]:
    """These, the vats, and as many casks as fit. With whether that is all that there are."""
    is_cask = Q(kind=Vessel.Kind.CASK)
    rows = vessels(site, ~is_cask, ON_THE_PAGE)
    rows += vessels(site, is_cask, ON_THE_PAGE + 1 - len(rows))
    absent = set(named).difference(row.code for row in rows)
    return rows + (vessels(site, Q(code__in=absent)) if absent else []), len(rows) <= ON_THE_PAGE


def _tares(vessels: Iterable[int]) -> dict[int, str]:
    weighed = Gauging.objects.standing().filter(vessel__in=list(vessels))
    return {pk: f"{tare.value} {tare.unit}" for pk, tare in last_tares(weighed).items()}


def new_casks(site: Site) -> dict[str, Any]:
    """The number that follows the newest cask's, and the recent types with their capacities."""
    casks = site.vessels.filter(kind=Vessel.Kind.CASK)
    recent = list(
        casks.order_by("-id").values_list("code", "cask_type", "properties__capacity")[:_MOST_SUGGESTED]
    )
    types = {name: str(capacity or "") for _code, name, capacity in reversed(recent) if name}
    found = _NUMBERED.fullmatch(recent[0][0]) if recent else None
    prefix, digits = found.groups() if found else ("C", "000")
    alike = site.vessels.filter(
        code__startswith=prefix, code__regex=rf"^.{{{len(prefix)}}}[0-9]{{{len(digits)}}}$"
    )
    highest = alike.order_by("-code").values_list("code", flat=True).first()
    number = int(highest[len(prefix) :] if highest else digits) + 1
    return {"first": f"{prefix}{number:0{len(digits)}d}", "types": types}


def cased_goods(site: Site) -> list[dict[str, Any]]:
    """In stock, each in cases as it was last packed."""
    packed = Step.objects.filter(site=site, key=OuterRef("key"), movement__cases__isnull=False).order_by(
        "-steps"
    )
    rows: QuerySet[Any] = Holding.objects.filter(site=site, vessel=None, bottles__gt=0)
    rows = rows.annotate(in_a_case=Subquery(packed.values("movement__cases__bottles")[:1])).order_by("key")
    return [_goods(holding, int(holding.in_a_case or 1)) for holding in rows[:_MOST_SUGGESTED]]


def _goods(holding: Holding, in_a_case: int) -> dict[str, Any]:
    assert holding.bottle is not None
    size, strength = (f"{figure.normalize():f}" for figure in holding.bottle)
    cases, loose = divmod(holding.bottles, in_a_case)
    status = "" if holding.duty_status == terms.SUSPENDED else labels.DUTY_STATUSES[holding.duty_status]
    return {
        "label": f"{holding.product} · {packing(in_a_case, size, strength)}",
        "about": " · ".join(map(str, filter(None, (holding.lot, holding.owner, status, holding.location)))),
        "stock": cases_counted({"cases": cases, "loose": loose}),
        "stated": {"bottles": in_a_case, "size": size, "strength": strength}
        | {name: getattr(holding, name) for name in terms.LABELS},
    }


def packing(bottles: int, size: str, strength: str) -> str:
    names = {"bottles": bottles, "size": f"{(Decimal(size) * 100).normalize():f}", "strength": strength}
    return _("%(bottles)d × %(size)s cl at %(strength)s %%") % names


def packs(site: Site) -> list[dict[str, str]]:
    rows = site.pack_sizes.filter(retired_on=None).select_related("product").order_by("code")
    return [
        {
            "code": pack.code,
            "label": " · ".join(
                filter(None, (str(pack.product or ""), packing(pack.bottles, pack.size, pack.strength)))
            ),
            "product": pack.product.code if pack.product else "",
        }
        for pack in rows[:_MOST_SUGGESTED]
    ]


def products(site: Site) -> list[tuple[str, str]]:
    rows = Product.objects.filter(retired_on=None, family__in=[family.name for family in families_of(site)])
    return list(rows.order_by("code").values_list("code", "name")[:_MOST_SUGGESTED])


def parties() -> list[tuple[str, str]]:
    return list(
        Party.objects.filter(retired_on=None).order_by("-id").values_list("code", "name")[:_MOST_SUGGESTED]
    )
