"""The fourth step: storing a job's records, and superseding those of its earlier version that differ."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import count
from typing import Any

from django.utils.translation import gettext as _

from measurements.access import Actor
from measurements.approvals import superseding
from measurements.gauging import drafts as gaugings
from measurements.gauging.models import Gauging
from measurements.gauging.replay import figures
from measurements.gauging.storing import Signature, as_stored, store
from measurements.jobs.models import Job
from measurements.jobs.planning import Plan, PlannedGauging
from measurements.jobs.scene import Scene
from measurements.ledger.records import Evidence, Record
from measurements.refusals import Conflict, Fault, Refused
from measurements.sites.models import Site
from measurements.stock.book.loading import naming, versions_of
from measurements.stock.models import Movement, Sighting
from measurements.stock.movements import permissions
from measurements.stock.movements.recording import prepare_movement
from measurements.vessels.models import Vessel
from measurements.vessels.places import move_vessels

GAUGING, MOVEMENT, SIGHTING, MOVE = "gauging", "movement", "sighting", "move"

Key = tuple[str, str]
"""A part's kind, and what it is in its job."""


@dataclass
class Writer:
    """Work inside `logged()`, with the book's lock."""

    site: Site
    reference: str
    earlier: Job | None
    actor: Actor
    approver: Actor | None
    reason: str
    parts: list[Record] = field(default_factory=list)
    gaugings: list[int] = field(default_factory=list)
    """The ids of the rows that it inserted."""
    movements: list[Movement] = field(default_factory=list)
    results: dict[str, Record] = field(default_factory=dict)
    """By the key of each gauging, the figures of its result."""

    def __post_init__(self) -> None:
        self._former = (
            {(part["kind"], part["key"]): part for part in self.earlier.parts} if self.earlier else {}
        )
        self._latest = latest_versions(self.earlier) if self.earlier else {}
        versions = self.earlier.versions() if self.earlier else []
        self._used = {part.get("reference") for version in versions for part in version.parts}
        self._numbered = (name for n in count(1) if (name := f"{self.reference}/{n}") not in self._used)

    def name(self, kind: str, key: str) -> str:
        """A record keeps its reference through corrections. The first movement has the job's own."""
        if former := self._former.get((kind, key)):
            return str(former["reference"])
        if kind == MOVEMENT and self.reference not in self._used:
            self._used.add(self.reference)
            return self.reference
        return next(self._numbered)

    def changed_outside(self) -> list[str]:
        """The records of the earlier version that somebody has since corrected or voided on their own."""
        if self.earlier is None or self.earlier.voided:
            return []
        return [str(row) for key, row in self._latest.items() if row.pk != self._former[key]["id"]]

    def write(self, scene: Scene, plan: Plan) -> None:
        """In this order, a movement never names a gauging that is void, or that values another."""
        self._void(MOVEMENT, plan.movements)
        corrected = self._gaugings(plan.gaugings)
        for key, (draft, paths) in plan.movements.items():
            old: Any = self._latest.get((MOVEMENT, key))
            try:
                self._movement(
                    key, replace(draft, supersedes=old and old.pk, reason=self.reason * bool(old)), old
                )
            except Refused as refusal:
                raise type(refusal)(*(_moved(fault, paths) for fault in refusal.faults)) from None
        self._void(GAUGING, plan.gaugings)
        self._announce(corrected)
        self._sightings(scene)
        self._move(scene)

    def undo(self) -> None:
        for kind in (MOVEMENT, GAUGING, SIGHTING):
            self._void(kind, ())
        self._move_back(())

    def _gaugings(self, planned: Mapping[str, PlannedGauging]) -> list[Gauging]:
        """Gives those that correct an earlier version."""
        old = {key: row for (kind, key), row in self._latest.items() if kind == GAUGING and key in planned}
        records = {
            each["id"]: each
            for each in Gauging.records(Gauging.objects.filter(pk__in=[r.pk for r in old.values()]))
        }
        drafts = [
            replace(each.draft, supersedes=old[key].pk, reason=self.reason) if key in old else each.draft
            for key, each in planned.items()
        ]
        examined = (
            dict(zip(planned, gaugings.examine(self.site, drafts, may_overfill=True), strict=True))
            if drafts
            else {}
        )
        _require_sound(examined, planned)
        kept = {
            key: row.pk
            for key, row in old.items()
            if gaugings.says_the_same({**examined[key].record, "supersedes": None}, records[row.pk])
        }
        corrected = [examined[key] for key in old if key not in kept]
        new = [each for key, each in examined.items() if key not in old]
        signature = Signature(self.actor, self.approver)
        store([(signature, each) for each in (new, *([one] for one in corrected)) if each], compute=True)
        self.gaugings += [each.record["id"] for each in (*new, *corrected)]
        for key, each in examined.items():
            self.results[key] = figures(each.result) if each.result else {}
            pk, carried = kept.get(key) or each.record["id"], planned[key].carried
            self._note(
                GAUGING, key, id=pk, reference=each.draft.reference, vessel=each.draft.vessel, carried=carried
            )
        return [as_stored(each.record, self.site) for each in corrected]

    def _announce(self, corrected: Sequence[Gauging]) -> None:
        """Its own movements were fitted to all of them at once. Any other movement is still to ask."""
        if not corrected:
            return
        own = [part["id"] for part in self.parts if part["kind"] == MOVEMENT]
        others = Movement.objects.filter(naming("gaugings", [row.reference for row in corrected]))
        named = (
            others.filter(site=self.site).standing().exclude(pk__in=own).values_list("gaugings", flat=True)
        )
        shared = {reference for references in named for reference in references}
        for row in corrected:
            superseding.storing.send(Gauging, row=row, judged=True, fitted=row.reference not in shared)

    def _movement(self, key: str, draft: Any, old: Movement | None) -> None:
        if old is None and self.site.movements.filter(reference=draft.reference).exists():
            raise Conflict(_taken(draft.reference))
        row = prepare_movement(actor=self.actor, site=self.site, draft=draft, approver=self.approver)
        if old is not None and _said(row) == _said(old):
            row = old
        else:
            superseding.store(row, actor=self.actor)
            self.movements.append(row)
        self._note(MOVEMENT, key, id=row.pk, reference=row.reference)

    def _sightings(self, scene: Scene) -> None:
        seen = [
            each.vessel
            for each in scene.draft.vessels
            if scene.kind.sights and not (each.readings or each.empty)
        ]
        self._void(SIGHTING, seen)
        for code in seen:
            moment = scene.moments[code]
            row: Any = self._latest.get((SIGHTING, code))
            if row is None or row.voided or row.seen_at != moment:
                row = Sighting(
                    site=self.site,
                    vessel=scene.vessels[code],
                    seen_at=moment,
                    day=self.site.local(moment).date(),
                    supersedes=row,
                    reason=self.reason if row else "",
                )
                superseding.sign(row, self.actor, self.approver)
                superseding.store(row, actor=self.actor)
            self._note(SIGHTING, code, id=row.pk, vessel=code)

    def _move(self, scene: Scene) -> None:
        """The vessels of a move, and the casks that a job fills, are put at its location."""
        draft, day = scene.draft, self.site.local(scene.at).date()
        casks = [e for e in draft.destinations if e.new or scene.vessels[e.vessel].kind == Vessel.Kind.CASK]
        stays = {
            each.vessel: {"location": place, "day": day.isoformat()}
            for each in (casks if scene.kind.movement else draft.vessels)
            if (place := (each.new and each.new.location) or draft.location)
        }
        kept = {code for code, stay in stays.items() if stay.items() <= self._standing_move(code).items()}
        self._move_back(kept)
        self.parts += [self._former[MOVE, code] for code in sorted(kept)]
        moving = defaultdict(list)
        for vessel in self.site.vessels.filter(code__in=stays.keys() - kept).order_by("code"):
            stay, was = stays[vessel.code], vessel.location_on(day)
            if was != stay["location"]:
                moving[stay["location"]].append(vessel.code)
                self._note(MOVE, vessel.code, vessel=vessel.code, was=was, **stay)
        for place, codes in moving.items():
            move_vessels(actor=self.actor, site=self.site.code, vessels=codes, location=place, day=day)

    def _standing_move(self, code: str) -> Record:
        return self._former.get((MOVE, code), {}) if self.earlier and not self.earlier.voided else {}

    def _move_back(self, but: Iterable[str]) -> None:
        """A vessel that was moved again on the same day stays where that left it."""
        codes = {key for kind, key in self._former if kind == MOVE}.difference(but)
        for vessel in self.site.vessels.filter(code__in=codes):
            part = self._standing_move(vessel.code)
            if part and vessel.location_on(day := date.fromisoformat(part["day"])) == part["location"]:
                back = {"vessels": [vessel.code], "location": part["was"], "day": day, "reason": self.reason}
                move_vessels(actor=self.actor, site=self.site.code, **back)

    def _void(self, kind: str, but: Iterable[str]) -> None:
        kept = set(but)
        for (its_kind, key), row in self._latest.items():
            if its_kind != kind or key in kept or row.voided:
                continue
            voiding = superseding.voiding_of(
                row, actor=self.actor, reason=self.reason, approver=self.approver
            )
            if isinstance(voiding, Movement):
                assert isinstance(row, Movement)
                permissions.require_may_undo(self.actor, row)
                self.movements.append(voiding)
            superseding.store(voiding, actor=self.actor, judged=True)
            if kind == GAUGING:
                self.gaugings.append(voiding.pk)

    def _note(self, kind: str, key: str, **details: Any) -> None:
        self.parts.append({"kind": kind, "key": key, **details})


