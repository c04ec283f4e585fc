"""Which account a person of the provider has. Signing on makes no account, and changes no role or site."""

from django.conf import settings
from django.db import IntegrityError
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor
from measurements.ledger.appending import log_event, logged
from measurements.ledger.wording import EVENTS
from measurements.logins.models import Identity
from measurements.logins.sessions import end_sessions
from measurements.refusals import Conflict, Fault, Refused
from measurements.sites.models import User
from measurements.sites.users import require_authority_over
from measurements.text import text_fault

EVENTS["user.sign_on_linked"] = _("%(user)s was linked to %(subject)s at %(issuer)s")
EVENTS["user.sign_on_unlinked"] = _("%(user)s was unlinked from %(subject)s at %(issuer)s")

SUBJECT_LENGTH = 255


def user_known_as(subject: str) -> User | None:
    found = Identity.objects.filter(issuer=settings.OIDC_ISSUER, subject=subject).first()
    return found.user if found else None


def identity_of(user: User) -> Identity | None:
    return Identity.objects.filter(issuer=settings.OIDC_ISSUER, user=user).first()


def link(*, actor: Actor | None, user: User, subject: str) -> User:
    """In place of any earlier link. With an empty `subject`, the account is only unlinked."""
    if actor is None or actor.pk != user.pk:
        require_authority_over(actor, user)
    if subject and not settings.OIDC_ISSUER:
        raise Refused(Fault("", str(_("Single sign-on is not set up: see ALCOSERVER_OIDC_ISSUER."))))
    if message := text_fault(subject, SUBJECT_LENGTH):
        raise Refused(Fault("subject", message))
    try:
        with logged():
            if before := Identity.objects.select_for_update().filter(user=user).first():
                if (before.issuer, before.subject) == (settings.OIDC_ISSUER, subject):
                    return user
                _log("user.sign_on_unlinked", before, actor)
                before.delete()
                if actor is None or actor.pk != user.pk:
                    end_sessions(user)
            if subject:
                linked = Identity.objects.create(user=user, issuer=settings.OIDC_ISSUER, subject=subject)
                _log("user.sign_on_linked", linked, actor)
    except IntegrityError:
        raise Conflict(Fault("subject", str(_("This identifier is linked to another account.")))) from None
    return user


def _log(action: str, identity: Identity, actor: Actor | None) -> None:
    details = {"user": identity.user.username, "issuer": identity.issuer, "subject": identity.subject}
    log_event(action, details, actor=actor)
