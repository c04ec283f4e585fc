"""Creating, changing and finding sites."""

from datetime import date
from typing import TypedDict, TypeVar, Unpack

from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, require, require_all_sites
from measurements.ledger import registers
from measurements.ledger.copying import first_row
from measurements.ledger.records import Register
from measurements.refusals import Fault, Refused
from measurements.sites.models import Site
from measurements.text import CODE_LENGTH, text_fault

Row = TypeVar("Row", bound=Register)


class SiteDetails(TypedDict, total=False):
    name: str
    excise_number: str
    time_zone: str
    rules: str
    later_rules: list[dict[str, str]]
    temperature_scale: str
    requires_approval: bool
    strict: bool
    methods: list[str]
    retired_on: date | None


def find_site(actor: Actor, code: str, duty: Duty | None = None) -> Site:
    """The site called `code`, if the actor may see it and, where one is named, perform `duty` there."""
    require_site(actor, code, duty)
    return site_called(code)


def require_site(actor: Actor, code: str, duty: Duty | None) -> None:
    if duty is not None:
        require(actor, duty)
    if message := text_fault(code, CODE_LENGTH):
        raise Refused(Fault("site", message))
    if not code:
        raise Refused(Fault("site", _("Say which site.")))
    if actor.site_codes is not None and code not in actor.site_codes.values():
        # The same answer whether or not the site exists.
        raise PermissionDenied(_("Your account does not cover a site “%(code)s”.") % {"code": code})


def site_called(code: str) -> Site:
    """Only for a code that has passed `require_site`."""
    if found := first_row(Site, "FROM sites_site WHERE code = %s", code):
        return found[0]
    raise Refused(Fault("site", _("There is no site “%(code)s”.") % {"code": code}))


def find_at_site(model: type[Row], site: Site, code: str) -> Row:
    """The instrument or vessel called `code`. A fault is laid on the field that is named after its kind."""
    if message := text_fault(code, CODE_LENGTH):
        raise Refused(Fault(model.ledger_kind, message))
    if row := model._default_manager.filter(site=site, code=code).first():
        return row
    raise Refused(Fault(model.ledger_kind, not_at_site(model, site, code)))


def not_at_site(model: type[Register], site: Site, code: str) -> str:
    names = {"site": site.code, "kind": model._meta.verbose_name, "code": code}
    return _("Site %(site)s has no %(kind)s “%(code)s”.") % names


def create_site(*, actor: Actor, code: str, **details: Unpack[SiteDetails]) -> Site:
    require_all_sites(actor, Duty.MANAGE)
    return registers.create(Site(code=code, **details), actor=actor)


def change_site(*, actor: Actor, site: Site, reason: str, **changes: Unpack[SiteDetails]) -> Site:
    require(actor, Duty.MANAGE, site.pk)
    return registers.change(site, changes, actor=actor, reason=reason)
