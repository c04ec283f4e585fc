"""What a list of opening stock comes to, on its import's page."""

from collections.abc import Iterator, Mapping
from operator import itemgetter, methodcaller
from typing import Any

from django.utils.translation import gettext_lazy as _

from measurements.web.figures import exact, stock
from measurements.web.listing import Column, Table

_MOST_PARTIES = 30
_SHOWN = {
    "product": _("Product"),
    "filled_on": _("Filled"),
    "original": _("Original"),
    "cask_type": _("Type"),
    "lot": _("Lot"),
    "owner": _("Owner"),
    "location": _("Location"),
}


def tables(preview: Mapping[str, Any]) -> Iterator[Table]:
    if not (sample := preview.get("sample")):
        return
    booked = Column(
        _("Booked, as declared"), lambda row: exact(stock(row["quantity"], row["unit"])), numeric=True
    )
    totals = [{"product": code, **total} for code, total in sorted(preview["totals"].items())]
    rows = Column(_("Rows"), itemgetter("rows"), numeric=True)
    yield Table(
        _("In all, in litres of pure alcohol or kilograms"),
        [Column(_("Product"), itemgetter("product")), rows, booked],
        totals,
    )
    parties = preview["new_parties"]
    added = [
        (_("Vessels"), preview["new_vessels"], None),
        (_("Owners"), len(parties), [*parties[:_MOST_PARTIES], *"…" * (len(parties) > _MOST_PARTIES)]),
    ]
    named = [Column(label, itemgetter(n)) for n, label in enumerate((_("Register"), _("New"), _("Names")))]
    yield Table(_("Added with it"), named, added)
    columns = [
        Column(_("Line"), itemgetter("line")),
        Column(_("Held in"), itemgetter("vessel")),
        booked,
        Column(_("Taken from"), itemgetter("basis")),
        *(
            Column(label, methodcaller("get", name))
            for name, label in _SHOWN.items()
            if any(row.get(name) for row in sample)
        ),
    ]
    whole = sum(total["rows"] for total in totals) == len(sample)
    yield Table(
        _("The new rows") if whole else _("The first %(count)d new rows") % {"count": len(sample)},
        columns,
        sample,
    )
