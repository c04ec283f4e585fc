"""OpenID Connect, through Authlib: the authorization code flow, with PKCE, a state and a nonce."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from authlib.common.errors import AuthlibBaseError
from authlib.integrations.base_client import MismatchingStateError
from authlib.integrations.django_client import OAuth
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from joserfc.errors import JoseError
from requests import RequestException

from measurements.logins.identities import SUBJECT_LENGTH
from measurements.refusals import Fault, Refused
from measurements.text import text_fault

logger = logging.getLogger(__name__)

_SECONDS = 10
# Whatever else a provider offers, such as "none", a token must be signed with one of its published keys.
_ALGORITHMS = [f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)] + ["EdDSA"]


@dataclass(frozen=True)
class Person:
    subject: str
    name: str
    """Only for showing: it proves nothing."""


def send_to_provider(request: HttpRequest, back_to: str) -> HttpResponse:
    with _failures_worded():
        response: HttpResponse = _client().authorize_redirect(request, back_to)
    return response


def person_sent_back(request: HttpRequest) -> Person:
    expected = {"iss": settings.OIDC_ISSUER, "aud": settings.OIDC_CLIENT_ID}
    options = {claim: {"essential": True, "value": value} for claim, value in expected.items()}
    with _failures_worded():
        claims = _client().authorize_access_token(request, claims_options=options).get("userinfo") or {}
        subject = claims.get("sub")
        if not subject or not isinstance(subject, str) or text_fault(subject, SUBJECT_LENGTH):
            raise ValueError("it sent no ID token with a usable subject")
    names = (claims.get(claim) for claim in ("email", "preferred_username", "name"))
    return Person(subject, str(next(filter(None, names), subject))[:SUBJECT_LENGTH])


def _client() -> Any:
    """Made anew each time, so that a provider's new keys and addresses need no restart."""
    client = OAuth().register(
        "provider",
        client_id=settings.OIDC_CLIENT_ID,
        client_secret=settings.OIDC_CLIENT_SECRET or None,
        server_metadata_url=f"{settings.OIDC_ISSUER.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={
            "scope": "openid email profile",
            "code_challenge_method": "S256",
            "default_timeout": _SECONDS,
        },
    )
    stated = client.load_server_metadata()
    if stated.get("issuer") != settings.OIDC_ISSUER:
        raise ValueError(
            f"it calls itself {stated.get('issuer')!r}, and ALCOSERVER_OIDC_ISSUER must be just that"
        )
    stated["id_token_signing_alg_values_supported"] = _ALGORITHMS
    methods = stated.get("token_endpoint_auth_methods_supported") or ()
    if (
        settings.OIDC_CLIENT_SECRET
        and "client_secret_post" in methods
        and "client_secret_basic" not in methods
    ):
        client.client_kwargs["token_endpoint_auth_method"] = "client_secret_post"
    return client


@contextmanager
def _failures_worded() -> Iterator[None]:
    """The cause goes only to the log: anybody can put words of their own into the address of the way back."""
    try:
        yield
    except MismatchingStateError:
        message = _("This sign-on was not begun in this browser, or has been used. Begin again.")
        raise Refused(Fault("", message)) from None
    except (AuthlibBaseError, JoseError, RequestException, ValueError, TypeError, RuntimeError) as error:
        logger.warning("Single sign-on with %s failed: %.500r", settings.OIDC_ISSUER, error)
        message = (
            _("The provider of single sign-on did not answer properly. The server's log says more.")
            if isinstance(error, RequestException)
            else _("Single sign-on was refused. The server's log says why.")
        )
        raise Refused(Fault("", message)) from None
