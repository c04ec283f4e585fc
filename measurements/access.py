"""Who may do what, and where. Services ask here, so the admin, the API and commands cannot disagree."""

from datetime import tzinfo
from enum import Enum
from typing import Any, Protocol, TypeVar

from django.core.exceptions import PermissionDenied
from django.db import models
from django.utils.translation import gettext_lazy as _

Rows = TypeVar("Rows", bound=models.QuerySet[Any, Any])


class Role(models.TextChoices):
    OPERATOR = "operator", _("Operator")
    METROLOGIST = "metrologist", _("Metrologist")
    MANAGER = "manager", _("Manager")
    INSPECTOR = "inspector", _("Inspector")


class Duty(Enum):
    """Every role may read the records of its sites. A duty is anything more."""

    GAUGE = _("record gaugings and movements")
    CALIBRATE = _("keep instruments, vessels and their certificates")
    MANAGE = _("manage sites, products, users and accounts")
    INSPECT = _("verify the records and export inspection packs")
    VISIT = _("record an inspector's visit")


DUTIES: dict[str, frozenset[Duty]] = {
    Role.OPERATOR: frozenset({Duty.GAUGE}),
    Role.METROLOGIST: frozenset({Duty.CALIBRATE}),
    Role.MANAGER: frozenset(Duty) - {Duty.VISIT},
    Role.INSPECTOR: frozenset({Duty.INSPECT, Duty.VISIT}),
}


class Actor(Protocol):
    """A user, as the subjects below `sites` know one."""

    @property
    def pk(self) -> Any: ...

    @property
    def username(self) -> str: ...

    @property
    def role(self) -> str: ...

    @property
    def is_active(self) -> bool: ...

    @property
    def zone(self) -> tzinfo: ...

    @property
    def site_codes(self) -> dict[int, str] | None:
        """The user's sites by id, or None for all sites."""


def may(actor: Actor, duty: Duty) -> bool:
    return actor.is_active and duty in DUTIES.get(actor.role, ())


def require(actor: Actor, duty: Duty, site_id: int | None = None) -> None:
    if not actor.is_active:
        raise PermissionDenied(
            _("The account %(name)s is disabled or has expired.") % {"name": actor.username}
        )
    if not may(actor, duty):
        raise PermissionDenied(
            _("The role %(role)s may not %(duty)s.") % {"role": actor.role, "duty": duty.value}
        )
    if site_id is not None and actor.site_codes is not None and site_id not in actor.site_codes:
        raise PermissionDenied(_("Your account does not cover this site."))


def require_all_sites(actor: Actor, duty: Duty) -> None:
    require(actor, duty)
    if actor.site_codes is not None:
        raise PermissionDenied(_("This concerns every site, so it needs an account that covers all sites."))


def within_sites(rows: Rows, actor: Actor, path: str = "site") -> Rows:
    """The rows whose site, reached by `path`, is one of the actor's."""
    if actor.site_codes is None:
        return rows
    return rows.filter(**{f"{path}__in": list(actor.site_codes)})
