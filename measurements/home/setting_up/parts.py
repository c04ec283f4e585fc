"""The things that the set-up page can add. Each has a tick, its fields, and the services that record it."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import INSTRUMENT_KINDS, VESSEL_PROPERTIES
from measurements.access import Actor, Role
from measurements.home.setting_up.presets import Country, Trade
from measurements.instruments.models import Calibration, Instrument
from measurements.instruments.services import CalibrationDraft, create_instrument, record_calibration
from measurements.language import translated
from measurements.refusals import Fault, Refused
from measurements.sites.forms import password_field
from measurements.sites.models import User
from measurements.sites.users import create_user
from measurements.stock.pack_sizes import create_pack_size
from measurements.vessels.forms import RowsField
from measurements.vessels.models import CapacityTable, Product, Vessel
from measurements.vessels.services import (
    CapacityTableDraft,
    create_product,
    create_vessel,
    record_capacity_table,
)
from measurements.web.cells import unit_sign
from measurements.web.forms import LinesField, NumberField, model_fields, property_field

Typed = Mapping[str, Any]

_BOTTLES_IN_A_CASE = 6
_SPARE = 2
_CENTILITRES = re.compile(r"[0-9]{1,5}(\.[0-9]{1,2})?")


@dataclass(frozen=True)
class Part:
    title: Any
    ticked: bool
    fields: dict[str, forms.Field]
    record: Callable[[Actor, str, Typed], None]
    """Is given the site's code and what was typed."""
    initial: Mapping[str, Any] = field(default_factory=dict)
    paper: Any = ""
    """What a certificate that goes with it is called. It is folded away, and may be left for later."""
    paper_fields: dict[str, forms.Field] = field(default_factory=dict)


class PointsField(LinesField):
    widths = (2, 3)
    wrong_line = _("Line %(number)d must hold an indication, its correction and any uncertainty.")


def products(trade: Trade) -> Iterator[Part]:
    def record(actor: Actor, site: str, typed: Typed) -> None:
        create_product(actor=actor, **typed)

    there = set(Product.objects.filter(code__in=trade.products).values_list("code", flat=True))
    proposed = [(code, name) for code, name in trade.products.items() if code not in there]
    for code, name in [*proposed, *[("", "")] * _SPARE]:
        fields = model_fields(Product, "code", "name", "family")
        if trade.products:
            fields["family"].widget = forms.HiddenInput()
        initial = {"code": code, "name": name, "family": trade.family}
        yield Part(name or _("Another product"), bool(code), fields, record, initial)


def vats(trade: Trade) -> Iterator[Part]:
    def record(actor: Actor, site: str, typed: Typed) -> None:
        named = {name: typed[name] for name in ("code", "name", "material")}
        capacity = _given(typed, "capacity")
        create_vessel(actor=actor, site=site, kind=trade.vat_kind, properties=capacity, **named)
        if typed["rows"]:
            stated = {name: typed[name] for name in ("certificate", "valid_from", "measures", "rows")}
            draft = CapacityTableDraft(typed["code"], **stated)
            record_capacity_table(actor=actor, site=site, draft=draft)

    capacity = next(declared for declared in VESSEL_PROPERTIES if declared.name == "capacity")
    for code, name in [*trade.vats.items(), *[("", "")] * _SPARE]:
        fields = model_fields(Vessel, "code", "name", "material") | {"capacity": property_field(capacity)}
        table = model_fields(CapacityTable, "certificate", "valid_from", "measures")
        table["rows"] = RowsField(
            label=_("Rows"), help_text=_("Paste two columns: the level in mm, and the volume in litres.")
        )
        initial = {"code": code, "name": name, "material": "steel"}
        yield Part(
            name or code or _("Another vat"), bool(code), fields, record, initial, _("Dip table"), table
        )


def instruments(trade: Trade) -> Iterator[Part]:
    return (_instrument(code, kind) for code, kind in trade.instruments.items())


