"""The names of a table's fields, as words to look up. They are learnt once, and serve every file."""

import re
import unicodedata
from dataclasses import replace
from functools import lru_cache

from .cells import trim
from .fields import Column, Field
from .units import is_bare_gallon

WORD = re.compile(r"[^\W\d_]+|\d+|[%°]")
NEEDS_UNIT = "?"
_LETTERS = str.maketrans({"ł": "l", "œ": "oe", "й": "и"})


def plain(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", trim(heading).replace("º", "°")).split())


def heading_key(heading: str) -> str:
    """The same for `Sample temperature`, `sample_temperature` and `SampleTemperature`."""
    return "".join(WORD.findall((heading if heading.isascii() else plain(heading)).casefold()))


def folded(text: str) -> str:
    """Without accents, which exports and typists often leave off."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFD", text.casefold().translate(_LETTERS))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def words_of(heading: str) -> tuple[str, ...]:
    return tuple(WORD.findall(heading.lower() if heading.isascii() else folded(plain(heading))))


class Lexicon:
    def __init__(self, fields: tuple[Field, ...], gallon: str, never: frozenset[str]) -> None:
        self.known: dict[str, list[Column]] = {}
        """By their words, joined. Where fields share a heading, its unit decides: `Hydrometer (% vol)`."""
        self.shuffled: dict[str, list[Column]] = {}
        """By their words, sorted."""
        self.words: set[str] = set()
        self.plainest = {
            heading_key(name.partition(" [")[0]) for one in fields for name in (one.name, *one.synonyms)
        }
        """The fields' own names and their synonyms, with their accents."""
        self.of_figures: set[str] = set()
        """The words in the names of the fields that hold numbers."""
        for one in fields:
            self._learn(Column(one, one.name))
        for weak in (False, True):
            for one in fields:
                for synonym in one.aliases if weak else one.synonyms:
                    words, _, unit = synonym.removesuffix("]").partition(" [")
                    wrong = unit if unit == NEEDS_UNIT else ""
                    column = Column(
                        one, words, -1, "" if wrong else unit, exact=False, wrong_unit=wrong, weak=weak
                    )
                    if unit and is_bare_gallon(unit):
                        column = replace(column, unit="").in_unit(gallon or unit)
                    self._learn(column)
        self.words = {word for word in (*self.words, *self.known) if not word.isdecimal()}
        self.starts = {key[:count] for key in self.known for count in (1, 2, 3)}
        for name in never:
            self.known.setdefault("".join(words_of(name)), [])

    def _learn(self, column: Column) -> None:
        words = words_of(column.heading)
        self.words.update(words)
        if column.field.kind == "number":
            self.of_figures.update(words)
        self.known.setdefault("".join(words), []).append(column)
        if len(words) > 1:
            self.shuffled.setdefault(" ".join(sorted(words)), []).append(column)


lexicon_of = lru_cache(maxsize=64)(Lexicon)
