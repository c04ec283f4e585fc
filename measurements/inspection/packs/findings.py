"""What the verifier has to say about a pack."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from measurements.inspection.at_stake.listing import Finding
from measurements.inspection.packs.layout import Record, Scope
from measurements.ledger.notes import PublicKey, TreeHead

MOST_FAULTS = 200
_MOST_REMARKS = 50
_LONGEST = 600


class TooManyFaults(Exception):
    """There is no point in going on."""


class Closed(NamedTuple):
    """A closing that the pack shows."""

    entry: int
    site: str
    first_day: str
    last_day: str
    statement: Record | None
    """As it was recomputed. None where it does not end in the pack's period."""


class Vouched(NamedTuple):
    """That an outsider whom the inspector trusts saw the ledger's first `size` entries."""

    time: datetime
    size: int
    kind: str
    name: str


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    """Any one of them fails the pack."""
    remarks: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    scope: Scope | None = None
    key: PublicKey | None = None
    checkpoint: TreeHead | None = None
    key_is_trusted: bool = False
    agreeing_checkpoint: TreeHead | None = None
    """The newest of `agreeing_checkpoints`."""
    agreeing_checkpoints: list[TreeHead] = field(default_factory=list)
    """The inspector's own, where the pack is shown to be of the same history."""
    cautions: list[str] = field(default_factory=list)
    """What does not fail the pack, but bears on its figures. No number of remarks can crowd one out."""
    closings: list[Closed] = field(default_factory=list)
    """In the ledger's order."""
    at_stake: dict[str, list[Finding]] = field(default_factory=dict)
    """By site, where to look. It is worked out only from a sound pack that has all of a site's records."""
    visits: list[str] = field(default_factory=list)
    """What each of the period's visits showed, in a sentence."""
    vouched: list[Vouched] = field(default_factory=list)
    other_sites: set[str] = field(default_factory=set)

    def closings_within(self, size: int) -> list[Closed]:
        """Those that a checkpoint of this size covers, if it is of this history."""
        return [closed for closed in self.closings if closed.entry < size]

    def caution(self, message: str, **names: Any) -> None:
        self.cautions.append(_sentence(message, names))

    def fault(self, message: str, **names: Any) -> None:
        self.faults.append(_sentence(message, names))
        if len(self.faults) >= MOST_FAULTS:
            raise TooManyFaults

    def remark(self, message: str, **names: Any) -> None:
        self.counts["remarks"] += 1
        if len(self.remarks) < _MOST_REMARKS:
            self.remarks.append(_sentence(message, names))


def printable(text: str) -> str:
    """A pack's own text must not be able to write lines or escape codes to the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text[:_LONGEST])


def _sentence(message: str, names: dict[str, Any]) -> str:
    text = printable(message % names if names else message)
    return text[0].upper() + text[1:] if text.startswith("entry ") else text
