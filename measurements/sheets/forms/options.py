from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from measurements.sheets import profiles
from measurements.sheets.importing import services
from measurements.sheets.importing.registers import FIELDS
from measurements.sheets.models import Import, ImportProfile, Kind
from measurements.sheets.options import CHOICES, LABELS, MOST_PAIRS, SETTINGS, Options
from measurements.sheets.reading.gauging_fields import vocabulary
from measurements.sheets.reading.profiles import Profile
from measurements.sites.forms import SiteRegisterForm
from measurements.text import NAME_LENGTH
from measurements.web.cells import link_to
from measurements.web.forms import Group, ServiceForm

IGNORE = "ignore"

_SPARE_ROWS = 3
_OFTEN_FIXED: dict[str, tuple[str, ...]] = {
    Kind.GAUGINGS: ("taken_at", "vessel", "product", "purpose"),
    Kind.VESSELS: ("kind", "material"),
    Kind.INSTRUMENTS: ("kind",),
    Kind.STOCK: ("product", "owner", "duty_status"),
}
_EXAMPLES = {
    "as_of": "2026-03-01",
    "encoding": "cp1250",
    "time_zone": "UTC, +01:00",
    "unit": "degC",
    "rows": "Rep=Mean",
}
_CHOICE_LABELS = {
    "point": _("Point: 1,250.5"),
    "day-first": _("Day first: 31/03/2026"),
    "month-first": _("Month first: 03/31/2026"),
    "year-first": _("Year first: 26-03-31"),
    "first": _("The first, before the clocks went back"),
    "second": _("The second, after they went back"),
    "apparent": _("An alcoholometer's reading"),
    "true": _("The true strength at 20 °C"),
    "us": _("The US gallon, 3.785 L"),
    "imperial": _("The imperial gallon, 4.546 L"),
}


def _setting_field(name: str) -> forms.Field:
    if name in CHOICES:
        labels = (
            {**_CHOICE_LABELS, "comma": _("Comma: 1.250,5")} if name == "decimal_mark" else _CHOICE_LABELS
        )
        choices = [("", _("As the file shows")), *((each, labels.get(each, each)) for each in CHOICES[name])]
        return forms.ChoiceField(label=LABELS[name], choices=choices, required=False)
    example = _("For example: %(example)s") % {"example": _EXAMPLES[name]} if name in _EXAMPLES else ""
    return forms.CharField(label=LABELS[name], max_length=NAME_LENGTH, required=False, help_text=example)


def _our_headings(kind: str) -> Iterator[str]:
    for field in vocabulary(Profile()).fields if kind == Kind.GAUGINGS else FIELDS.get(kind, ()):
        yield from [f"{field.name} [{unit}]" for unit in field.units] or [field.name]
        if field.reading:
            yield f"{field.name}_instrument"


class OptionsForm(ServiceForm):
    """Fields for the options of one kind of file."""

    def add_options(self, kind: str, options: Options, understood: Mapping[str, Any]) -> None:
        """`understood` is of a file at hand: its headings are offered, and what is unsettled is first."""
        self._settings = SETTINGS[kind]
        self._counts: dict[str, int] = {}
        self.suggestions = [IGNORE, *_our_headings(kind)]
        unsettled = understood.get("unsettled", ())
        self.initial.update({name: options.get(name, "") for name in self._settings})
        self.add_group(_("To settle"), {n: _setting_field(n) for n in self._settings if n in unsettled})
        found = {
            each["heading"]: each["meaning"] for each in understood.get("columns", ()) if each["heading"]
        }
        mapped = {theirs: ours or IGNORE for theirs, ours in options.get("columns", {}).items()}
        self._add_pairs("columns", _("Columns"), dict.fromkeys(found, "") | mapped, found)
        usual = dict.fromkeys(_OFTEN_FIXED.get(kind, ()), "")
        self._add_pairs("fixed", _("Fixed values"), usual | options.get("fixed", {}), {})
        self.add_group(_("The file"), {n: _setting_field(n) for n in self._settings if n not in unsettled})

    def _add_pairs(self, name: str, title: Any, pairs: Mapping[str, str], hints: Mapping[str, str]) -> None:
        sent = sum(f"{name}-{row}-key" in self.data for row in range(MOST_PAIRS))
        spare = _SPARE_ROWS if pairs else 3 * _SPARE_ROWS
        self._counts[name] = count = min(max(len(pairs) + spare, sent), MOST_PAIRS)
        rows = [*pairs.items(), *[("", "")] * count][:count]
        labels = (_("Heading"), _("Read it as")) if name == "columns" else (_("Column"), _("Value"))
        fields = {}
        for row, (key, value) in enumerate(rows):
            for part, label, initial in zip(
                ("key", "value"), labels, (key[:NAME_LENGTH], value), strict=True
            ):
                attributes: dict[str, Any] = {"aria-label": label, "autocomplete": "off"}
                if (name, part) in (("columns", "value"), ("fixed", "key")):
                    attributes |= {"list": "our-headings", "placeholder": hints.get(key, "")}
                fields[f"{name}-{row}-{part}"] = forms.CharField(
                    label=label,
                    max_length=NAME_LENGTH,
                    required=False,
                    initial=initial,
                    widget=forms.TextInput(attributes),
                )
        self.fields.update(fields)
        self.groups.append(Group(title, list(fields), template=f"sheets/{name}.html"))

    def _pairs(self, name: str) -> Iterable[tuple[str, str]]:
        for row in range(self._counts[name]):
            key, value = (self.cleaned_data[f"{name}-{row}-{part}"] for part in ("key", "value"))
            if key and value:
                yield key, "" if name == "columns" and value.casefold() == IGNORE else value

    def options(self) -> dict[str, Any]:
        return {**self.values(*self._settings), **{name: dict(self._pairs(name)) for name in self._counts}}


class CheckAgainForm(OptionsForm):
    def __init__(self, *args: Any, job: Import, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.job = job
        self.add_options(job.kind, job.options, job.understood)
        titles = {"columns": _("Columns"), "fixed": _("Fixed values")}
        self.wanted = [titles.get(name, _("To settle")) for name in job.understood.get("unsettled", ())]
        """The titles of the groups that the refusals point to."""

    def save(self) -> str:
        job = services.check_again(actor=self.actor, job=self.job, options=self.options())
        return link_to(services.carry_on(job)).url


class ProfileForm(OptionsForm, SiteRegisterForm):
    """With a `sample`, it starts from that import's headings and options."""

    model = ImportProfile
    changeable: Sequence[str] = ("name",)

    def __init__(self, *args: Any, sample: Import | None = None, **kwargs: Any) -> None:
        self.sample = sample
        super().__init__(*args, **kwargs)

    def extend(self) -> None:
        if self.sample is not None:
            self.initial["site"] = self.sample.site.code
            self.add_options(Kind.GAUGINGS, self.sample.options, self.sample.understood)
        else:
            self.add_options(Kind.GAUGINGS, self.row.options if self.row else {}, {})

    def save(self) -> ImportProfile:
        details = {**self.details(), "options": self.options()}
        if self.row is None:
            return profiles.create_profile(actor=self.actor, **details)
        return profiles.change_profile(actor=self.actor, profile=self.row, **details)
