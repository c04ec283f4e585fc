"""Forms that only read what was typed. A service judges it, and its faults are shown beside their fields."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from calculations.declarations import Property
from measurements.access import Actor
from measurements.language import translated, translated_choices
from measurements.ledger.models import Entry
from measurements.refusals import Refused
from measurements.text import PROSE_LENGTH
from measurements.web.cells import unit_sign

_SPACED_THOUSANDS = re.compile(r"[+-]?[0-9]{1,3}(\s[0-9]{3})+([.,][0-9]+)?")
_COMMA_AND_THREE_DIGITS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
AMOUNT_UNITS = frozenset({"L", "hL", "m3", "kg", "mm", "cm", "m/s", "at"})
"""Units in which both a thousand and one are likely figures."""


def typed_number(text: str, *, may_be_thousands: bool) -> str:
    """A figure typed with a comma or a point, as a decimal string with the same digits."""
    text = text.strip().replace("−", "-")
    if may_be_thousands and _COMMA_AND_THREE_DIGITS.fullmatch(text):
        raise forms.ValidationError(
            _("%(text)s could be %(whole)s or %(fraction)s. Type the one that you mean.")
            % {"text": text, "whole": text.replace(",", ""), "fraction": text.replace(",", ".")}
        )
    if _SPACED_THOUSANDS.fullmatch(text):
        text = "".join(text.split())
    return text.replace(",", ".") if text.count(",") == 1 and "." not in text else text


class NumberField(forms.CharField):
    """Gives text, not a number: the digits are evidence, and the engine says what is out of range."""

    def __init__(self, *, unit: str = "", signed: bool = False, **kwargs: Any) -> None:
        # A phone's number pad has no minus sign.
        attributes = {"inputmode": "text" if signed else "decimal", "autocomplete": "off"}
        super().__init__(max_length=40, widget=forms.TextInput(attributes), **kwargs)
        self.may_be_thousands = unit in AMOUNT_UNITS

    def to_python(self, value: Any) -> str:
        return typed_number(super().to_python(value) or "", may_be_thousands=self.may_be_thousands)


class LinesField(forms.CharField):
    """A few figures a line, as they are typed, or pasted from the columns of a spreadsheet."""

    widget = forms.Textarea({"rows": 12, "spellcheck": "false"})
    widths: Sequence[int]
    """How many a line may hold."""
    wrong_line: Any

    def clean(self, value: Any) -> list[list[str]]:
        rows = []
        for number, line in enumerate(super().clean(value).splitlines(), 1):
            cells = line.replace(";", "\t").split("\t") if "\t" in line or ";" in line else line.split()
            # A selection in a spreadsheet often takes in empty rows and columns.
            cells = [cell for cell in cells if cell.strip()]
            if len(cells) in self.widths:
                rows.append([typed_number(cell, may_be_thousands=True) for cell in cells])
            elif cells:
                raise forms.ValidationError(self.wrong_line % {"number": number})
        return rows


class DayField(forms.DateField):
    widget = forms.DateInput({"type": "date"}, format="%Y-%m-%d")
    input_formats = ("%Y-%m-%d",)


class ProseField(forms.CharField):
    widget = forms.Textarea({"rows": 2})

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_length=PROSE_LENGTH, **kwargs)

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


def reason_field() -> ProseField:
    return ProseField(label=_("Reason"), help_text=_("It goes on the record, with your name."))


def property_field(declared: Property, *, required: bool | None = None) -> forms.Field:
    label, unit, help_text = map(translated, (declared.label, unit_sign(declared.unit), declared.help))
    label = f"{label} ({unit})" if unit else label
    required = declared.required if required is None else required
    if declared.choices:
        default = declared.choices.get(declared.default or "")
        blank = _("Default: %(value)s") % {"value": translated(default)} if default else "—"
        choices = [("", blank), *translated_choices(declared.choices).items()]
        return forms.ChoiceField(label=label, choices=choices, required=required, help_text=help_text)
    signed = declared.minimum is None or declared.minimum.startswith("-")
    field = NumberField(
        label=label, required=required, help_text=help_text, unit=declared.unit, signed=signed
    )
    field.widget.attrs["placeholder"] = declared.default or ""
    return field


@dataclass(frozen=True)
class Group:
    """Fields under one heading."""

    title: Any
    names: Sequence[str]
    when: str = ""
    """`field=value`: the group concerns only that choice, and is hidden for the others."""
    template: str = "web/group.html"


class ServiceForm(forms.Form):
    """`save` calls a service, and gives what to show next: a row, an `Outcome`, an address or a response."""

    required_css_class = "a-required"

    def __init__(self, data: Any = None, files: Any = None, *, actor: Actor) -> None:
        super().__init__(data, files, label_suffix="")
        self.actor = actor
        self.groups: list[Group] = []
        self.places: dict[str, str] = {}
        """The field that shows a service's fault, by the fault's path, where their names differ."""

    def save(self) -> Any:
        raise NotImplementedError

    def add_group(self, title: Any, fields: Mapping[str, forms.Field], **options: str) -> None:
        self.fields.update(fields)
        if fields:
            self.groups.append(Group(translated(title), list(fields), **options))

    def add_properties(
        self, title: Any, prefix: str, declared: Iterable[Property], given: Mapping[str, str], when: str = ""
    ) -> None:
        # Only the service knows whether a group that may be hidden applies.
        fields = {
            f"{prefix}-{each.name}": property_field(each, required=False if when else None)
            for each in declared
        }
        self.add_group(title, fields, when=when)
        self.initial.update({f"{prefix}-{name}": value for name, value in given.items()})

    def properties(self, prefix: str, path: str = "properties") -> dict[str, str]:
        """What was typed into the fields that `add_properties` made."""
        names = {
            name.removeprefix(f"{prefix}-"): name for name in self.fields if name.startswith(f"{prefix}-")
        }
        self.places.update({f"{path}.{short}": name for short, name in names.items()})
        return {short: self.cleaned_data[name] for short, name in names.items() if self.cleaned_data[name]}

    def values(self, *names: str) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in names if name in self.cleaned_data}

    def show(self, refusal: Refused) -> None:
        for fault in refusal.faults:
            name = self.places.get(fault.field, fault.field.partition("[")[0])
            shown = name in self.fields and not self.fields[name].widget.is_hidden
            self.add_error(name if shown else None, translated(fault.message))

    def layout(self) -> list[tuple[Group, list[forms.BoundField]]]:
        """The groups in order. Fields that are in none come first."""
        grouped = {name for group in self.groups for name in group.names}
        loose = Group("", [field.name for field in self.visible_fields() if field.name not in grouped])
        return [
            (group, [self[name] for name in group.names]) for group in (loose, *self.groups) if group.names
        ]


def offer_only(field: Any, values: Iterable[str]) -> None:
    """Shorten a list of choices. The field still takes the others, from an old link or a program."""
    kept = {"", *values}
    field.widget.choices = [choice for choice in field.widget.choices if choice[0] in kept]


def model_fields(model: Any, *names: str) -> dict[str, forms.Field]:
    """Form fields with the labels, choices and limits of a model's own."""

    def make(field: Any) -> forms.Field:
        if field.get_internal_type() == "DateField":
            return field.formfield(form_class=DayField)  # type: ignore[no-any-return]
        if field.get_internal_type() == "TextField":
            return ProseField(label=field.formfield().label, required=not field.blank)
        if field.choices:
            choices = field.get_choices(field.blank or not field.has_default(), [("", "—")])
            return field.formfield(choices=choices)  # type: ignore[no-any-return]
        return field.formfield()  # type: ignore[no-any-return]

    return {name: make(model._meta.get_field(name)) for name in names}


