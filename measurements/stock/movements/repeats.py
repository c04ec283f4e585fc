"""A movement that is sent again is recorded once."""

from dataclasses import replace
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.parties.services import names_of
from measurements.refusals import Conflict, Fault
from measurements.sites.clock import past_moment
from measurements.sites.models import Site
from measurements.stock.bookkeeping import terms
from measurements.stock.models import Movement
from measurements.stock.movements.drafts import ENDS, CasesDraft, LegDraft, MovementDraft
from measurements.stock.movements.lookup import AS_STATED


def repeated(site: Site, draft: MovementDraft) -> Movement | None:
    """The version under its reference that the draft repeats. Any other draft must supersede one."""
    versions = list(site.movements.filter(reference=draft.reference).order_by("-id"))
    if same := next((old for old in versions if _says_the_same(site, draft, old)), None):
        return same
    if versions and draft.supersedes is None:
        message = _(
            "A different movement already has the reference “%(reference)s”. "
            "Use another reference, or correct that movement."
        )
        raise Conflict(Fault("reference", message % {"reference": draft.reference}))
    return None


def _says_the_same(site: Site, draft: MovementDraft, old: Movement) -> bool:
    """What the draft leaves unsaid was taken from the book, which may since have changed."""

    def same_leg(leg: LegDraft, stored: dict[str, Any]) -> bool:
        return {"declared": None, **replace(leg, vessel=leg.vessel or stored["vessel"]).record()}.items() <= {
            "declared": None,
            **stored,
        }.items()

    def same_cases(cases: CasesDraft, stored: dict[str, Any]) -> bool:
        return cases.record().items() <= stored.items() and cases.loose == stored.get("loose", 0)

    def same_label(name: str) -> bool:
        stated, recorded = getattr(draft, name), str(getattr(old, name))
        if draft.cases and name in terms.FOLLOWED and old.stated is not None and name not in old.stated:
            # It only said which goods were meant.
            return not stated or recorded.casefold() in map(str.casefold, names_of(stated))
        return stated in ("", recorded)

    moved_at = draft.moved_at and past_moment("moved_at", draft.moved_at, site.zone, timezone.now())
    return (
        not old.voided
        and (draft.supersedes is None or (draft.supersedes, draft.reason) == (old.supersedes_id, old.reason))
        and all(getattr(draft, name) == getattr(old, name) for name in AS_STATED)
        and all(same_label(name) for name in terms.LABELS)
        and moved_at in (None, old.moved_at)
        and (same_cases(draft.cases, old.cases or {}) if draft.cases else not old.cases)
        and all(len(getattr(draft, end)) == len(getattr(old, end)) for end in ENDS)
        and all(all(map(same_leg, getattr(draft, end), getattr(old, end))) for end in ENDS)
    )
