"""Users' accounts. An actor of None is the server's console, which may do anything."""

import secrets
from collections.abc import Sequence
from datetime import date
from typing import TypedDict, Unpack

from axes.utils import reset as forget_failed_logins
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, Role, may, require, require_all_sites
from measurements.ledger import registers
from measurements.ledger.appending import log, log_event, logged
from measurements.refusals import Fault, Refused, refuse_any
from measurements.sites.models import Site, User
from measurements.text import NAME_LENGTH, text_fault


class UserDetails(TypedDict, total=False):
    full_name: str
    email: str
    role: str
    all_sites: bool
    expires_on: date | None
    disabled: bool


def generated_password() -> str:
    """About 79 bits, without the characters that people misread."""
    alphabet = "abcdefghjkmnpqrstuvwxyz23456789"
    return "-".join("".join(secrets.choice(alphabet) for _ in range(4)) for _ in range(4))


def find_user(name: str) -> User:
    """The user whom a command names."""
    if text_fault(name, NAME_LENGTH) or (user := User.objects.filter(username=name).first()) is None:
        raise Refused(Fault("user", _("There is no user %(name)r.") % {"name": name}))
    return user


def visible_users(actor: Actor) -> QuerySet[User]:
    """Managers and inspectors see whoever can work at their sites. Others see themselves."""
    if not may(actor, Duty.INSPECT):
        return User.objects.filter(pk=actor.pk)
    if actor.site_codes is None:
        return User.objects.all()
    members = User.sites.through.objects.filter(site__in=list(actor.site_codes)).values("user")
    return User.objects.filter(Q(all_sites=True) | Q(pk__in=members))


def require_authority_over(actor: Actor | None, user: User) -> None:
    """A manager keeps only those accounts that reach no further than the manager's own."""
    if actor is None:
        return
    if user.site_codes is None:
        require_all_sites(actor, Duty.MANAGE)
        return
    require(actor, Duty.MANAGE)
    if actor.site_codes is not None and not user.site_codes.keys() <= actor.site_codes.keys():
        raise PermissionDenied(_("That account covers a site that yours does not."))


def create_user(
    *,
    actor: Actor | None,
    username: str,
    sites: Sequence[str] = (),
    password: str = "",
    **details: Unpack[UserDetails],
) -> User:
    """Without a password the account cannot log in to the admin, but can be given a token."""
    if actor is not None:
        require(actor, Duty.MANAGE)
    user = User(username=User.normalize_username(username), **details)
    user.set_password(password or None)
    with logged():
        registers.insert(user, _password_faults(password, user) if password else ())
        _assign_sites(actor, user, sites)
        log(user, "created", actor=actor)
    return user


def change_user(
    *,
    actor: Actor | None,
    user: User,
    reason: str,
    sites: Sequence[str] | None = None,
    **changes: Unpack[UserDetails],
) -> User:
    with logged():
        user = registers.locked(user)
        require_authority_over(actor, user)
        before = user.record()
        for name, value in changes.items():
            setattr(user, name, value)
        refuse_any([*registers.field_faults(user), *registers.reason_faults(reason)])
        if actor is not None and actor.pk == user.pk and not (user.is_active and user.role == Role.MANAGER):
            raise Refused(Fault("", _("You cannot take away your own access. Ask another manager.")))
        user.save()
        if sites is None:
            sites = [] if user.all_sites else before["sites"]
        _assign_sites(actor, user, sites)
        if user.record() != before:
            log(user, "changed", actor=actor, reason=reason)
    return user


def set_password(*, actor: Actor | None, user: User, password: str) -> None:
    """Also ends a lock-out, so that a forgotten password takes one step to mend."""
    if actor is None or actor.pk != user.pk:
        require_authority_over(actor, user)
    refuse_any(_password_faults(password, user))
    user.set_password(password)
    with logged():
        user.save(update_fields=["password"])
        forget_failed_logins(username=user.username)
        log_event("user.password_set", {"user": user.username}, actor=actor)


def _password_faults(password: str, user: User) -> list[Fault]:
    try:
        validate_password(password, user)
    except ValidationError as error:
        return [Fault("password", message) for message in error.messages]
    return []


def _assign_sites(actor: Actor | None, user: User, codes: Sequence[str]) -> None:
    if user.all_sites == bool(codes):
        raise Refused(Fault("sites", _("Either name the sites or choose all sites.")))
    known = Site.objects.all()
    if actor is not None and actor.site_codes is not None:
        known = known.filter(pk__in=list(actor.site_codes))
    by_code = {site.code: site for site in known}
    refuse_any(
        Fault("sites", _("There is no site %(code)r.") % {"code": code})
        for code in codes
        if code not in by_code
    )
    user.sites.set([by_code[code] for code in codes])
    user.__dict__.pop("site_codes", None)
    require_authority_over(actor, user)
