"""Keeping import profiles."""

from datetime import date
from typing import Any, TypedDict, Unpack

from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, require
from measurements.ledger import registers
from measurements.refusals import Fault, Refused
from measurements.sheets.models import ImportProfile, Kind
from measurements.sheets.options import Options, as_columns, checked, profile_of
from measurements.sheets.reading.gauging_fields import vocabulary
from measurements.sheets.reading.refusals import SheetError
from measurements.sites.models import Site
from measurements.sites.services import find_at_site, find_site


class ProfileDetails(TypedDict, total=False):
    name: str
    retired_on: date | None


def create_profile(
    *, actor: Actor, site: str, code: str, options: Options, **details: Unpack[ProfileDetails]
) -> ImportProfile:
    place = find_site(actor, site, Duty.GAUGE)
    return registers.create(ImportProfile(site=place, code=code, **_stated(options), **details), actor=actor)


def change_profile(
    *, actor: Actor, profile: ImportProfile, reason: str, options: Options, **changes: Unpack[ProfileDetails]
) -> ImportProfile:
    """`options` replace all the earlier ones."""
    require(actor, Duty.GAUGE, profile.site_id)
    return registers.change(profile, {**_stated(options), **changes}, actor=actor, reason=reason)


def find_profile(site: Site, code: str) -> ImportProfile:
    try:
        profile = find_at_site(ImportProfile, site, code)
    except Refused as refusal:
        raise Refused(Fault("profile", refusal.faults[0].message)) from refusal
    if profile.is_retired(site.today()):
        raise Refused(Fault("profile", _("The profile “%(code)s” is retired.") % {"code": code}))
    return profile


def _stated(options: Options) -> dict[str, Any]:
    options = checked(Kind.GAUGINGS, options)
    try:
        vocabulary(profile_of(options))
    except SheetError as error:
        raise Refused(*(Fault(refusal.option, refusal.cause) for refusal in error.refusals)) from error
    return as_columns(options)
