"""Recording, correcting and voiding gaugings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, require
from measurements.approvals import superseding
from measurements.approvals.superseding import Outcome
from measurements.gauging import tasks
from measurements.gauging.drafts import Examined, GaugingDraft, examine
from measurements.gauging.models import Gauging, Pending, Reading
from measurements.gauging.results import Computed, store_results
from measurements.ledger.appending import log_records, logged_despite_a_race
from measurements.ledger.canonical import encode, timestamp
from measurements.ledger.copying import collector_paused, copy_rows, jsonb, next_ids
from measurements.ledger.records import Record
from measurements.refusals import Fault, Refused
from measurements.sites.models import Site
from measurements.sites.services import find_site
from measurements.waking import wake

_AS_RECORDED = {
    **dict.fromkeys(("id", "site_id", "vessel_id", "product_id", "recorded_by_id", "approved_by_id"), "int8"),
    **dict.fromkeys(("reference", "purpose", "method", "witness", "seals", "note", "reason"), "text"),
    "voided": "bool",
}
_GAUGING_COLUMNS = {
    **_AS_RECORDED,
    "supersedes_id": "int8",
    "taken_at": "timestamptz",
    "day": "date",
    "recorded_at": "timestamptz",
    "options": "jsonb",
}
_PENDING_COLUMNS = {"gauging_id": "int8", "since": "timestamptz"}
_READING_COLUMNS = {
    "gauging_id": "int8",
    "position": "int2",
    "quantity": "text",
    "value": "text",
    "unit": "text",
    "instrument_id": "int8",
}


@dataclass(frozen=True)
class JustRecorded(Outcome[Gauging]):
    """With its record, from which a caller can answer without reading it back."""

    record: Record = field(default_factory=dict)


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
    place = find_site(actor, site, Duty.GAUGE)
    draft = superseding.with_its_reference(place.gaugings.all(), draft)

    def record() -> Outcome[Gauging]:
        (examined,) = examine(place, [draft])
        if examined.refusal is not None:
            raise examined.refusal
        if examined.repeats is not None:
            return Outcome(Gauging.objects.get(pk=examined.repeats["id"]), created=False)
        if draft.supersedes is not None:
            target = superseding.target_among(place.gaugings.all(), draft.supersedes, draft.reason)
            if superseding.awaits_approval(place, approver):
                return superseding.propose(
                    target, place, _spelled_out(examined), actor=actor, reason=draft.reason
                )
        _store([examined], actor, approver, compute=compute)
        gauging = _as_stored(examined.record, place)
        superseding.storing.send(Gauging, row=gauging)
        return JustRecorded(gauging, record=examined.record)

    return logged_despite_a_race(record)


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
            _store(fresh, actor, None, compute=True)
        return examined

    return logged_despite_a_race(record)


def void_gauging(
    *, actor: Actor, target: Gauging, reason: str, approver: Actor | None = None
) -> Outcome[Gauging]:
    require(actor, Duty.GAUGE, target.site_id)
    return logged_despite_a_race(
        lambda: superseding.void(target, site=target.site, actor=actor, reason=reason, approver=approver)
    )


def _spelled_out(examined: Examined) -> GaugingDraft:
    """The draft with its defaults filled in, so that an approver sees only what really differs."""
    readings = [
        replace(reading, unit=stored["unit"])
        for reading, stored in zip(examined.draft.readings, examined.record["readings"], strict=True)
    ]
    return replace(examined.draft, method=examined.record["method"], readings=readings)


def _store(examined: Sequence[Examined], actor: Actor, approver: Actor | None, *, compute: bool) -> None:
    now = timezone.now()
    signature = {
        "recorded_at": timestamp(now),
        "recorded_by": actor.username,
        "recorded_by_id": actor.pk,
        "approved_by": approver.username if approver else None,
        "approved_by_id": approver.pk if approver else None,
    }
    records = [each.record for each in examined]
    for record, pk in zip(records, next_ids(Gauging, len(records)), strict=True):
        record.update(signature, id=pk)
    copy_rows(Gauging, _GAUGING_COLUMNS, (_row(record, now) for record in records))
    readings = (
        (record["id"], position, r["quantity"], r["value"], r["unit"], r["instrument_id"])
        for record in records
        for position, r in enumerate(record["readings"])
    )
    copy_rows(Reading, _READING_COLUMNS, readings)
    corrects = records[0]["supersedes"] is not None
    reason = records[0]["reason"] if corrects else ""
    log_records(Gauging, records, "corrected" if corrects else "recorded", actor=actor, reason=reason)
    if compute:
        store_results([Computed(each.record, each.result, each.inputs) for each in examined if each.result])
    else:
        copy_rows(Pending, _PENDING_COLUMNS, ((record["id"], now) for record in records))
        wake(tasks.compute_results)


def _as_stored(record: Record, site: Site) -> Gauging:
    row = _row(record, datetime.fromisoformat(record["recorded_at"]))
    columns = dict(zip(_GAUGING_COLUMNS, row, strict=True), options=dict(record["options"]))
    names = [column.attname for column in Gauging._meta.concrete_fields]
    gauging = Gauging.from_db(site._state.db, names, [columns[name] for name in names])
    gauging.site = site
    return gauging


def _row(record: Record, now: datetime) -> tuple[object, ...]:
    return (
        *map(record.__getitem__, _AS_RECORDED),
        record["supersedes"],
        datetime.fromisoformat(record["taken_at"]),
        date.fromisoformat(record["day"]),
        now,
        jsonb(encode(record["options"])),
    )


superseding.APPROVABLE[Gauging.ledger_kind] = superseding.Approvable(
    Duty.GAUGE, GaugingDraft, record_gauging, void_gauging
)
