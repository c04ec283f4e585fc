"""A finding, and the list that the rules add to."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from hashlib import sha256
from typing import NamedTuple

from calculations.wording import Text, sentences
from measurements.inspection.at_stake.codes import TITLES
from measurements.inspection.at_stake.records import Logged
from measurements.stock.bookkeeping.terms import ZERO, Record
from measurements.stock.bookkeeping.valuing import SEPARATOR

LITRES = "L"
MOST_EVIDENCE = 12

_MILLILITRE = Decimal("0.001")
_TITLE_KEYS = ("reference", "certificate", "code", "last_day")

Subject = tuple[object, ...]
"""What a finding is about, in terms that no correction changes."""


class Evidence(NamedTuple):
    entry: int
    kind: str
    id: int
    title: str

    @classmethod
    def of(cls, logged: Logged) -> "Evidence":
        record = logged.record
        title = next(filter(None, map(record.get, _TITLE_KEYS)), f"#{record['id']}")
        return cls(logged.position, logged.kind, record["id"], title)


@dataclass(frozen=True, slots=True)
class Finding:
    id: str
    code: str
    sentence: str
    amount: Decimal
    """What is at stake: above zero, in `unit`."""
    unit: str
    first_day: date
    last_day: date
    evidence: tuple[Evidence, ...]
    unlisted: int = 0
    """How many more records bear on it than its evidence lists."""
    answers: tuple[Record, ...] = ()

    @property
    def title(self) -> str:
        return TITLES[self.code]

    @property
    def message(self) -> str:
        at_stake = Text("At stake: {amount}.").format(amount=amount_in_words(self.amount, self.unit))
        return sentences(self.sentence, at_stake)

    @property
    def rank(self) -> tuple[bool, Decimal, str, str]:
        return self.unit != LITRES, -self.amount, self.code, self.id

    def has_changed_since(self, answer: Record) -> bool:
        return Decimal(answer["amount"]) != self.amount

    @property
    def is_answered(self) -> bool:
        """For the litres that are now at stake."""
        return not all(map(self.has_changed_since, self.answers))

    def with_remark(self, remark: str, *more: Evidence) -> "Finding":
        return replace(self, sentence=sentences(self.sentence, remark), evidence=(*self.evidence, *more))


def amount_in_words(amount: Decimal, unit: str) -> str:
    figure = f"{amount.quantize(_MILLILITRE, ROUND_HALF_UP):,f}".rstrip("0").removesuffix(".")
    return (Text("{figure} LPA") if unit == LITRES else Text("{figure} kg")).format(figure=figure)


def holding_in_words(key: str) -> str:
    if SEPARATOR not in key:
        return key
    product, lot, *_rest = key.split(SEPARATOR)
    return Text("the cases of {goods}").format(goods=f"{product} {lot}".rstrip())


@dataclass
class _Sum:
    finding: Finding
    largest: list[tuple[Decimal, Evidence]] = field(default_factory=list)
    parts: int = 0


class Listing:
    """What it comes to does not depend on the order in which it is added to."""

    def __init__(self, site: str) -> None:
        self._site = site
        self._single: dict[str, Finding] = {}
        self._sums: dict[str, _Sum] = {}

    def add(
        self,
        code: str,
        subject: Subject,
        sentence: str,
        stake: tuple[Decimal, str],
        days: Sequence[date],
        evidence: Iterable[Logged],
    ) -> None:
        """Of two about the same subject, the larger stands."""
        new = self._finding(code, subject, sentence, stake, days, evidence)
        old = self._single.get(new.id)
        if new.amount > 0 and (old is None or (new.amount, new.sentence) > (old.amount, old.sentence)):
            self._single[new.id] = new

    def add_part(
        self,
        code: str,
        subject: Subject,
        sentence: str,
        stake: tuple[Decimal, str],
        day: date,
        part: Logged | None,
        causes: Iterable[Logged] = (),
    ) -> None:
        """To a finding that sums many records. `sentence` and `causes` must follow from `subject`."""
        new = self._finding(code, subject, sentence, stake, [day], causes)
        if new.amount <= 0:
            return
        whole = self._sums.setdefault(new.id, _Sum(replace(new, amount=ZERO)))
        old = whole.finding
        whole.finding = replace(
            old,
            amount=old.amount + new.amount,
            first_day=min(old.first_day, day),
            last_day=max(old.last_day, day),
        )
        if part is not None:
            whole.parts += 1
            whole.largest = sorted([*whole.largest, (-new.amount, Evidence.of(part))])[:MOST_EVIDENCE]

    def __iter__(self) -> Iterator[Finding]:
        yield from self._single.values()
        for whole in self._sums.values():
            evidence = dict.fromkeys([*whole.finding.evidence, *(part for _amount, part in whole.largest)])
            yield replace(whole.finding, evidence=tuple(evidence), unlisted=whole.parts - len(whole.largest))

    def _finding(
        self,
        code: str,
        subject: Subject,
        sentence: str,
        stake: tuple[Decimal, str],
        days: Sequence[date],
        evidence: Iterable[Logged],
    ) -> Finding:
        amount, unit = stake
        identity = sha256("\n".join(map(str, (self._site, code, unit, *subject))).encode()).hexdigest()[:16]
        amount = amount.quantize(_MILLILITRE, ROUND_HALF_UP)
        shown = tuple(dict.fromkeys(map(Evidence.of, evidence)))
        listed, unlisted = shown[:MOST_EVIDENCE], max(len(shown) - MOST_EVIDENCE, 0)
        return Finding(identity, code, sentence, amount, unit, min(days), max(days), listed, unlisted)
