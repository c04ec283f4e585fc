"""The set-up page's forms. All that is ticked is recorded together, or nothing is."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from django import forms
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _

from measurements.home.setting_up import parts
from measurements.home.setting_up.parts import Part
from measurements.home.setting_up.presets import COUNTRIES, TRADES, Country, Trade
from measurements.ledger.appending import logged
from measurements.refusals import Fault, Refused, refuse_any
from measurements.sites.forms import methods_field, time_zone_field
from measurements.sites.models import Site
from measurements.sites.services import create_site
from measurements.web.forms import ServiceForm, model_fields

_OF_THE_SITE = ("name", "excise_number", "time_zone", "rules", "methods")
_LONGEST_MADE_CODE = 12


class PresetForm(ServiceForm):
    country = forms.ChoiceField(
        label=_("Country"), choices=[("", "—"), *((code, each.label) for code, each in COUNTRIES.items())]
    )
    trade = forms.ChoiceField(
        label=_("Trade"), choices=[("", "—"), *((code, each.label) for code, each in TRADES.items())]
    )


@dataclass(frozen=True)
class ShownPart:
    tick: forms.BoundField
    fields: list[forms.BoundField]
    paper: Any
    paper_fields: list[forms.BoundField]
    paper_is_open: bool


class SetUpForm(ServiceForm):
    def __init__(self, *args: Any, country: Country, trade: Trade, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.parts: dict[str, Part] = {}
        self._add_site(country, trade)
        self._add_parts(_("Products"), "product", parts.products(trade))
        self._add_parts(_("Vats and tanks"), "vat", parts.vats(trade))
        self._add_parts(_("Instruments"), "instrument", parts.instruments(trade))
        self._add_parts(_("Pack sizes"), "pack", parts.pack_sizes(trade, country))
        self._add_parts(_("Users"), "user", parts.users())

    def _add_site(self, country: Country, trade: Trade) -> None:
        fields = model_fields(Site, "name", "code", "excise_number", "time_zone", "rules")
        fields["code"].required = False
        fields["code"].help_text = _("A short name that never changes. By default, the name's first word.")
        self.add_group(_("Site"), {**fields, "time_zone": time_zone_field()})
        self.add_group("", {"methods": methods_field()}, template="home/methods.html")
        self.initial.update(time_zone=country.time_zone, rules=country.rules, methods=list(trade.methods))

    def _add_parts(self, title: Any, name: str, offered: Iterable[Part]) -> None:
        ticks: dict[str, forms.Field] = {}
        for number, part in enumerate(offered):
            prefix = f"{name}{number}"
            self.parts[prefix] = part
            ticks[prefix] = forms.BooleanField(label=part.title, required=False, initial=part.ticked)
            wanted = self.data.get(prefix) if self.is_bound else True
            for fields, asked in (
                (part.fields, wanted),
                (part.paper_fields, wanted and self._has_paper(prefix)),
            ):
                for short, field in fields.items():
                    field.required = field.required and bool(asked)
                    self.fields[f"{prefix}-{short}"] = field
            self.initial.update({f"{prefix}-{short}": value for short, value in part.initial.items()})
        self.add_group(title, ticks, template="home/parts.html")

    def _has_paper(self, prefix: str) -> bool:
        """Choices come already made, so they do not show that somebody began to fill it in."""
        typed = (
            n for n, f in self.parts[prefix].paper_fields.items() if not isinstance(f, forms.ChoiceField)
        )
        return any(self.data.get(f"{prefix}-{short}", "").strip() for short in typed)

    use_required_attribute = False
    """A browser would ask for the hidden fields of what is not ticked."""

    def layout(self) -> list[tuple[Any, list[Any]]]:
        return [
            (group, [self._shown(name) if name in self.parts else self[name] for name in group.names])
            for group in self.groups
        ]

    def _shown(self, prefix: str) -> ShownPart:
        part = self.parts[prefix]
        own, paper = (
            [field for short in names if not (field := self[f"{prefix}-{short}"]).is_hidden]
            for names in (part.fields, part.paper_fields)
        )
        return ShownPart(self[prefix], own, part.paper, paper, self._has_paper(prefix))

    def clean(self) -> None:
        """What is not ticked is out of sight, so nothing in it can be mended."""
        for name in list(self.errors):
            if (prefix := name.partition("-")[0]) in self.parts and not self.cleaned_data[prefix]:
                del self.errors[name]

    def save(self) -> Site:
        code = self.cleaned_data["code"] or _code_for(self.cleaned_data["name"])
        with logged():
            site = create_site(actor=self.actor, code=code, strict=True, **self.values(*_OF_THE_SITE))
            refuse_any(list(self._record_parts(site)))
        return site

    def _record_parts(self, site: Site) -> Iterator[Fault]:
        for prefix, part in self.parts.items():
            if not self.cleaned_data[prefix]:
                continue
            typed = {
                short: self.cleaned_data[f"{prefix}-{short}"] for short in part.fields | part.paper_fields
            }
            try:
                part.record(self.actor, site.code, typed)
            except Refused as refusal:
                for fault in refusal.faults:
                    short = fault.field.removeprefix("properties.").partition("[")[0]
                    yield Fault(f"{prefix}-{short}" if short in typed else prefix, fault.message)


def _code_for(name: str) -> str:
    words = [word for word in re.split("[-_]", slugify(name)) if word not in ("", "the")]
    return words[0][:_LONGEST_MADE_CODE].upper() if words else "SITE"
