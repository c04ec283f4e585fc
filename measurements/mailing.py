"""E-mail, where a server for it is configured."""

import logging
from collections.abc import Sequence

from django.conf import settings
from django.core.mail import send_mail

logger = logging.getLogger(__name__)


def mail(subject: str, text: str, recipients: Sequence[str]) -> bool:
    """Send plain text, and say whether it went. A mail server that is down must not undo the work."""
    if not (settings.EMAIL_HOST and recipients):
        return False
    try:
        send_mail(f"[Alcoserver] {' '.join(subject.split())}", text, None, list(recipients))
    except (OSError, ValueError) as error:
        logger.error("The e-mail %r was not sent: %s", subject, error)
        return False
    return True
