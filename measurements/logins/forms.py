from collections.abc import Callable
from functools import partial
from typing import Any

import segno
from django import forms
from django.http import HttpRequest
from django.http.request import split_domain_port
from django.utils.translation import gettext_lazy as _

from measurements.logins import factors, identities, lockouts
from measurements.logins.sessions import GAVE_A_CODE
from measurements.refusals import Fault, Refused
from measurements.sites.models import User
from measurements.web.forms import ServiceForm

_SECRET = "second_factor_secret"


def _code_field(**attributes: Any) -> forms.CharField:
    widget = forms.TextInput({"autocomplete": "one-time-code", "autocapitalize": "none", **attributes})
    return forms.CharField(label=_("Code"), max_length=40, widget=widget)


class CodeForm(ServiceForm):
    """Asks for the second factor, and then calls `act`."""

    def __init__(self, *args: Any, request: HttpRequest, actor: User, act: Callable[[], Any]) -> None:
        super().__init__(*args, actor=actor)
        self.request, self.user, self.act = request, actor, act
        self.known = lockouts.is_known_device(request, actor.username)
        self.fields["code"] = _code_field(autofocus=True)
        self.fields["code"].help_text = _("The six digits in your authenticator app, or a recovery code.")

    def save(self) -> Any:
        check = partial(factors.accepts, self.user, self.cleaned_data["code"], on_known_device=self.known)
        if lockouts.passes(self.request, self.user, check):
            return self.act()
        factor = factors.factor_of(self.user)
        if factor is not None and factors.is_guessed_at(factor) and not self.known:
            message = _(
                "There were so many wrong codes that somebody else may have your password. Give a recovery "
                "code, or use a device on which you have logged in before, and then change the password."
            )
        else:
            message = _("This code is wrong, or has been used. Wait for the next one.")
        raise Refused(Fault("code", str(message)))


class NewFactorForm(ServiceForm):
    """Gives the recovery codes. The secret waits in the session until a code shows that the app has it."""

    def __init__(self, *args: Any, request: HttpRequest, actor: User, with_password: bool) -> None:
        super().__init__(*args, actor=actor)
        self.request, self.user = request, actor
        if request.session.get(_SECRET, [None])[0] != actor.pk:
            request.session[_SECRET] = [actor.pk, factors.new_secret()]
        self.secret: str = request.session[_SECRET][1]
        self.address = factors.address_for_apps(self.secret, actor, split_domain_port(request.get_host())[0])
        self.fields["code"] = _code_field(inputmode="numeric")
        if with_password:
            widget = forms.PasswordInput({"autocomplete": "current-password"})
            self.fields["password"] = forms.CharField(label=_("Your password"), widget=widget, strip=False)

    def picture(self) -> str:
        return segno.make_qr(self.address).svg_data_uri(omitsize=True, light="#fff")

    def key(self) -> str:
        return " ".join(self.secret[start : start + 4] for start in range(0, len(self.secret), 4))

    def save(self) -> list[str]:
        session, typed = self.request.session, self.cleaned_data
        if "password" in typed and not lockouts.passes(
            self.request, self.user, partial(self.user.check_password, typed["password"])
        ):
            raise Refused(Fault("password", str(_("This is not your present password."))))
        codes = factors.add_factor(
            user=self.user, secret=self.secret, code=typed["code"], session=session.session_key
        )
        del session[_SECRET]
        session[GAVE_A_CODE] = True
        return codes


class IdentityForm(ServiceForm):
    def __init__(self, *args: Any, user: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.user = user
        self.fields["subject"] = forms.CharField(
            label=_("Identifier at the provider"),
            initial=identities.identity_of(user),
            required=False,
            max_length=identities.SUBJECT_LENGTH,
            help_text=_("The person is shown it on first signing on. Leave it empty to unlink the account."),
        )

    def save(self) -> User:
        return identities.link(actor=self.actor, user=self.user, subject=self.cleaned_data["subject"])