def latest_versions(job: Job) -> dict[Key, Evidence]:
    """Of the job's gaugings, movements and sightings."""
    rows: dict[str, dict[Any, Evidence]] = {
        GAUGING: {
            row.reference: row for row in versions_of(job.site, job.references(GAUGING)).order_by("id")
        },
        MOVEMENT: {
            row.reference: row
            for row in job.site.movements.filter(reference__in=job.references(MOVEMENT)).order_by("id")
        },
    }
    found = {
        (kind, part["key"]): rows[kind][part["reference"]] for kind in rows for part in job.parts_of(kind)
    }
    seen = Sighting.objects.select_related("superseded_by").in_bulk(
        [part["id"] for part in job.parts_of(SIGHTING)]
    )
    # Only its job supersedes a sighting, so a voiding is the one version that the job does not name.
    return found | {
        (SIGHTING, part["key"]): seen[part["id"]].successor or seen[part["id"]]
        for part in job.parts_of(SIGHTING)
    }


def _require_sound(examined: Mapping[str, gaugings.Examined], planned: Mapping[str, PlannedGauging]) -> None:
    for each in examined.values():
        if each.repeats or isinstance(each.refusal, Conflict):
            raise Conflict(_taken(each.draft.reference))
    faults = [
        _placed(fault, planned[key])
        for key, each in examined.items()
        if each.refusal
        for fault in each.refusal.faults
    ]
    if faults:
        raise Refused(*dict.fromkeys(faults))


