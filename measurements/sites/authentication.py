from typing import Any

from django.utils.translation import gettext as _
from rest_framework import authentication, exceptions

from measurements.sites.models import Token, User
from measurements.sites.tokens import digest


class TokenAuthentication(authentication.TokenAuthentication):
    """DRF's `Authorization: Token …` header, looked up by its hash."""

    def authenticate_credentials(self, key: str) -> tuple[User, Any]:
        token = Token.objects.select_related("user").filter(digest=digest(key)).first()
        if token is None:
            raise exceptions.AuthenticationFailed(_("This token is not known."))
        if token.state != "active":
            raise exceptions.AuthenticationFailed(_("This token is %(state)s.") % {"state": token.state})
        if not token.user.is_active:
            raise exceptions.AuthenticationFailed(_("This token's account is disabled or has expired."))
        return token.user, token


def by_account(request: Any, credentials: Any) -> list[str]:
    """What failed logins are counted by."""
    return ["username"]
