"""The steps that all evidence shares: storing it, superseding it, and holding that for approval."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import orjson
from django.db.models import QuerySet
from django.dispatch import Signal
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, require
from measurements.approvals.models import Proposal
from measurements.ledger import registers
from measurements.ledger.appending import log, logged_despite_a_race
from measurements.ledger.records import Evidence, Record
from measurements.refusals import Conflict, Fault, Refused, refuse_any
from measurements.sites.models import Site

Row = TypeVar("Row", bound=Evidence)
Draft = TypeVar("Draft")

storing = Signal()
"""Sent with `row` once evidence is inserted, inside its transaction.

The subjects above listen, to follow it up or to refuse it by raising. The bulk path does not send it.
`judged` says that the sender weighs what it does to the book, together with other records, and `fitted`
that it has checked a gauging against every movement that names it.
"""


@dataclass(frozen=True)
class Outcome(Generic[Row]):
    """What a request to record came to: evidence, or a proposal that waits for approval."""

    row: Row | Proposal
    created: bool = True
    """False where the same had been sent before."""

    @property
    def evidence(self) -> Row:
        if isinstance(self.row, Proposal):
            raise Conflict(Fault("", _("This waits for a second person's approval.")))
        return self.row


@dataclass(frozen=True)
class Approvable:
    """The services that carry out an approved proposal about one kind of evidence."""

    duty: Duty
    draft: type
    """The dataclass that `record` takes."""
    record: Callable[..., Outcome[Any]]
    """Takes `actor`, `site`, `draft` and `approver`."""
    void: Callable[..., Outcome[Any]]
    """Takes `actor`, `target`, `reason` and `approver`."""


APPROVABLE: dict[str, Approvable] = {}
"""By ledger kind. Each subject's services add their own."""


def with_its_reference(rows: QuerySet[Any], draft: Draft) -> Draft:
    """A draft that corrects one of `rows` keeps that row's `reference`, and need not repeat it."""
    stated: Any = draft
    if stated.supersedes is None:
        return draft
    kept = rows.filter(pk=stated.supersedes).values_list("reference", flat=True).first()
    if kept is None:
        raise _nothing_to_supersede(rows, stated.supersedes)
    if stated.reference not in ("", kept):
        message = _("A correction keeps its reference, which is “%(reference)s”.")
        raise Refused(Fault("reference", message % {"reference": kept}))
    completed: Draft = replace(stated, reference=kept)
    return completed


def target_among(rows: QuerySet[Row], pk: int, reason: str) -> Row:
    """The row that is to be superseded, if it exists and still can be."""
    refuse_any(registers.reason_faults(reason))
    target = rows.filter(pk=pk).first()
    if target is None:
        raise _nothing_to_supersede(rows, pk)
    if target.successor is not None:
        message = _("The %(kind)s %(id)d was already superseded. Its latest version is %(latest)d.")
        names = {"kind": rows.model._meta.verbose_name, "id": pk, "latest": target.versions()[-1].pk}
        raise Conflict(Fault("supersedes", message % names))
    return target


def _nothing_to_supersede(rows: QuerySet[Any], pk: int) -> Refused:
    message = _("There is no %(kind)s %(id)d here to supersede.")
    return Refused(Fault("supersedes", message % {"kind": rows.model._meta.verbose_name, "id": pk}))


def awaits_approval(site: Site, approver: Actor | None) -> bool:
    return site.requires_approval and approver is None


def propose(target: Row, site: Site, draft: Any, *, actor: Actor, reason: str) -> Outcome[Row]:
    """Hold a correction (`draft`, a dataclass) or a voiding (None) of `target` for a second person."""
    plain = orjson.loads(orjson.dumps(draft))
    waiting = Proposal.objects.filter(
        kind=target.ledger_kind, target=target.pk, recorded_by=actor.pk, reason=reason, decision__isnull=True
    )
    for proposal in waiting:
        if proposal.draft == plain:
            return Outcome(proposal, created=False)
    proposal = Proposal.objects.create(
        site=site,
        kind=target.ledger_kind,
        target=target.pk,
        title=str(target),
        draft=plain,
        reason=reason,
        recorded_by_id=actor.pk,
        recorded_at=timezone.now(),
    )
    log(proposal, "recorded", actor=actor, reason=reason)
    return Outcome(proposal)


