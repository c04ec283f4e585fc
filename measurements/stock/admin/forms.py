from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from measurements.parties.models import Party
from measurements.sites.forms import SiteRegisterForm, site_field
from measurements.stock import allowances, labels, pack_sizes
from measurements.stock.bookkeeping.allowances import QUARTER, THROUGHPUT
from measurements.stock.checklist import checklist
from measurements.stock.closing import close_period
from measurements.stock.models import Allowance, Closing, PackSize
from measurements.stock.reports.account import Account, account
from measurements.stock.reports.trace import Trace, trace
from measurements.text import CODE_LENGTH, NAME_LENGTH
from measurements.vessels.models import Product
from measurements.web.forms import DayField, NumberField, ServiceForm, model_fields

_SUGGESTED = 500


def product_field(blank: Any) -> forms.ChoiceField:
    products = [
        (product.code, f"{product.code} · {product.name}") for product in Product.objects.order_by("code")
    ]
    return forms.ChoiceField(label=_("Product"), choices=[("", blank), *products], required=False)


def duty_status_field(blank: Any) -> forms.ChoiceField:
    choices = [("", blank), *labels.DUTY_STATUSES.items()]
    return forms.ChoiceField(label=_("Duty status"), choices=choices, required=False)


class SuggestingInput(forms.TextInput):
    """Suggests the codes of these rows of a register, and takes any text."""

    def __init__(self, rows: QuerySet[Any]) -> None:
        super().__init__({"autocomplete": "off"})
        self.rows = rows

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        listed = self.rows.order_by("code").values_list("code", "name")[:_SUGGESTED]
        field = super().render(name, value, {**(attrs or {}), "list": f"{name}-choices"}, renderer)
        options = format_html_join("", '<option value="{}">{}</option>', listed)
        return format_html('{}<datalist id="{}-choices">{}</datalist>', field, name, options)


def party_field(label: Any) -> forms.CharField:
    widget = SuggestingInput(Party.objects.filter(retired_on=None))
    return forms.CharField(label=label, max_length=NAME_LENGTH, required=False, widget=widget)


class AccountForm(ServiceForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields.update(
            site=site_field(self.actor),
            first_day=DayField(label=_("From"), required=False),
            last_day=DayField(label=_("To"), required=False),
            product=product_field(_("All")),
            duty_status=duty_status_field(_("All")),
            vessel=forms.CharField(label=_("Vessel"), max_length=CODE_LENGTH, required=False),
            owner=party_field(_("Owner")),
        )

    def save(self) -> Account:
        return account(actor=self.actor, **self.cleaned_data)


class TraceForm(ServiceForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        codes = {
            "vessel": _("Back from a vessel"),
            "lot": _("Forward from a lot"),
            "movement": _("From a movement"),
        }
        self.fields.update(
            site=site_field(self.actor),
            **{
                name: forms.CharField(label=label, max_length=CODE_LENGTH, required=False)
                for name, label in codes.items()
            },
            day=DayField(label=_("The vessel as it stood on"), required=False),
        )

    def save(self) -> Trace:
        return trace(actor=self.actor, **self.cleaned_data)


class PeriodForm(ServiceForm):
    """Asks which period is to be closed, and gives its checklist."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields.update(site=site_field(self.actor), **model_fields(Closing, "first_day", "last_day"))
        self.fields["first_day"].required = False
        self.fields["first_day"].help_text = _("By default, the day after the last closed period.")

    def save(self) -> Any:
        return checklist(actor=self.actor, **self.cleaned_data)


class ClosingForm(PeriodForm):
    """Its period is hidden, so that what is closed is what the page showed."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in self.fields.values():
            field.widget = forms.HiddenInput()
        self.fields.update(model_fields(Closing, "note"))

    def save(self) -> Any:
        return close_period(actor=self.actor, **self.cleaned_data)


class AllowanceForm(SiteRegisterForm):
    model = Allowance
    changeable = ("name", "basis", "rate", "valid_from")
    conditions = ("vessel_kind", "material", "up_to")

    def extend(self) -> None:
        self.fields["rate"] = NumberField(label=self.fields["rate"].label)
        self.add_group("", model_fields(Allowance, "on"), when=f"basis={THROUGHPUT}")
        conditions = {"product": product_field(_("Any")), **model_fields(Allowance, *self.conditions)}
        conditions["up_to"] = NumberField(label=conditions["up_to"].label, unit="L", required=False)
        self.add_group(_("Only for"), conditions)
        self.add_group(_("Pooled"), model_fields(Allowance, "store", "settled"))
        self.fields["store"].help_text = Allowance._meta.get_field("store").help_text
        if self.row is not None:
            self.initial.update(
                {name: getattr(self.row, name) for name in ("on", "store", "settled", *self.conditions)}
            )
            self.initial["product"] = self.row.product.code if self.row.product else ""

    def save(self) -> Allowance:
        details = {**self.details(), **self.values("product", "store", *self.conditions)}
        details["settled"] = self.cleaned_data["settled"] or QUARTER
        details["on"] = self.cleaned_data["on"] if details["basis"] == THROUGHPUT else ""
        if self.row is None:
            return allowances.create_allowance(actor=self.actor, **details)
        return allowances.change_allowance(actor=self.actor, allowance=self.row, **details)


class PackSizeForm(SiteRegisterForm):
    model = PackSize
    changeable = ("name", "bottles", "size", "strength")

    def extend(self) -> None:
        for name in ("size", "strength"):
            self.fields[name] = NumberField(label=self.fields[name].label)
        self.fields["product"] = product_field(_("Any"))
        self.initial["product"] = self.row.product.code if self.row and self.row.product else ""

    def save(self) -> PackSize:
        details = {**self.details(), **self.values("product")}
        if self.row is None:
            return pack_sizes.create_pack_size(actor=self.actor, **details)
        return pack_sizes.change_pack_size(actor=self.actor, pack=self.row, **details)
