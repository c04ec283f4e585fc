from typing import Any

from django.utils.translation import gettext as _
from rest_framework import authentication, exceptions

from measurements.ledger.copying import first_row
from measurements.sites.models import Token, User
from measurements.sites.tokens import digest

_OWNER_OF_TOKEN = """
    , sites_token.id, expires_at, revoked_at
    FROM sites_token JOIN sites_user ON sites_user.id = user_id WHERE digest = %s
"""


class TokenAuthentication(authentication.TokenAuthentication):
    """DRF's `Authorization: Token …` header, looked up by its hash."""

    def authenticate_credentials(self, key: str) -> tuple[User, Any]:
        found = first_row(User, _OWNER_OF_TOKEN, digest(key))
        if found is None:
            raise exceptions.AuthenticationFailed(_("This token is not known."))
        user, (pk, expires_at, revoked_at) = found
        token = Token(pk=pk, user=user, expires_at=expires_at, revoked_at=revoked_at)
        if token.state != "active":
            raise exceptions.AuthenticationFailed(_("This token is %(state)s.") % {"state": token.state})
        if not token.user.is_active:
            raise exceptions.AuthenticationFailed(_("This token's account is disabled or has expired."))
        return token.user, token


def by_account(request: Any, credentials: Any) -> list[str | tuple[str, ...]]:
    """What failed logins are counted by. `logins.lockouts` puts the device in the user agent's place."""
    return [("username", "user_agent")] if hasattr(request, "login_device") else ["username"]