class RegisterForm(ServiceForm):
    """Adds a register, or changes `row`. What is `fixed` is asked only when adding."""

    model: Any
    fixed: Sequence[str] = ("code",)
    changeable: Sequence[str] = ()

    def __init__(self, *args: Any, row: Any = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.row = row
        if row is None:
            self.fields.update(model_fields(self.model, *self.fixed))
        self.fields.update(model_fields(self.model, *self.changeable))
        self.extend()
        if row is not None:
            closing = [name for name in ("retired_on",) if hasattr(row, name)]
            self.add_group("", {**model_fields(self.model, *closing), "reason": reason_field()})
            self.initial.update({name: getattr(row, name) for name in (*self.changeable, *closing)})
            entries = Entry.objects.filter(kind=row.ledger_kind, record_id=row.pk)
            self.initial["seen"] = entries.order_by("index").values_list("index", flat=True).last()
            self.fields["seen"] = forms.IntegerField(widget=forms.HiddenInput, required=False)

    def clean(self) -> None:
        """The form sends every field, so one that was opened before another change would undo that."""
        if self.cleaned_data.get("seen") not in (None, self.initial.get("seen")):
            raise forms.ValidationError(_("Somebody changed this after you opened it. Open it again."))

    def extend(self) -> None:
        """Add the fields that are not the model's own."""

    def details(self) -> dict[str, Any]:
        return self.values(*self.fixed, *self.changeable, "retired_on", "reason")


class ReasonForm(ServiceForm):
    """Asks why, then calls `act` with the reason."""

    def __init__(self, *args: Any, act: Any, required: bool = True, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.act = act
        self.fields["reason"] = reason_field()
        self.fields["reason"].required = required

    def save(self) -> Any:
        return self.act(actor=self.actor, reason=self.cleaned_data["reason"])
