from operator import itemgetter
from typing import Any

from django.contrib import admin
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty, require
from measurements.sheets.forms.options import ProfileForm
from measurements.sheets.lists import ImportListing, ProfileListing
from measurements.sheets.models import ImportProfile, Kind
from measurements.sheets.options import LABELS
from measurements.web.listing import Column, Table
from measurements.web.pages import bound
from measurements.web.record_admin import Facts, RegisterAdmin
from measurements.web.site import Section, actor_of


@admin.register(ImportProfile)
class ProfileAdmin(RegisterAdmin):
    listing = ProfileListing
    menu = (Section.REGISTERS, 70, "conversion_path")
    duty = Duty.GAUGE
    form_class = ProfileForm

    def facts(self, row: ImportProfile) -> Facts:
        return [*super().facts(row), *((LABELS[name], value) for name, value in row.settings.items())]

    def record_context(self, request: HttpRequest, row: ImportProfile) -> dict[str, Any]:
        mapping = [Column(_("Heading"), itemgetter(0)), Column(_("Read as"), lambda p: p[1] or _("Ignored"))]
        fixed = [Column(_("Column"), itemgetter(0)), Column(_("Value"), itemgetter(1))]
        return {
            "tables": [Table(_("Columns"), mapping, row.columns), Table(_("Fixed values"), fixed, row.fixed)]
        }

    def add_page(self, request: HttpRequest) -> HttpResponse:
        actor = actor_of(request)
        require(actor, self.duty)
        if not (pk := request.GET.get("sample")):
            lead = _("To start from a file's own headings, import that file and choose “Save as a profile”.")
            return self.adding(request, bound(request, ProfileForm), lead=lead)
        if not (pk.isascii() and pk.isdigit() and len(pk) < 18):
            raise Http404
        sample = get_object_or_404(ImportListing.visible(actor), pk=pk, kind=Kind.GAUGINGS)
        return self.adding(request, bound(request, ProfileForm, sample=sample))