def sign(row: Evidence, actor: Actor, approver: Actor | None = None) -> None:
    row.recorded_at = timezone.now()
    row.recorded_by_id = actor.pk
    row.approved_by_id = approver.pk if approver else None


def store(row: Row, *, actor: Actor, judged: bool = False) -> Outcome[Row]:
    """Insert and log a signed row. Call it inside `logged()`."""
    row.save(force_insert=True)
    log(row, row.verb, actor=actor, reason=row.reason)
    storing.send(type(row), row=row, judged=judged)
    return Outcome(row)


def submit(
    row: Row,
    draft: Any,
    *,
    site: Site,
    peers: Any,
    faults: Iterable[Fault],
    actor: Actor,
    approver: Actor | None,
) -> Outcome[Row]:
    """Record the unsaved `row`, unless the same is among its `peers` already. `draft` may supersede one."""
    row.supersedes_id, row.reason = draft.supersedes, draft.reason
    sign(row, actor, approver)
    refuse_any([*registers.field_faults(row), *faults])

    def record() -> Outcome[Row]:
        if (repeated := _repeated(row, peers)) is not None:
            return Outcome(repeated, created=False)
        if row.supersedes_id is not None:
            target = target_among(peers, row.supersedes_id, row.reason)
            if awaits_approval(site, approver):
                return propose(target, site, draft, actor=actor, reason=row.reason)
        # A copy, since an attempt that is rolled back leaves its id on the row.
        return store(copy(row), actor=actor)

    return logged_despite_a_race(record)


def _repeated(row: Row, peers: Any) -> Row | None:
    """Any version of what still stands counts as the same. What was voided can be recorded afresh."""
    earlier = (
        peers.filter(supersedes=row.supersedes_id)
        if row.supersedes_id
        else [version for peer in peers.standing() for version in peer.versions()]
    )
    stated = statement(row)
    return next((peer for peer in earlier if statement(peer) == stated), None)


def void(row: Row, *, site: Site, actor: Actor, reason: str, approver: Actor | None) -> Outcome[Row]:
    """Supersede `row` with a copy that is marked void. Call it inside `logged()`."""
    rows: QuerySet[Any] = type(row)._default_manager.all()
    if repeated := rows.filter(supersedes=row.pk, voided=True, reason=reason).first():
        return Outcome(repeated, created=False)
    target = target_among(rows, row.pk, reason)
    if target.voided:
        raise Conflict(Fault("", _("This is void already.")))
    if awaits_approval(site, approver):
        return propose(target, site, None, actor=actor, reason=reason)
    return store(voiding_of(target, actor=actor, reason=reason, approver=approver), actor=actor)


def voiding_of(target: Row, *, actor: Actor, reason: str, approver: Actor | None) -> Row:
    """Signed, but not stored."""
    voiding = type(target)(**{**statement(target), "voided": True}, supersedes=target, reason=reason)
    sign(voiding, actor, approver)
    return voiding


def submit_voiding(
    row: Row, duty: Duty, *, actor: Actor, reason: str, approver: Actor | None
) -> Outcome[Row]:
    """`void` in a transaction of its own, for an actor who has `duty` at the row's site."""
    site: Site = row.site  # type: ignore[attr-defined]
    require(actor, duty, site.pk)
    return logged_despite_a_race(lambda: void(row, site=site, actor=actor, reason=reason, approver=approver))


def statement(row: Evidence) -> Record:
    """What a row says, apart from who said it, when and why."""
    signature = {"id", "recorded_at", "recorded_by", "approved_by", "supersedes", "reason"}
    return {f.attname: getattr(row, f.attname) for f in row._meta.concrete_fields if f.name not in signature}
