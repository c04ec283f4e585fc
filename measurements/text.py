"""What users' text may hold. It is stored as typed, so these checks only keep out what cannot be stored."""

import re

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

# PostgreSQL cannot store NUL, UTF-8 cannot encode a lone surrogate, and the rest would not show on a page.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_UNPRINTABLE_IN_A_LINE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")

CODE_LENGTH = 64
NAME_LENGTH = 200
PROSE_LENGTH = 2000


def text_fault(value: str, limit: int, *, lines: bool = False) -> str | None:
    if len(value) > limit:
        return _("At most %(limit)d characters are allowed; this has %(length)d.") % {
            "limit": limit,
            "length": len(value),
        }
    if found := (_UNPRINTABLE if lines else _UNPRINTABLE_IN_A_LINE).search(value):
        return _("The control character U+%(point)04X is not allowed.") % {"point": ord(found.group())}
    return None


def validate_line(value: str) -> None:
    if message := text_fault(value, len(value)):
        raise ValidationError(message)


def validate_prose(value: str) -> None:
    if message := text_fault(value, PROSE_LENGTH, lines=True):
        raise ValidationError(message)


def validate_code(value: str) -> None:
    """A code is the last part of an address, so it may hold a slash (cask 2019/17) but no `..` part."""
    validate_line(value)
    if value != value.strip() or any(not part.strip(".") for part in value.split("/")):
        raise ValidationError(
            _("A code cannot start or end with a space or a slash, or have only dots between slashes.")
        )


def validate_plain_code(value: str) -> None:
    validate_code(value)
    if "/" in value:
        raise ValidationError(_("This code cannot hold a slash."))
