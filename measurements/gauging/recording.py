"""Recording, correcting and voiding gaugings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from django.db import connection
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty
from measurements.approvals import superseding
from measurements.approvals.superseding import Outcome
from measurements.gauging.drafts import Examined, GaugingDraft, examine
from measurements.gauging.models import Gauging
from measurements.gauging.pooling import Pool
from measurements.gauging.storing import Signature, as_stored, store
from measurements.ledger.appending import logged_despite_a_race
from measurements.ledger.copying import collector_paused
from measurements.ledger.records import Record
from measurements.refusals import Fault, Refused
from measurements.sites.models import Site
from measurements.sites.services import find_site, require_site, site_called


@dataclass(frozen=True)
class JustRecorded(Outcome[Gauging]):
    """With its record, from which a caller can answer without reading it back."""

    record: Record = field(default_factory=dict)


@dataclass(frozen=True)
class _New:
    site: str
    draft: GaugingDraft
    signature: Signature
    language: str | None = field(default_factory=get_language)
    """In which a refusal is to be worded."""

    def goes_with(self, other: "_New") -> bool:
        """Of two with one reference, the second must see what became of the first."""
        alike = (self.site, self.language) == (other.site, other.language)
        return alike and self.draft.reference != other.draft.reference


def try_gauging(*, actor: Actor, site: str, draft: GaugingDraft) -> Examined:
    """The result that a gauging would get. It stores nothing, so every role may ask."""
    draft = replace(draft, reference=draft.reference or "-")
    (examined,) = examine(find_site(actor, site), [draft], against_the_record=False)
    if examined.refusal is not None:
        raise examined.refusal
    return examined


def record_gauging(
    *, actor: Actor, site: str, draft: GaugingDraft, approver: Actor | None = None, compute: bool = False
) -> Outcome[Gauging]:
    """Record a gauging, or correct `draft.supersedes`. A worker makes its result, unless `compute`."""
    require_site(actor, site, Duty.GAUGE)
    signature = Signature(actor, approver)
    if draft.supersedes is not None:
        place = site_called(site)
        draft = superseding.with_its_reference(place.gaugings.all(), draft)
        return logged_despite_a_race(lambda: _correct(place, draft, signature, compute=compute))
    new = _New(site, draft, signature)
    if compute or connection.in_atomic_block:
        return _outcome(*_record_new([new], compute=compute)[0])
    return _outcome(*_pool.do(new))


def _record_new(handed_in: Sequence[_New], *, compute: bool = False) -> list[tuple[Examined, Site]]:
    site = site_called(handed_in[0].site)

    def record() -> list[Examined]:
        examined = examine(site, [new.draft for new in handed_in])
        pairs = zip(handed_in, examined, strict=True)
        store([(new.signature, [each]) for new, each in pairs if each.is_new], compute=compute)
        return examined

    return [(each, site) for each in logged_despite_a_race(record)]


_pool = Pool(_record_new, _New.goes_with, patience=0.05)


def _correct(site: Site, draft: GaugingDraft, signature: Signature, *, compute: bool) -> Outcome[Gauging]:
    (examined,) = examine(site, [draft])
    if not examined.is_new:
        return _outcome(examined, site)
    assert draft.supersedes is not None
    target = superseding.target_among(site.gaugings.all(), draft.supersedes, draft.reason)
    if superseding.awaits_approval(site, signature.approver):
        proposed = _spelled_out(examined)
        return superseding.propose(target, site, proposed, actor=signature.actor, reason=draft.reason)
    store([(signature, [examined])], compute=compute)
    outcome = _outcome(examined, site)
    superseding.storing.send(Gauging, row=outcome.row)
    return outcome


def _outcome(examined: Examined, site: Site) -> Outcome[Gauging]:
    if examined.refusal is not None:
        raise examined.refusal
    if examined.repeats is not None:
        return Outcome(Gauging.objects.get(pk=examined.repeats["id"]), created=False)
    return JustRecorded(as_stored(examined.record, site), record=examined.record)


@collector_paused()
def record_gaugings(
    *, actor: Actor, site: str, drafts: Sequence[GaugingDraft], good_ones_only: bool = False
) -> list[Examined]:
    """The bulk path: record new gaugings with their results, in one transaction.

    Returns what became of each draft. If any is refused, none is stored, unless `good_ones_only`.
    """
    place = find_site(actor, site, Duty.GAUGE)
    if any(draft.supersedes is not None for draft in drafts):
        raise Refused(Fault("supersedes", _("Gaugings are corrected one at a time.")))

    def record() -> list[Examined]:
        examined = examine(place, drafts)
        fresh = [each for each in examined if each.is_new]
        if fresh and (good_ones_only or not any(each.refusal for each in examined)):
            store([(Signature(actor), fresh)], compute=True)
        return examined

    return logged_despite_a_race(record)


def void_gauging(
    *, actor: Actor, target: Gauging, reason: str, approver: Actor | None = None
) -> Outcome[Gauging]:
    return superseding.submit_voiding(target, Duty.GAUGE, actor=actor, reason=reason, approver=approver)


def _spelled_out(examined: Examined) -> GaugingDraft:
    """The draft with its defaults filled in, so that an approver sees only what really differs."""
    readings = [
        replace(reading, unit=stored["unit"])
        for reading, stored in zip(examined.draft.readings, examined.record["readings"], strict=True)
    ]
    return replace(examined.draft, method=examined.record["method"], readings=readings)


superseding.APPROVABLE[Gauging.ledger_kind] = superseding.Approvable(
    Duty.GAUGE, GaugingDraft, record_gauging, void_gauging
)
