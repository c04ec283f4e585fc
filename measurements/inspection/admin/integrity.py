"""Checkpoints, the public key and verifications."""

from collections.abc import Callable, Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty
from measurements.inspection import watching
from measurements.inspection.admin.vouchers import services_tables, voucher_file, vouchers_tables
from measurements.inspection.lists import CheckpointListing, VerificationListing
from measurements.inspection.models import Verification
from measurements.ledger import notes
from measurements.ledger.checkpoints import PUBLIC_KEYS_FILE, keyring, public_keys_text
from measurements.ledger.models import Checkpoint
from measurements.refusals import Fault, Refused
from measurements.web.cells import Badge, admin_url, link_to
from measurements.web.downloads import download
from measurements.web.forms import ServiceForm
from measurements.web.listing import Column, Table, plain
from measurements.web.pages import page
from measurements.web.record_admin import Action, RecordAdmin
from measurements.web.site import Section, actor_of

_TEXT = "text/plain; charset=utf-8"
_FINDINGS = (Column(_("Problem"), lambda finding: Badge(finding.problem, "bad")), plain(_("What"), "message"))


class SigningForm(ServiceForm):
    def save(self) -> str:
        return link_to(watching.request_checkpoint(actor=self.actor)).url


class VerificationForm(ServiceForm):
    file = forms.FileField(label=_("A checkpoint that you kept"), required=False)
    checkpoint = forms.CharField(
        label=_("Or paste it here"),
        required=False,
        max_length=notes.LONGEST_NOTE,
        widget=forms.Textarea({"rows": 6, "spellcheck": "false"}),
        help_text=_("Without one, the ledger is held against the checkpoints on this server only."),
    )

    def save(self) -> str:
        note = self.cleaned_data["checkpoint"]
        if file := self.cleaned_data["file"]:
            if note:
                raise Refused(Fault("file", gettext("Choose a file or paste a checkpoint, not both.")))
            note = file.read(notes.LONGEST_NOTE + 1).decode(errors="replace")
            self.places["checkpoint"] = "file"
        return link_to(watching.request_verification(actor=self.actor, checkpoint=note)).url


@admin.register(Checkpoint)
class CheckpointAdmin(RecordAdmin):
    listing = CheckpointListing
    menu = (Section.INSPECTION, 50, "key")
    duty = Duty.INSPECT
    form_class = SigningForm
    list_template = "inspection/checkpoints.html"

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {
            **super().routes(),
            "download": ("<int:pk>/download/", self.note_file),
            "keys": ("public-keys/", self.keys_file),
        }

    def list_buttons(self, request: HttpRequest) -> Iterable[Action]:
        yield Action(_("Public key"), admin_url(Checkpoint, "keys"))
        yield Action(_("Sign one now"), admin_url(Checkpoint, "add"), self.duty, primary=True)

    def list_page(self, request: HttpRequest) -> HttpResponseBase:
        response = super().list_page(request)
        if context := getattr(response, "context_data", None):
            context["failure"] = watching.signing_failure()
            context["services"] = services_tables()
        return response

    def _add_title(self) -> str:
        return gettext("Sign a checkpoint")

    def adding(self, request: HttpRequest, form: ServiceForm, **context: Any) -> HttpResponse:
        lead = _("It covers everything that is on the ledger now. You can then save it and take it away.")
        return super().adding(request, form, lead=lead, submit=_("Sign"))

    def record_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        checkpoint = self.row(request, pk)
        return page(
            request,
            "inspection/checkpoint.html",
            _("Checkpoint of %(size)d entries") % {"size": checkpoint.size},
            row=checkpoint,
            back=self._list_link(),
            facts=self.facts(checkpoint),
            tables=vouchers_tables(checkpoint),
            lead=_("Keep it away from this server. With it, any later change to these entries will show."),
            actions=[
                Action(_("Public key"), admin_url(Checkpoint, "keys")),
                Action(_("Save it"), admin_url(Checkpoint, "download", pk), primary=True),
            ],
        )

    def note_file(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        checkpoint = self.row(request, pk)
        if "voucher" in request.GET:
            return voucher_file(checkpoint, request.GET["voucher"])
        return download(f"checkpoint-{checkpoint.size}.txt", [checkpoint.note.encode()], _TEXT)

    def keys_file(self, request: HttpRequest) -> HttpResponseBase:
        return download(PUBLIC_KEYS_FILE, [public_keys_text(keyring()).encode()], _TEXT)


@admin.register(Verification)
class VerificationAdmin(RecordAdmin):
    listing = VerificationListing
    menu = (Section.INSPECTION, 40, "verified_user")
    duty = Duty.INSPECT
    form_class = VerificationForm

    def list_buttons(self, request: HttpRequest) -> Iterable[Action]:
        yield Action(_("Verify now"), admin_url(Verification, "add"), self.duty, primary=True)

    def _add_title(self) -> str:
        return gettext("Verify the records")

    def adding(self, request: HttpRequest, form: ServiceForm, **context: Any) -> HttpResponse:
        lead = _("Checks every record against the ledger, and the ledger against its tree and checkpoints.")
        return super().adding(request, form, lead=lead, submit=_("Verify"))

    def record_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        verification = self.row(request, pk)
        findings = watching.findings_for(actor_of(request), verification)
        return page(
            request,
            "inspection/verification.html",
            _("Verification %(name)s") % {"name": verification},
            row=verification,
            back=self._list_link(),
            facts=self.facts(verification),
            tables=[Table(_("Findings"), _FINDINGS, findings)] if findings else [],
            unshown=verification.problems - len(findings),
        )
