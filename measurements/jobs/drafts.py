"""A job as its page or the API hands it in."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import orjson

from measurements.gauging.drafts import ReadingDraft
from measurements.jobs.kinds import FROM, INTO, VESSELS
from measurements.stock.movements.drafts import DeclaredDraft

ENDS = {FROM: "sources", INTO: "destinations", VESSELS: "vessels"}
"""The attribute that holds each list of vessels."""
TEXTS = (
    *("product", "lot", "owner", "duty_status", "location", "document", "party", "carrier"),
    *("dispatched_to", "advised", "target", "witness", "seals", "note"),
)
"""The fields that only some kinds have."""


@dataclass(frozen=True)
class NewVessel:
    kind: str = "cask"
    material: str = "wood"
    capacity: str = ""
    cask_type: str = ""
    location: str = ""
    """By default the job's."""


@dataclass(frozen=True)
class VesselDraft:
    vessel: str
    readings: Sequence[ReadingDraft] = ()
    """Besides the job's own. With none, it takes the other end's quantity."""
    before: Sequence[ReadingDraft] = ()
    """Of all that it held before. Without them, the book tells."""
    whole: bool | None = None
    """Whether `readings` are of all that it holds afterwards, not of what moved. By default a level is."""
    all: bool = False
    """All that it holds leaves. With no readings, that is what its book holds."""
    empty: bool = False
    """A count found nothing in it."""
    new: NewVessel | None = None
    product: str = ""
    at: datetime | None = None
    """When it was reached, in a job that goes from vessel to vessel."""
    declared: DeclaredDraft | None = None


@dataclass(frozen=True)
class GoodsDraft:
    """Cased goods. The labels say which are meant, or what new ones bear."""

    cases: int = 0
    loose: int = 0
    pack: str = ""
    bottles: int = 0
    size: str = ""
    strength: str = ""
    product: str = ""
    lot: str = ""
    owner: str = ""
    duty_status: str = ""


@dataclass(frozen=True)
class JobDraft:
    reference: str
    kind: str
    at: datetime | None = None
    """By default now, or in a correction as it was. Without an offset, the site's wall clock."""
    sources: Sequence[VesselDraft] = ()
    destinations: Sequence[VesselDraft] = ()
    vessels: Sequence[VesselDraft] = ()
    readings: Sequence[ReadingDraft] = ()
    """They serve every gauged vessel."""
    cases: Sequence[GoodsDraft] = ()
    method: str = ""
    options: Mapping[str, str] = field(default_factory=dict)
    product: str = ""
    lot: str = ""
    owner: str = ""
    duty_status: str = ""
    location: str = ""
    document: str = ""
    party: str = ""
    carrier: str = ""
    dispatched_to: str = ""
    advised: str = ""
    target: str = ""
    """The strength that a reduction aims at."""
    witness: str = ""
    seals: str = ""
    note: str = ""
    override: str = ""
    confirmed: Sequence[str] = ()
    supersedes: int | None = None
    reason: str = ""

    def named(self) -> Iterator[tuple[str, str, VesselDraft]]:
        """Each vessel, with its end and its path in the request."""
        for end, attribute in ENDS.items():
            for position, each in enumerate(getattr(self, attribute)):
                yield end, f"{end}[{position}]", each

    def stated(self) -> dict[str, Any]:
        """As the job's columns keep it."""
        plain: dict[str, Any] = orjson.loads(orjson.dumps(self))
        return {name: plain[name] for name in plain.keys() - {"at", "confirmed", "supersedes", "reason"}}
