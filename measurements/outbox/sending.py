"""Putting letters in the outbox, and handing them to the mail server until it has taken each.

A letter that was taken just before a crash goes twice, under one Message-ID. None is ever given up.
"""

import logging
import smtplib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import timedelta
from email.charset import QP, Charset
from email.utils import format_datetime
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from measurements.outbox.models import Letter

logger = logging.getLogger(__name__)

FIRST_RETRY = timedelta(seconds=20)
LONGEST_WAIT = timedelta(hours=1)
LONGEST_WAIT_IF_REFUSED = timedelta(days=1)
"""A refusal for good often lasts only until somebody mends a setting, so it too is tried again."""
KEPT_WHEN_SENT = timedelta(days=30)

_SEVEN_BIT = Charset("utf-8")
_SEVEN_BIT.body_encoding = QP


def queue(subject: str, text: str, recipients: Iterable[str]) -> list[Letter]:
    """Call it in the transaction of what the letters tell of, and `deliver` them once that has committed."""
    if not settings.EMAIL_HOST:
        return []
    now = timezone.now()
    content = {"subject": _storable(f"[Alcoserver] {' '.join(subject.split())}"), "text": _storable(text)}
    return Letter.objects.bulk_create(
        Letter(recipient=recipient, queued_at=now, due_at=now, **content)
        for recipient in dict.fromkeys(recipients)
    )


def mail(subject: str, text: str, recipients: Sequence[str]) -> bool:
    """Queue plain text and try it at once, for a caller that has nothing to commit with it."""
    return deliver(queue(subject, text, recipients))


def undelivered() -> QuerySet[Letter]:
    return Letter.objects.filter(sent_at=None)


def due() -> QuerySet[Letter]:
    return undelivered().filter(due_at__lte=timezone.now())


def deliver(letters: Sequence[Letter]) -> bool:
    """Make the first attempt, and say whether all went. What did not is the workers' to try again."""
    return bool(letters) and _attempt([letter.pk for letter in letters]) == len(letters)


def deliver_due() -> None:
    _attempt(list(due().order_by("pk").values_list("pk", flat=True)))


def forget_old() -> None:
    Letter.objects.filter(sent_at__lt=timezone.now() - KEPT_WHEN_SENT).delete()


class _Message(EmailMessage):
    def message(self, **options: Any) -> Any:
        """Django would send eight bits, and a strict relay would refuse or spoil a checkpoint's dash."""
        message = super().message(**options)
        del message["Content-Transfer-Encoding"]
        message.set_payload(self.body, _SEVEN_BIT)
        return message


def _attempt(ids: list[int]) -> int:
    server, sent = get_connection(), 0
    unreachable: Exception | None = None
    try:
        for pk in ids:
            # The row's lock keeps other senders off, and goes with this process if it dies.
            with transaction.atomic():
                if (letter := due().select_for_update(skip_locked=True).filter(pk=pk).first()) is None:
                    continue
                # A server that cannot be reached costs one time-out, not one for each letter.
                unreachable = unreachable or _open(server)
                error = unreachable or _send(letter, server)
                _note(letter, error)
                sent += error is None
    finally:
        _close(server)
    return sent


def _open(server: BaseEmailBackend) -> Exception | None:
    if not settings.EMAIL_HOST:
        return OSError("ALCOSERVER_SMTP_HOST is not set for this process.")
    try:
        server.open()
    except (OSError, ValueError) as error:
        return error
    return None


def _send(letter: Letter, server: BaseEmailBackend) -> Exception | None:
    domain = settings.DEFAULT_FROM_EMAIL.rpartition("@")[2].strip("> ")
    headers = {
        "Message-ID": f"<{letter.token.hex}@{domain if domain.isascii() else 'alcoserver.invalid'}>",
        "Date": format_datetime(letter.queued_at),
        "Auto-Submitted": "auto-generated",
    }
    try:
        _Message(
            letter.subject, letter.text, to=[letter.recipient], headers=headers, connection=server
        ).send()
    except Exception as error:
        # Whatever is wrong with one letter must not stop the next, which gets a new connection.
        _close(server)
        return error
    return None


def _close(server: BaseEmailBackend) -> None:
    with suppress(OSError):
        server.close()


def _note(letter: Letter, error: Exception | None) -> None:
    now = timezone.now()
    letter.attempts += 1
    if error is None:
        letter.sent_at, letter.due_at, letter.error = now, None, ""
    else:
        code, letter.error = _answer(error)
        longest = LONGEST_WAIT_IF_REFUSED if code >= 500 else LONGEST_WAIT
        letter.due_at = now + min(FIRST_RETRY * 2 ** min(letter.attempts - 1, 20), longest)
        logger.error("The e-mail %r to %r was not sent: %s", letter.subject, letter.recipient, letter.error)
    letter.save(update_fields=["attempts", "sent_at", "due_at", "error"])


def _answer(error: Exception) -> tuple[int, str]:
    """The mail server's code, or 0, and the cause in one line."""
    code: int = 0
    words: bytes | str = str(error) or type(error).__name__
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        ((code, words),) = error.recipients.values()
    elif isinstance(error, smtplib.SMTPResponseException):
        code, words = error.smtp_code, error.smtp_error
    text = words.decode(errors="replace") if isinstance(words, bytes) else words
    return code, _storable(" ".join(f"{code or ''} {text}".split())[:500])


def _storable(text: str) -> str:
    """An alarm may quote what was tampered with, and PostgreSQL takes neither a NUL nor half a character."""
    return text.replace("\0", "?").encode(errors="replace").decode()
