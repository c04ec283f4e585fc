from django import forms
from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from measurements.parties import services
from measurements.parties.lists import PartyListing
from measurements.parties.models import Party
from measurements.web.forms import RegisterForm
from measurements.web.record_admin import SharedRegisterAdmin
from measurements.web.site import Section


class PartyForm(RegisterForm):
    model = Party
    changeable = ("name", "tax_number", "excise_number", "address")

    def extend(self) -> None:
        if self.actor.site_codes is None:
            self.fields["aliases"] = forms.CharField(
                label=_("Also recorded as"),
                help_text=_(
                    "How earlier movements spell this party, one on each line. They are then its own."
                ),
                widget=forms.Textarea({"rows": 2}),
                required=False,
            )
            self.initial["aliases"] = "\n".join(self.row.aliases if self.row else ())

    def save(self) -> Party:
        lines = self.cleaned_data.get("aliases", "").splitlines()
        details = {**self.details(), "aliases": list(dict.fromkeys(filter(None, map(str.strip, lines))))}
        if self.row is None:
            return services.create_party(actor=self.actor, **details)
        return services.change_party(actor=self.actor, party=self.row, **details)


@admin.register(Party)
class PartyAdmin(SharedRegisterAdmin):
    listing = PartyListing
    menu = (Section.REGISTERS, 55, "handshake")
    form_class = PartyForm

    def title_of(self, row: Party) -> str:
        return row.name if row.name == row.code else f"{row.name} ({row.code})"
