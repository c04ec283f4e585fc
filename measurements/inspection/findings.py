"""What a verification finds, and how it is told."""

from dataclasses import dataclass, field
from enum import StrEnum

from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from measurements.ledger.records import UNREADABLE, Record, Recorded
from measurements.ledger.wording import title_of

MOST_KEPT = 1000


class Problem(StrEnum):
    ALTERED = "altered"
    MISSING = "missing"
    SMUGGLED = "smuggled"
    CHECKPOINT = "checkpoint"
    UNGUARDED = "unguarded"
    UNCHECKED = "unchecked"


@dataclass(frozen=True)
class Finding:
    problem: Problem
    message: str
    site: str = ""
    kind: str = ""
    """The ledger kind of the record. With no site either, it concerns everybody, and shows no figure."""
    record_id: int | None = None
    entry: int | None = None

    def __post_init__(self) -> None:
        # Whoever tampered chose some of these words, and must not get to write a line or steer a terminal.
        for name in ("message", "site"):
            text = "".join(each if each.isprintable() else repr(each)[1:-1] for each in getattr(self, name))
            object.__setattr__(self, name, text)

    def __str__(self) -> str:
        return f"{self.problem}: {self.message}"


@dataclass
class Report:
    entries: int = 0
    checkpoints: int = 0
    covered: int = 0
    """The size of the largest checkpoint from outside the database that the ledger agrees with."""
    lacking: int = 0
    """How many entries the ledger is short of its largest checkpoint."""
    problems: int = 0
    findings: list[Finding] = field(default_factory=list)
    """The first `MOST_KEPT`."""

    @property
    def passed(self) -> bool:
        return not self.problems

    def add(self, finding: Finding) -> None:
        self.problems += 1
        if len(self.findings) < MOST_KEPT:
            self.findings.append(finding)

    def __str__(self) -> str:
        return summary(self.entries, self.covered, self.problems)


def summary(entries: int, covered: int, problems: int) -> str:
    counts = {"entries": entries, "covered": covered, "problems": problems}
    if problems:
        return (
            ngettext(
                "Verification failed: %(problems)d problem among %(entries)d entries.",
                "Verification failed: %(problems)d problems among %(entries)d entries.",
                problems,
            )
            % counts
        )
    if not covered:
        extent = _("No checkpoint from outside the database covers them, so a full rewrite would not show.")
    elif covered < entries:
        extent = _("Checkpoints from outside the database cover the first %(covered)d.")
    else:
        extent = _("Checkpoints from outside the database cover them all.")
    return f"{_('The records agree with all %(entries)d entries of the ledger.')} {extent}" % counts


def about(
    problem: Problem,
    model: type[Recorded],
    pk: int,
    record: Record | None,
    message: str,
    entry: int | None = None,
    **names: object,
) -> Finding:
    """`message` gets `entry`, `names`, and the record's `name` as its users know it, if `record` tells."""
    name, site = f"{capfirst(model._meta.verbose_name)} #{pk}", ""
    try:
        site = str(model.site_of(record or {}) or "")
        name += f" “{title_of(model, record or {})}”"
    except UNREADABLE:
        pass
    if site:
        name = _("%(name)s at %(site)s") % {"name": name, "site": site}
    sentence = message % {"name": name, "entry": entry, **names}
    return Finding(problem, sentence, site, model.ledger_kind, pk, entry)
