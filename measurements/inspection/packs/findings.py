"""What the verifier has to say about a pack."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from measurements.inspection.packs.layout import Scope
from measurements.ledger.notes import PublicKey, TreeHead

MOST_FAULTS = 200
_MOST_REMARKS = 50
_LONGEST = 600


class TooManyFaults(Exception):
    """There is no point in going on."""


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
    """The inspector's own, where the pack is shown to be of the same history."""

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
