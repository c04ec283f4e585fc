from typing import Any

from django.utils.translation import gettext as _
from rest_framework import authentication, exceptions

from measurements.sites.models import Token, User
from measurements.sites.tokens import digest

# Written out because it runs for every request, and the ORM takes longer to build it than to run it.
_OWNER_OF_TOKEN = """
    SELECT sites_user.*, sites_token.id AS token_id, expires_at, revoked_at
    FROM sites_token JOIN sites_user ON sites_user.id = user_id WHERE digest = %s
"""


class TokenAuthentication(authentication.TokenAuthentication):
    """DRF's `Authorization: Token …` header, looked up by its hash."""

    def authenticate_credentials(self, key: str) -> tuple[User, Any]:
        user: Any = next(iter(User.objects.raw(_OWNER_OF_TOKEN, [digest(key)])), None)
        if user is None:
            raise exceptions.AuthenticationFailed(_("This token is not known."))
        token = Token(pk=user.token_id, user=user, expires_at=user.expires_at, revoked_at=user.revoked_at)
        if token.state != "active":
            raise exceptions.AuthenticationFailed(_("This token is %(state)s.") % {"state": token.state})
        if not token.user.is_active:
            raise exceptions.AuthenticationFailed(_("This token's account is disabled or has expired."))
        return token.user, token


def by_account(request: Any, credentials: Any) -> list[str]:
    """What failed logins are counted by."""
    return ["username"]
