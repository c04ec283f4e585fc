from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from measurements.recalculation import runs, schedules, scopes
from measurements.recalculation.models import Run, Schedule, Scope
from measurements.sites.forms import SiteRegisterForm, site_field
from measurements.sites.lists import visible_sites
from measurements.sites.uses import methods_of
from measurements.text import CODE_LENGTH
from measurements.web.cells import link_to
from measurements.web.forms import ServiceForm, model_fields, offer_only, reason_field


def _add_scope(form: ServiceForm, shown: Scope | None = None) -> None:
    # Typed codes, not lists to choose from: a site may have tens of thousands of casks.
    codes = {
        name: forms.CharField(label=label, max_length=CODE_LENGTH, required=False)
        for name, label in (
            ("instrument", _("Instrument's code")),
            ("vessel", _("Vessel's code")),
            ("product", _("Product's code")),
        )
    }
    fields = model_fields(Run, "day_from", "day_to", "method") | codes
    used = [method.name for method in methods_of(*visible_sites(form.actor))]
    offer_only(fields["method"], [*used, shown.method if shown else ""])
    form.add_group(_("Only some gaugings (leave empty for all)"), fields)
    if shown is not None:
        form.initial.update({name: str(getattr(shown, name) or "") for name in fields})


class RunForm(ServiceForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields.update(site=site_field(self.actor), reason=reason_field(), **model_fields(Run, "apply"))
        _add_scope(self)

    def save(self) -> str:
        details = self.values("site", "reason", "apply", *scopes.FIELDS)
        return link_to(runs.start_run(actor=self.actor, **details)).url


class ScheduleForm(SiteRegisterForm):
    model = Schedule
    changeable = ("cron", "apply")

    def extend(self) -> None:
        _add_scope(self, self.row)

    def save(self) -> Schedule:
        details = self.details() | self.values(*scopes.FIELDS)
        if self.row is None:
            return schedules.create_schedule(actor=self.actor, **details)
        return schedules.change_schedule(actor=self.actor, schedule=self.row, **details)
