"""Telling a site's managers of differences and failures by e-mail."""

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Role
from measurements.outbox import sending
from measurements.recalculation.describing import run_in_words
from measurements.recalculation.models import Run
from measurements.sites.models import User
from measurements.web.cells import link_to


def send_due() -> bool:
    due = list(Run.objects.filter(mail_at__lte=timezone.now()).order_by("pk"))
    for run in due:
        text = run_in_words(run)
        closing = _("See it in the admin, under Recalculations: %(path)s") % {"path": link_to(run).url}
        with transaction.atomic():
            if not Run.objects.filter(pk=run.pk, mail_at=run.mail_at).update(mail_at=None):
                continue
            letters = sending.queue(
                text.partition("\n")[0], f"{text}\n\n{closing}\n", _managers_addresses(run)
            )
        sending.deliver(letters)
    return bool(due)


def _managers_addresses(run: Run) -> list[str]:
    managers = User.objects.filter(Q(all_sites=True) | Q(sites=run.site_id), role=Role.MANAGER)
    return sorted({user.email for user in managers if user.email and user.is_active})
