"""Issuing, revoking and recognising API tokens."""

import secrets
from datetime import datetime
from hashlib import sha256

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, may
from measurements.ledger import registers
from measurements.refusals import Fault, Refused
from measurements.sites.models import Token, User
from measurements.sites.users import require_authority_over, visible_users

_MARK = "alc_"


def digest(secret: str) -> str:
    return sha256(secret.encode()).hexdigest()


def visible_tokens(actor: Actor) -> QuerySet[Token]:
    if may(actor, Duty.MANAGE):
        return Token.objects.filter(user__in=visible_users(actor))
    return Token.objects.filter(user=actor.pk)


def issue_token(
    *, actor: Actor | None, user: User, name: str = "", expires_at: datetime | None = None
) -> tuple[Token, str]:
    """Returns the token's record, and the token itself, which cannot be shown again."""
    require_authority_over(actor, user)
    now = timezone.now()
    if expires_at is not None and expires_at <= now:
        raise Refused(Fault("expires_at", _("The time of expiry must be in the future.")))
    secret = _MARK + secrets.token_hex(24)
    token = Token(
        user=user,
        name=name,
        prefix=secret[: len(_MARK) + 6],
        digest=digest(secret),
        created_at=now,
        expires_at=expires_at,
    )
    return registers.create(token, actor=actor), secret


def revoke_token(*, actor: Actor, token: Token, reason: str) -> Token:
    require_authority_over(actor, token.user)
    revoked_at = token.revoked_at or timezone.now()
    return registers.change(token, {"revoked_at": revoked_at}, actor=actor, reason=reason)
