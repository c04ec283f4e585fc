from collections.abc import Iterator
from datetime import UTC, datetime, time
from typing import Any

from django import forms
from django.contrib.auth import update_session_auth_hash
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import FAMILIES, METHODS
from measurements.access import Actor
from measurements.language import translated
from measurements.refusals import Fault, Refused
from measurements.sites import services, tokens, users
from measurements.sites.lists import visible_sites
from measurements.sites.models import Site, Token, User, rules_choices, time_zones
from measurements.web.forms import DayField, RegisterForm, ServiceForm, model_fields
from measurements.web.pages import page


def site_field(actor: Actor) -> forms.ChoiceField:
    """The actor's sites, with the only one already chosen."""
    choices = [(site.code, f"{site.code} · {site.name}") for site in visible_sites(actor)]
    return forms.ChoiceField(label=_("Site"), choices=choices if len(choices) == 1 else [("", "—"), *choices])


def time_zone_field() -> forms.ChoiceField:
    typed = model_fields(Site, "time_zone")["time_zone"]
    choices = [("", "—"), *((name, name) for name in time_zones())]
    return forms.ChoiceField(label=typed.label, help_text=typed.help_text, choices=choices)


def methods_field() -> forms.MultipleChoiceField:
    return forms.MultipleChoiceField(
        label=_("Methods"),
        choices=[
            (
                translated(family.label),
                [(m.name, translated(m.label)) for m in METHODS.values() if m.family == name],
            )
            for name, family in FAMILIES.items()
        ],
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text=_("Pages offer only those that are ticked, or all if none is."),
    )


def password_field(label: Any, autocomplete: str = "new-password", **options: Any) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": autocomplete})
    return forms.CharField(label=label, widget=widget, strip=False, max_length=200, **options)


class SiteRegisterForm(RegisterForm):
    """For a register that belongs to a site."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.row is None:
            self.fields = {"site": site_field(self.actor), **self.fields}

    def details(self) -> dict[str, Any]:
        return {**self.values("site"), **super().details()}


class SiteForm(RegisterForm):
    model = Site
    changeable = (
        "name",
        "excise_number",
        "time_zone",
        "rules",
        "temperature_scale",
        "requires_approval",
        "strict",
    )

    def extend(self) -> None:
        self.fields["time_zone"] = time_zone_field()
        self.add_group(_("What it measures"), {"methods": methods_field()})
        self.initial["methods"] = self.row.methods if self.row else []
        if self.row is None:
            self.initial["strict"] = True
        else:
            self._add_later_rules([*self.row.later_rules, {"valid_from": "", "rules": ""}])

    def details(self) -> dict[str, Any]:
        return {**super().details(), **self.values("methods")}

    def _add_later_rules(self, changes: list[dict[str, str]]) -> None:
        choices = [("", "—"), *rules_choices().items()]
        for number, change in enumerate(changes):
            fields = {
                f"from-{number}": DayField(label=_("From"), required=False, initial=change["valid_from"]),
                f"rules-{number}": forms.ChoiceField(
                    label=_("Round by"), choices=choices, required=False, initial=change["rules"]
                ),
            }
            self.add_group("" if number else _("Other rounding rules from a day on"), fields)

    def _later_rules(self) -> Iterator[dict[str, str]]:
        for number in range(len(self.row.later_rules) + 1):
            day, rules = self.cleaned_data[f"from-{number}"], self.cleaned_data[f"rules-{number}"]
            if day and rules:
                yield {"valid_from": day.isoformat(), "rules": rules}
            elif day or rules:
                raise Refused(Fault(f"from-{number}", str(_("Give both the day and the rules, or neither."))))

    def save(self) -> Site:
        if self.row is None:
            return services.create_site(actor=self.actor, **self.details())
        later_rules = list(self._later_rules())
        return services.change_site(
            actor=self.actor, site=self.row, later_rules=later_rules, **self.details()
        )


class UserForm(RegisterForm):
    model = User
    fixed = ("username",)
    changeable = ("full_name", "email", "role", "expires_on", "all_sites")

    def extend(self) -> None:
        self.fields["sites"] = forms.MultipleChoiceField(
            label=_("Sites"),
            help_text=_("For a user who does not cover all sites."),
            choices=[(site.code, site.code) for site in visible_sites(self.actor)],
            widget=forms.CheckboxSelectMultiple,
            required=False,
        )
        if self.row is None:
            self.fields["password"] = password_field(
                _("Password"),
                required=False,
                help_text=_(
                    "Leave it empty for a program that only uses a token, or for single sign-on alone."
                ),
            )
        else:
            self.fields.update(model_fields(User, "disabled"))
            self.initial.update(
                sites=[site.code for site in self.row.sites.all()], disabled=self.row.disabled
            )

    def save(self) -> User:
        details = {**self.details(), **self.values("sites", "password", "disabled")}
        if self.row is None:
            return users.create_user(actor=self.actor, **details)
        return users.change_user(actor=self.actor, user=self.row, **details)


class PasswordForm(ServiceForm):
    """Sets a user's password. To set one's own takes the present one."""

    def __init__(self, *args: Any, user: User, request: HttpRequest, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.user, self.request = user, request
        if user.pk == self.actor.pk:
            self.fields["present"] = password_field(_("Present password"), "current-password")
        self.fields["password"] = password_field(_("New password"), help_text=_("At least 10 characters."))
        self.fields["again"] = password_field(_("New password again"))

    def save(self) -> User:
        typed = self.cleaned_data
        if "present" in typed and not self.user.check_password(typed["present"]):
            raise Refused(Fault("present", str(_("This is not your present password."))))
        if typed["password"] != typed["again"]:
            raise Refused(Fault("again", str(_("The two passwords differ."))))
        users.set_password(actor=self.actor, user=self.user, password=typed["password"])
        if "present" in typed:
            update_session_auth_hash(self.request, self.user)
        return self.user


class TokenForm(ServiceForm):
    def __init__(self, *args: Any, request: HttpRequest, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.request = request
        names = users.visible_users(self.actor).order_by("username").values_list("username", "username")
        self.fields["user"] = forms.ChoiceField(label=_("User"), choices=[("", "—"), *names])
        self.fields.update(model_fields(Token, "name"))
        self.fields["expires_at"] = DayField(
            label=_("Last day"), required=False, help_text=_("It expires when this day ends in UTC.")
        )

    def save(self) -> Any:
        last_day = self.cleaned_data["expires_at"]
        token, secret = tokens.issue_token(
            actor=self.actor,
            user=users.find_user(self.cleaned_data["user"]),
            name=self.cleaned_data["name"],
            expires_at=last_day and datetime.combine(last_day, time.max, UTC),
        )
        return page(self.request, "sites/token.html", _("New API token"), token=token, secret=secret)
