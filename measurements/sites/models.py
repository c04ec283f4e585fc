from collections.abc import Sequence
from datetime import UTC, date, datetime, tzinfo
from functools import cache, cached_property
from zoneinfo import ZoneInfo, available_timezones

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import METHODS, TEMPERATURE_SCALES
from calculations.rounding import RULES
from measurements.access import Role
from measurements.language import translated_choices
from measurements.ledger.records import Record, Recorded, Register
from measurements.text import CODE_LENGTH, NAME_LENGTH, validate_line, validate_plain_code


@cache
def time_zones() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})


def validate_time_zone(name: str) -> None:
    if name not in time_zones():
        raise ValidationError(_("“%(name)s” is not a time zone such as Europe/Warsaw.") % {"name": name})


def rules_choices() -> dict[str, str]:
    return translated_choices({name: rules["label"] for name, rules in RULES.items()})


def validate_later_rules(changes: list[dict[str, str]]) -> None:
    if len({change["valid_from"] for change in changes}) < len(changes):
        raise ValidationError(_("Two sets of rules cannot start on the same day."))
    if not {change["rules"] for change in changes} <= RULES.keys():
        raise ValidationError(_("The rules are: %(names)s.") % {"names": ", ".join(RULES)})


def validate_methods(names: list[str]) -> None:
    if not isinstance(names, list) or not all(isinstance(name, str) and name in METHODS for name in names):
        raise ValidationError(_("The methods are: %(names)s.") % {"names": ", ".join(METHODS)})


def temperature_scale_choices() -> dict[str, str]:
    return translated_choices(TEMPERATURE_SCALES)


class Site(Register):
    """A warehouse or distillery: the unit of access, of accounts and of inspection."""

    ledger_kind = "site"

    code = models.CharField(_("code"), max_length=CODE_LENGTH, unique=True, validators=[validate_plain_code])
    name = models.CharField(_("name"), max_length=NAME_LENGTH, validators=[validate_line])
    excise_number = models.CharField(
        _("excise number"), max_length=CODE_LENGTH, blank=True, validators=[validate_line]
    )
    time_zone = models.CharField(
        _("time zone"),
        max_length=CODE_LENGTH,
        validators=[validate_time_zone],
        help_text=_("Decides on which day a gauging falls, and so which certificates apply."),
    )
    rules = models.CharField(
        _("rounding rules"), max_length=CODE_LENGTH, choices=rules_choices, default="oiml"
    )
    later_rules = models.JSONField(
        _("later rounding rules"),
        default=list,
        blank=True,
        validators=[validate_later_rules],
        help_text="Each has `valid_from` and `rules`, which replace the earlier ones from that day.",
    )
    temperature_scale = models.CharField(
        _("temperature scale"), max_length=CODE_LENGTH, choices=temperature_scale_choices, default="as_read"
    )
    requires_approval = models.BooleanField(
        _("a second person approves corrections and voidings"), default=False
    )
    strict = models.BooleanField(
        _("refuse doubtful entries from programs and sheets"),
        default=False,
        help_text=_("Otherwise they are booked, and marked as exceptions. Pages refuse them either way."),
    )
    methods = models.JSONField(
        _("methods"),
        default=list,
        db_default=[],
        blank=True,
        validators=[validate_methods],
        help_text="The methods that its pages offer. Empty for all. The API and sheets take any.",
    )

    class Meta:
        verbose_name = _("site")
        verbose_name_plural = _("sites")

    def __str__(self) -> str:
        return self.code

    @classmethod
    def site_of(cls, record: Record) -> str | None:
        return str(record["code"])

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    def local(self, moment: datetime) -> datetime:
        return moment.astimezone(self.zone)

    def today(self) -> date:
        return self.local(timezone.now()).date()


class User(AbstractBaseUser, Recorded):
    """A person or a program, with one role, at some sites or at all. Disabled, never deleted."""

    ledger_kind = "user"
    code_field = "username"
    title_keys = ("username",)
    off_ledger = ("password", "last_login")

    username = models.CharField(
        _("user name"), max_length=150, unique=True, validators=[UnicodeUsernameValidator(), validate_line]
    )
    full_name = models.CharField(
        _("full name"), max_length=NAME_LENGTH, blank=True, validators=[validate_line]
    )
    email = models.EmailField(_("e-mail"), blank=True)
    role = models.CharField(_("role"), max_length=20, choices=Role.choices)
    all_sites = models.BooleanField(_("all sites, present and future"), default=False)
    sites = models.ManyToManyField(Site, verbose_name=_("sites"), related_name="users", blank=True)
    expires_on = models.DateField(
        _("last day of access"), null=True, blank=True, help_text=_("Access ends when this day ends in UTC.")
    )
    disabled = models.BooleanField(_("disabled"), default=False)

    USERNAME_FIELD = "username"
    objects = BaseUserManager()

    class Meta:
        verbose_name = _("user")
        verbose_name_plural = _("users")

    @property
    def is_active(self) -> bool:  # type: ignore[override]
        return not self.disabled and (self.expires_on is None or timezone.now().date() <= self.expires_on)

    @property
    def is_staff(self) -> bool:
        """Every role works in the admin; its pages ask `measurements.access` what each may do."""
        return True

    @cached_property
    def site_codes(self) -> dict[int, str] | None:
        return None if self.all_sites else dict(self.sites.values_list("id", "code"))

    @property
    def zone(self) -> tzinfo:
        """For times that belong to no site: the one zone of the user's sites, or else UTC."""
        zones = set((Site.objects if self.all_sites else self.sites).values_list("time_zone", flat=True))
        return ZoneInfo(zones.pop()) if len(zones) == 1 else UTC

    @classmethod
    def complete(cls, records: Sequence[Record]) -> None:
        by_id = {record["id"]: record for record in records}
        for record in records:
            record["sites"] = []
        links = cls.sites.through.objects.filter(user__in=list(by_id)).order_by("site_id")
        for user, code in links.values_list("user_id", "site__code"):
            by_id[user]["sites"].append(code)


class Token(Recorded):
    """A key to the API. Only its SHA-256 is kept: the token is random, so a slow hash would add nothing."""

    ledger_kind = "token"
    title_keys = ("prefix", "user")

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(_("used for"), max_length=NAME_LENGTH, blank=True, validators=[validate_line])
    prefix = models.CharField(_("starts with"), max_length=16)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(_("created at"))
    expires_at = models.DateTimeField(_("expires at"), null=True, blank=True)
    revoked_at = models.DateTimeField(_("revoked at"), null=True, blank=True)

    class Meta:
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")

    def __str__(self) -> str:
        return f"{self.prefix}…"

    @property
    def state(self) -> str:
        if self.revoked_at is not None:
            return "revoked"
        return "expired" if self.expires_at is not None and self.expires_at <= timezone.now() else "active"