def _taken(reference: str) -> Fault:
    message = _("The job needs the reference “%(reference)s” for a record, but another has it. Use another.")
    return Fault("reference", message % {"reference": reference})


def _placed(fault: Fault, planned: PlannedGauging) -> Fault:
    """A gauging's fault, at its place in the request."""
    head, dot, rest = fault.field.partition(".")
    paths = {f"readings[{position}]": path for position, path in enumerate(planned.reading_paths)}
    if head in paths:
        return Fault(paths[head] + dot + rest, fault.message)
    if head.startswith("readings") or head in ("", "vessel", "taken_at"):
        message = f"{planned.draft.vessel}: {fault.message}"
        return Fault(f"{planned.path}.{'readings' if head.startswith('readings') else 'vessel'}", message)
    return fault


def _moved(fault: Fault, paths: Mapping[str, str]) -> Fault:
    """A movement's fault, at its place in the request."""
    head, dot, rest = fault.field.partition(".")
    if rest in ("gauging", "before", "after"):
        rest = "readings"
    if rest == "readings" and fault.message == _("Name the gauging that tells how much moved."):
        fault = replace(fault, message=_("Say how much moved: give readings, or say that all of it left."))
    ends = {"sources": "from", "destinations": "into"}
    return Fault(paths.get(head, ends.get(head, head)) + dot + rest, fault.message)


def _said(movement: Movement) -> Record:
    """Apart from which versions of its gaugings stood at the time."""
    said = superseding.statement(movement)
    for end in ("sources", "destinations"):
        said[end] = [{name: leg[name] for name in leg if not name.endswith("_id")} for leg in said[end]]
    return said
