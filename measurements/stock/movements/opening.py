"""The bulk path for opening stock: one movement for each vessel or kind of cased goods.

It only brings stock into holdings that have none, so there is no book to judge it against.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from hashlib import sha256
from itertools import count

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, require
from measurements.ledger.appending import log_records
from measurements.ledger.canonical import timestamp
from measurements.ledger.copying import copy_records, next_ids
from measurements.ledger.records import Record
from measurements.refusals import Fault, Refused
from measurements.sites.models import Site
from measurements.stock.book.loading import named
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.valuing import holdings_of
from measurements.stock.models import Movement, Step
from measurements.stock.movements import cases
from measurements.stock.movements.drafts import CasesDraft, DeclaredDraft, LegDraft
from measurements.text import CODE_LENGTH
from measurements.vessels.models import Product

_STATED = ("destinations", "cases", "product", "duty_status", "lot", "owner", "location", "moved_at")


@dataclass(slots=True)
class Opening:
    """What one vessel holds, or one kind of cased goods. Its figures have passed `shape`."""

    product: Product
    duty_status: str
    lot: str
    owner: str
    vessel: str = ""
    declared: DeclaredDraft | None = None
    cases: CasesDraft | None = None
    location: str = ""
    """Of cased goods."""


@dataclass(slots=True)
class Examined:
    record: Record
    key: str
    """Of its holding."""
    repeated: bool = False
    obstacle: str = ""

    @property
    def name(self) -> str:
        """What a list may give only once. Bottles of one kind may be listed in cases of several sizes."""
        return f"{self.key} {self.record['cases']['bottles']}" if self.record["cases"] else self.key


class Intake:
    """A site's opening stock as of the start of one day."""

    def __init__(self, site: Site, day: date) -> None:
        if not date(1900, 1, 1) <= day <= site.today():
            raise Refused(Fault("as_of", _("Give a day between 1900 and today.")))
        self.site, self.day = site, day
        self._moment = datetime.combine(day, time(), site.zone)
        empty = Movement(site=site, kind=terms.OPENING, moved_at=self._moment, day=day, product=Product())
        self._blank = empty.unsaved_record() | {"sources": [], "gaugings": [], "stated": [*terms.FOLLOWED]}

    def examine(self, openings: Sequence[Opening]) -> list[Examined]:
        """Against a book that has followed the ledger. To store them, hold its lock."""
        found = [Examined(record, holdings_of(record).pop()) for record in map(self._record, openings)]
        self._give_references(found)
        # A later count only finds what has changed since.
        taken = Step.objects.filter(named((each.key for each in found), "key"), site=self.site)
        booked = set(taken.filter(Q(at__lte=self._moment) | ~Q(movement=None)).values_list("key", flat=True))
        for each in found:
            if each.key in booked and not each.repeated and not each.obstacle:
                each.obstacle = _("The book has this already. Count it, or record a receipt.")
        return found

    def _record(self, opening: Opening) -> Record:
        leg = LegDraft(opening.vessel, declared=opening.declared)
        return self._blank | {
            "destinations": [leg.record()] if opening.vessel else [],
            "vessels": [opening.vessel] if opening.vessel else [],
            "cases": opening.cases and cases.counted(self.site, opening.cases, opening.product, self.day),
            "product": opening.product.code,
            "product_id": opening.product.pk,
            "duty_status": opening.duty_status,
            "lot": opening.lot,
            "owner": opening.owner,
            "location": opening.location,
        }

    def _give_references(self, waiting: Sequence[Examined]) -> None:
        """The same holding gets the same one each time, and the next where that movement was voided."""
        for attempt in count(1):
            for each in waiting:
                each.record["reference"] = _reference(each.name, attempt)
            versions = defaultdict(list)
            references = (each.record["reference"] for each in waiting)
            # Mostly there are none, which a query with no join and no order finds out from one index.
            ids = self.site.movements.filter(named(references, "reference")).values_list("pk", flat=True)
            for record in Movement.records(Movement.objects.filter(pk__in=list(ids)).order_by("id")):
                versions[record["reference"]].append(record)
            if not (waiting := list(_unplaced(waiting, versions))):
                return

    def store(self, examined: Sequence[Examined], actor: Actor) -> list[int]:
        """Inside `logged()`. Gives the movements' ids."""
        require(actor, Duty.MANAGE, self.site.pk)
        return insert([each.record for each in examined], actor)


def insert(unsigned: Sequence[Record], actor: Actor) -> list[int]:
    """Sign, store and log the records of new movements that have passed their checks."""
    now, ids = timezone.now(), next_ids(Movement, len(unsigned))
    signed = {"recorded_at": timestamp(now), "recorded_by": actor.username, "recorded_by_id": actor.pk}
    records = [record | signed | {"id": pk} for record, pk in zip(unsigned, ids, strict=True)]
    copy_records(Movement, records)
    log_records(Movement, records, "recorded", actor=actor)
    return ids


def _reference(key: str, attempt: int) -> str:
    stem = f"OPEN{attempt if attempt > 1 else ''}-"
    plain = key.isprintable() and len(stem + key) <= CODE_LENGTH
    return stem + (key if plain else sha256(key.encode()).hexdigest()[:12].upper())


def _unplaced(examined: Sequence[Examined], versions: dict[str, list[Record]]) -> Iterator[Examined]:
    for each in examined:
        if not (earlier := versions.get(each.record["reference"])):
            continue
        if earlier[-1]["voided"] or earlier[-1]["kind"] != terms.OPENING:
            yield each
        elif any(all(old[name] == each.record[name] for name in _STATED) for old in earlier):
            each.repeated = True
        else:
            message = _(
                "This was brought on already, with other figures or on another day. Correct %(reference)s."
            )
            each.obstacle = message % each.record