def _instrument(code: str, kind_name: str) -> Part:
    kind = INSTRUMENT_KINDS[kind_name]

    def record(actor: Actor, site: str, typed: Typed) -> None:
        named = {name: typed[name] for name in ("code", "serial_number")}
        create_instrument(
            actor=actor, site=site, kind=kind.name, properties=_given(typed, "resolution"), **named
        )
        if typed["points"]:
            columns = [column.name for column in kind.point_columns]
            draft = CalibrationDraft(
                typed["code"],
                points=[dict(zip(columns, point, strict=False)) for point in typed["points"]],
                **{
                    name: typed[name]
                    for name in ("certificate", "laboratory", "valid_from", "valid_until", "unit")
                },
            )
            record_calibration(actor=actor, site=site, draft=draft)

    resolution = next(declared for declared in kind.properties if declared.name == "resolution")
    fields = model_fields(Instrument, "code", "serial_number") | {"resolution": property_field(resolution)}
    paper = model_fields(Calibration, "certificate", "laboratory", "valid_from", "valid_until")
    units = [(unit, translated(unit_sign(unit))) for unit in kind.calibration_units]
    paper["unit"] = forms.ChoiceField(label=_("Unit"), choices=units, initial=units[0][0])
    paper["points"] = PointsField(
        label=_("Points"),
        widget=forms.Textarea({"rows": 4, "spellcheck": "false"}),
        help_text=_(
            "On each line: the indication, the correction that is added to it, and the expanded "
            "uncertainty (k = 2)."
        ),
    )
    return Part(translated(kind.label), True, fields, record, {"code": code}, _("Calibration"), paper)


def pack_sizes(trade: Trade, country: Country) -> Iterator[Part]:
    for product in trade.bottled:
        yield _pack_size(product, trade.products[product], country)


def _pack_size(product: str, name: Any, country: Country) -> Part:
    def record(actor: Actor, site: str, typed: Typed) -> None:
        if not Product.objects.filter(code=product).exists():
            message = gettext("This is for the product %(code)s. Add that, or take the tick off.")
            raise Refused(Fault("", message % {"code": product}))
        if not _CENTILITRES.fullmatch(typed["size"]):
            raise Refused(Fault("size", gettext("Type a number of centilitres, such as 70.")))
        create_pack_size(
            actor=actor,
            site=site,
            code=f"{product}-{typed['bottles']}X{typed['size']}",
            name=f"{name}, {typed['bottles']} × {typed['size']} cl",
            product=product,
            bottles=typed["bottles"],
            size=f"{Decimal(typed['size']).scaleb(-2).normalize():f}",
            strength=typed["strength"],
        )

    fields: dict[str, forms.Field] = {
        "bottles": forms.IntegerField(label=_("Bottles in a case")),
        "size": NumberField(label=_("Bottle (cl)")),
        "strength": NumberField(label=_("Strength on the label (% vol)")),
    }
    initial = {"bottles": _BOTTLES_IN_A_CASE, "size": country.bottle}
    return Part(_("%(product)s in cases") % {"product": name}, True, fields, record, initial)


def users() -> Iterator[Part]:
    def record(actor: Actor, site: str, typed: Typed) -> None:
        create_user(actor=actor, sites=[site], **typed)

    for number in range(1 + _SPARE):
        fields = model_fields(User, "username", "full_name", "role")
        fields["username"].widget.attrs.update(autocomplete="off", autocapitalize="none")
        fields["password"] = password_field(_("Password"), help_text=_("At least 10 characters."))
        # A fault elsewhere on so long a page must not cost it.
        fields["password"].widget.render_value = True
        title = _("Another user") if number else _("Warehouse hand")
        yield Part(title, not number, fields, record, {"role": Role.OPERATOR.value})


def _given(typed: Typed, name: str) -> dict[str, str]:
    return {name: typed[name]} if typed[name] else {}
