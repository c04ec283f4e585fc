"""The outbox as managers see it: what has not been delivered, why, and what they can do about it."""

from datetime import timedelta
from operator import itemgetter
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.db.models import Count, Max, Min, OuterRef, Subquery
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, Duty, require_all_sites
from measurements.home.conditions import CONDITIONS, Condition, seconds_since
from measurements.ledger.appending import log_event, logged
from measurements.ledger.registers import reason_faults
from measurements.ledger.wording import EVENTS
from measurements.outbox import sending, tasks
from measurements.outbox.models import Letter
from measurements.refusals import refuse_any
from measurements.waking import wake
from measurements.web.cells import Link
from measurements.web.forms import ServiceForm
from measurements.web.listing import Column, Table, plain
from measurements.web.pages import PAGE_SIZE, bound, form_page, page
from measurements.web.site import MENU, MenuItem, Section, actor_of, admin_page

_FIRST_ATTEMPT = timedelta(minutes=1)
_LETTER = (plain(_("To"), "recipient"), plain(_("Subject"), "subject"))
_ADDRESSES = (
    Column(_("To"), itemgetter("recipient")),
    Column(_("Why it did not go"), itemgetter("why")),
    Column(_("Messages"), itemgetter("letters"), numeric=True),
    Column(_("Next attempt"), itemgetter("next_attempt")),
)
_UNDELIVERED = (
    *_LETTER,
    plain(_("Waiting since"), "queued_at"),
    Column(_("Attempts"), lambda letter: letter.attempts, numeric=True),
)

EVENTS["mail.discarded"] = _("Undelivered mail to %(recipient)s was discarded. Messages: %(letters)s")
MENU.append(MenuItem(Section.ADMINISTRATION, 80, _("Mail"), "outgoing_mail", "mail", Duty.MANAGE))


def condition() -> Condition:
    found = sending.undelivered().aggregate(count=Count("pk"), since=Min("queued_at"), tried=Max("attempts"))
    count, problems = found["count"], []
    if found["tried"] or (count and timezone.now() - found["since"] > _FIRST_ATTEMPT):
        one_or_more = ngettext(
            "%(count)d e-mail has not been delivered.", "%(count)d e-mails have not been delivered.", count
        )
        problems.append(one_or_more % {"count": count})
    warnings = []
    if settings.CHECKPOINT_RECIPIENTS and not settings.EMAIL_HOST:
        warnings.append(gettext("Checkpoints are not mailed, because ALCOSERVER_SMTP_HOST is not set."))
    facts = {"mail": {"undelivered": count, "age_seconds": seconds_since(found["since"]) or 0}}
    return Condition(facts, problems, warnings, url=reverse("admin:mail"))


CONDITIONS.append(condition)


def retry_now(*, actor: Actor) -> None:
    require_all_sites(actor, Duty.MANAGE)
    sending.undelivered().update(due_at=timezone.now())
    wake(tasks.deliver_due)


def discard(*, actor: Actor, recipient: str, reason: str) -> None:
    """It goes on the ledger, since what is discarded may be a checkpoint or an alarm."""
    require_all_sites(actor, Duty.MANAGE)
    refuse_any(reason_faults(reason))
    with logged():
        if count := sending.undelivered().filter(recipient=recipient).delete()[0]:
            log_event(
                "mail.discarded", {"recipient": recipient, "letters": count}, actor=actor, reason=reason
            )


class DiscardForm(ServiceForm):
    recipient = forms.ChoiceField(label=_("Address"))
    reason = forms.CharField(label=_("Reason"))

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        addresses = sending.undelivered().order_by("recipient").values_list("recipient", flat=True).distinct()
        field: Any = self.fields["recipient"]
        field.choices = [(address, address) for address in addresses]

    def save(self) -> str:
        discard(actor=self.actor, **self.cleaned_data)
        return reverse("admin:mail")


def _by_address() -> list[Any]:
    """One wrong address may hold up a letter a day, and must not hide the others."""
    tried = sending.undelivered().filter(recipient=OuterRef("recipient")).exclude(error="").order_by("-pk")
    addresses = sending.undelivered().values("recipient").order_by("recipient")
    totals = addresses.annotate(letters=Count("pk"), next_attempt=Min("due_at"))
    return list(totals.annotate(why=Subquery(tried.values("error")[:1]))[:PAGE_SIZE])


@admin_page("mail/", "mail")
def mail_page(request: HttpRequest) -> HttpResponse:
    require_all_sites(actor_of(request), Duty.MANAGE)
    if request.method == "POST":
        retry_now(actor=actor_of(request))
        messages.success(request, gettext("They are being sent again. Look again in a few seconds."))
        return HttpResponseRedirect(request.path)
    waiting = sending.undelivered().order_by("pk")
    sent = Letter.objects.exclude(sent_at=None).order_by("-sent_at")
    return page(
        request,
        "home/mail.html",
        _("Mail"),
        configured=bool(settings.EMAIL_HOST),
        count=waiting.count(),
        addresses=Table(_("Not delivered"), _ADDRESSES, _by_address()),
        undelivered=Table(_("Waiting messages"), _UNDELIVERED, list(waiting[:PAGE_SIZE])),
        sent=Table(_("Sent lately"), (*_LETTER, plain(_("Sent"), "sent_at")), sent[:PAGE_SIZE]),
    )


@admin_page("mail/discard/", "mail_discard")
def discard_page(request: HttpRequest) -> HttpResponse:
    require_all_sites(actor_of(request), Duty.MANAGE)
    return form_page(
        request,
        bound(request, DiscardForm),
        _("Discard undelivered mail"),
        back=Link(_("Mail"), reverse("admin:mail")),
        lead=_("For an address that is wrong or gone. Its mail is dropped, and the timeline says so."),
        submit=_("Discard"),
    )
