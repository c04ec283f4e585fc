"""The second factor: an authenticator app's codes (RFC 6238), and recovery codes for when it is lost."""

import re
from hmac import compare_digest

import pyotp
from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor
from measurements.ledger.appending import log_event, logged
from measurements.ledger.registers import reason_faults
from measurements.ledger.wording import EVENTS
from measurements.logins.models import SecondFactor
from measurements.logins.sessions import end_sessions
from measurements.refusals import Conflict, Fault, Refused, refuse_any
from measurements.sites.models import User
from measurements.sites.tokens import digest
from measurements.sites.users import generated_password, require_authority_over

EVENTS["user.second_factor_added"] = _("%(user)s set up a second factor")
EVENTS["user.second_factor_removed"] = _("The second factor of %(user)s was removed")
EVENTS["user.recovery_code_used"] = _("%(user)s used a recovery code. Left: %(left)s")
EVENTS["user.recovery_codes_renewed"] = _("%(user)s got new recovery codes")

RECOVERY_CODES = 10
MOST_WRONG_CODES = 50
"""In a row. Lock-outs alone would let somebody who has the password hit a code within a few years."""


def is_required_of(user: User) -> bool:
    return user.role in settings.SECOND_FACTOR_ROLES


def factor_of(user: User) -> SecondFactor | None:
    return SecondFactor.objects.filter(user=user).first()


def new_secret() -> str:
    return pyotp.random_base32()


def address_for_apps(secret: str, user: User, host: str) -> str:
    """What the QR code holds. The host tells two installations apart in the app's list."""
    name = f"{user.username} ({host})".replace(":", " ")
    return pyotp.TOTP(secret).provisioning_uri(name, issuer_name="Alcoserver")


def add_factor(*, user: User, secret: str, code: str, session: str | None = None) -> list[str]:
    """Gives the recovery codes, which cannot be shown again. Sessions other than `session` end."""
    if (step := _step_of(secret, _tidied(code))) is None:
        message = _(
            "This is not the code that the app should show now. Check that the phone's clock is right."
        )
        raise Refused(Fault("code", str(message)))
    codes, digests = _recovery_codes()
    stated = {"secret": secret, "last_step": step, "recovery_digests": digests, "added_at": timezone.now()}
    with logged():
        if not SecondFactor.objects.get_or_create(user=user, defaults=stated)[1]:
            raise Conflict(Fault("", str(_("This account has a second factor already."))))
        end_sessions(user, but=session)
        log_event("user.second_factor_added", {"user": user.username}, actor=user)
    return codes


def accepts(user: User, code: str, *, on_known_device: bool) -> bool:
    """Whether this is the app's code or a recovery code. Either is used up."""
    code = _tidied(code)
    with logged():
        if (factor := SecondFactor.objects.select_for_update().filter(user=user).first()) is None:
            return False
        step = _step_of(factor.secret, code) if on_known_device or not is_guessed_at(factor) else None
        factor.wrong_codes += 1
        if step is not None and step > factor.last_step:
            factor.last_step, factor.wrong_codes = step, 0
        elif digest(code) in factor.recovery_digests:
            factor.recovery_digests.remove(digest(code))
            factor.wrong_codes = 0
            details = {"user": user.username, "left": len(factor.recovery_digests)}
            log_event("user.recovery_code_used", details, actor=user)
        factor.save()
    return not factor.wrong_codes


def is_guessed_at(factor: SecondFactor) -> bool:
    """If so, a new device needs a recovery code."""
    return factor.wrong_codes >= MOST_WRONG_CODES


def renew_recovery_codes(*, user: User) -> list[str]:
    codes, digests = _recovery_codes()
    with logged():
        if not SecondFactor.objects.filter(user=user).update(recovery_digests=digests):
            raise _none_to_change(user)
        log_event("user.recovery_codes_renewed", {"user": user.username}, actor=user)
    return codes


def give_up_factor(*, user: User) -> None:
    """By its owner, who has just given a code."""
    _remove(user, user, "")


def remove_factor(*, actor: Actor | None, user: User, reason: str) -> User:
    """By a manager or the console, as for a lost phone. So the user's sessions end."""
    require_authority_over(actor, user)
    if actor is not None and actor.pk == user.pk:
        raise Refused(Fault("", str(_("Your own is removed under Second factor, with a code."))))
    refuse_any(reason_faults(reason))
    with logged():
        _remove(actor, user, reason)
        end_sessions(user)
    return user


def _remove(actor: Actor | None, user: User, reason: str) -> None:
    with logged():
        if not SecondFactor.objects.filter(user=user).delete()[0]:
            raise _none_to_change(user)
        log_event("user.second_factor_removed", {"user": user.username}, actor=actor, reason=reason)


def _none_to_change(user: User) -> Refused:
    return Refused(Fault("", _("%(name)s has no second factor.") % {"name": user}))


def _recovery_codes() -> tuple[list[str], list[str]]:
    """They are as random as generated passwords, so a slow hash would add nothing."""
    codes = [generated_password() for _number in range(RECOVERY_CODES)]
    return codes, [digest(_tidied(code)) for code in codes]


def _tidied(code: str) -> str:
    return re.sub(r"[\s-]", "", code).lower()


def _step_of(secret: str, code: str) -> int | None:
    """The half-minute whose code this is. Its neighbours count too, for a slow hand or clock."""
    app = pyotp.TOTP(secret)
    now = int(timezone.now().timestamp()) // app.interval
    steps = (now + 1, now, now - 1)
    return next(
        (each for each in steps if compare_digest(app.generate_otp(each).encode(), code.encode())), None
    )
