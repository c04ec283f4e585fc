"""Telling a site's managers of differences and failures by e-mail."""

from datetime import timedelta

from django.conf import settings
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Role
from measurements.mailing import mail
from measurements.recalculation.describing import run_in_words
from measurements.recalculation.models import Run
from measurements.sites.models import User
from measurements.web.cells import link_to

RETRY_AFTER = timedelta(minutes=15)
GIVE_UP_AFTER = timedelta(days=1)


def send_due() -> bool:
    now = timezone.now()
    due = list(Run.objects.filter(mail_at__lte=now).order_by("pk"))
    for run in due:
        # Claimed by putting it off, so that no lock is held while a mail server is slow.
        if not Run.objects.filter(pk=run.pk, mail_at=run.mail_at).update(mail_at=now + RETRY_AFTER):
            continue
        addresses = _managers_addresses(run) if settings.EMAIL_HOST else []
        text = run_in_words(run)
        closing = _("See it in the admin, under Recalculations: %(path)s") % {"path": link_to(run).url}
        sent = mail(text.partition("\n")[0], f"{text}\n\n{closing}\n", addresses)
        if sent or not addresses or now - run.state_since > GIVE_UP_AFTER:
            Run.objects.filter(pk=run.pk, mail_at=now + RETRY_AFTER).update(mail_at=None)
    return bool(due)


def _managers_addresses(run: Run) -> list[str]:
    managers = User.objects.filter(Q(all_sites=True) | Q(sites=run.site_id), role=Role.MANAGER)
    return sorted({user.email for user in managers if user.email and user.is_active})
