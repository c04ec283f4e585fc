"""The readings that a job's page offers: ways of finding a strength, and ways of measuring an amount."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _

from calculations.catalogue import PROCEDURES, QUANTITIES
from calculations.declarations import Method
from measurements.gauging.models import Reading
from measurements.jobs.shape import AMOUNTS
from measurements.language import translated
from measurements.sites.models import Site
from measurements.sites.uses import methods_of
from measurements.web.cells import unit_sign

_MOST_READINGS = 8
_RECENT_GAUGINGS = 100


class Way(NamedTuple):
    label: Any
    fields: tuple[str, ...] = ()
    whole: bool | None = None


WAYS = {
    "": Way(_("Not gauged")),
    "dip": Way(_("By dip"), ("dip",)),
    "ullage": Way(_("By ullage"), ("ullage",)),
    "volume": Way(_("By the litres that moved"), ("volume",), whole=False),
    "contents": Way(_("By the litres now in it"), ("contents",), whole=True),
    "meter": Way(_("By meter readings"), ("meter_opening", "meter_closing")),
    "net": Way(_("By net weight"), ("net_weight",)),
    "gross": Way(_("By gross and tare"), ("gross_weight", "tare_weight")),
    "sample": Way(_("By volume"), ("sample",), whole=False),
    "papers": Way(_("By its papers")),
    "empty": Way(_("It is empty")),
}
_VOLUMES = {
    "volume": (_("Volume moved"), "L"),
    "contents": (_("Volume in it"), "L"),
    "sample": (_("Sample"), "mL"),
}
"""A field is a quantity, apart from these, which are all volumes."""
_LABELS = {
    "apparent_strength": _("Strength as read"),
    "strength": _("True strength"),
    "sample_temperature": _("Temperature"),
    "gross_weight": _("Gross"),
    "tare_weight": _("Tare"),
}


def offered(site: Site) -> dict[str, Any]:
    """With the instruments and units that were used last."""
    last = _last_used(site)
    methods = sorted(
        (each for method in methods_of(site) for each in _variants(method)),
        key=lambda each: min(
            list(last).index(name) if name in last else len(last) for name in each["fields"][:1]
        ),
    )
    names = {name.partition("#")[0] for each in methods for name in (*each["fields"], *each["optional"])}
    names |= {name for way in WAYS.values() for name in way.fields}
    instruments = list(site.instruments.filter(retired_on=None).order_by("code").values_list("code", "kind"))
    return {
        "methods": methods,
        "ways": {name: way._asdict() for name, way in WAYS.items()},
        "fields": {name: _field(name, instruments, last) for name in sorted(names)},
    }


def _variants(method: Method) -> Iterator[dict[str, Any]]:
    """One for each reading that can decide the method. Those with long series keep to the gauging's form."""
    slots = {slot.quantity: slot for slot in method.slots if slot.quantity not in AMOUNTS}
    needed = [name + f"#{n}" * bool(n) for name, slot in slots.items() for n in range(slot.least)]
    deciding = PROCEDURES[method.name, method.version].chosen_by
    if len(needed) > _MOST_READINGS or not deciding or any(option.required for option in method.options):
        return
    for first in [[]] if set(deciding).intersection(needed) else [[name] for name in deciding]:
        fields = [*first, *needed]
        fields += ["sample_temperature"] if "sample_temperature" in slots.keys() - fields else []
        label = translated(method.label)
        yield {
            "name": " ".join([method.name, *first]),
            "method": method.name,
            "label": f"{label}: {translated(QUANTITIES[first[0]].label).lower()}" if first else label,
            "fields": fields,
            "optional": [name for name in slots if name not in fields and name not in deciding],
        }


def _last_used(site: Site) -> dict[str, tuple[str, str]]:
    """By quantity, latest first: the unit and the instrument. A carried strength is no guide."""
    recent = site.gaugings.exclude(purpose="sample").order_by("-taken_at").values("pk")[:_RECENT_GAUGINGS]
    rows = Reading.objects.filter(gauging__in=recent).order_by("-gauging", "position")
    last: dict[str, tuple[str, str]] = {}
    for quantity, unit, instrument in rows.values_list("quantity", "unit", "instrument__code"):
        if instrument or quantity != "strength":
            last.setdefault(quantity, (unit, instrument or ""))
    return last


def _field(name: str, instruments: list[tuple[str, str]], last: dict[str, tuple[str, str]]) -> dict[str, Any]:
    quantity = QUANTITIES["volume" if name in _VOLUMES else name]
    label, unit = _VOLUMES.get(name) or (_LABELS.get(name) or translated(quantity.label), quantity.units[0])
    suitable = [code for code, kind in instruments if kind in quantity.instrument_kinds]
    if name in ("contents", "sample"):
        # A flow meter does not tell what a vessel holds, and a sample is measured in its bottle.
        likely = [code for code, kind in instruments if kind == "volume_gauge" and name == "contents"]
    else:
        unit, used = last.get(name, (unit, ""))
        likely = [used] if used in suitable else suitable
    return {
        "quantity": quantity.name,
        "label": label,
        "unit": unit,
        "units": {each: translated(unit_sign(each)) for each in quantity.units},
        "instrument": likely[0] if likely else "",
        "instruments": suitable,
        "signed": "degC" in quantity.units,
    }
