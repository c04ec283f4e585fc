"""Keeping the register of parties, and finding the party that a movement's text means."""

from collections.abc import Iterable
from datetime import date
from typing import TypedDict, Unpack

from django.db.models import Q
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, require, require_all_sites
from measurements.ledger import registers
from measurements.parties.models import Party
from measurements.refusals import Fault
from measurements.text import NAME_LENGTH, text_fault


class PartyDetails(TypedDict, total=False):
    name: str
    address: str
    tax_number: str
    excise_number: str
    aliases: list[str]
    retired_on: date | None


def create_party(*, actor: Actor, code: str, **details: Unpack[PartyDetails]) -> Party:
    """An alias bears on every site's records, so only a manager of all sites may give one."""
    (require_all_sites if details.get("aliases") else require)(actor, Duty.MANAGE)
    party = Party(code=code, **details)
    return registers.create(party, actor=actor, faults=_faults(party))


def change_party(*, actor: Actor, party: Party, reason: str, **changes: Unpack[PartyDetails]) -> Party:
    require_all_sites(actor, Duty.MANAGE)
    return registers.change(party, changes, actor=actor, reason=reason, faults=_faults)


def parties_named(texts: Iterable[str]) -> dict[str, Party]:
    """By each of these texts that is a party's code or alias."""
    wanted = {text for text in texts if text and not text_fault(text, NAME_LENGTH)}
    if not wanted:
        return {}
    found = Party.objects.filter(Q(code__in=wanted) | Q(aliases__overlap=list(wanted)))
    return {name: party for party in found for name in party.names if name in wanted}


def names_of(text: str) -> list[str]:
    """Every text that means the same party as this one."""
    party = parties_named([text]).get(text)
    return party.names if party else [text]


def _faults(party: Party) -> list[Fault]:
    message = _("“%(text)s” already means the party %(code)s.")
    return [
        Fault("code" if text == party.code else "aliases", message % {"text": text, "code": other.code})
        for text, other in parties_named(party.names).items()
        # The same code twice is the database's to refuse.
        if other.pk != party.pk and not text == party.code == other.code
    ]
