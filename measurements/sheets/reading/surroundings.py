"""What bears on a table's figures from outside its columns: titles, footnotes and the columns not read."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from .cells import Row, trim
from .fields import Column
from .headings import Vocabulary
from .lexicon import words_of
from .numbers import is_placeholder, scan
from .qualifiers import condition, stated_units, without_unit
from .refusals import Caution, Refusal, SheetError, quote
from .units import is_unit, matching_units, units_in

_UNIT_HEADING = re.compile(r".*(units?|uom|einheit|unite|jednostka(miary)?|единица(измерения)?)|jm|едизм|me")
_UNCERTAIN = re.compile(
    r"±|\+/-|^u\b|uncertain|niepewno|unsicherheit|incertitude|неопредел|погрешн|toleran", re.IGNORECASE
)
_BEARING = re.compile(
    r"\b(sg\b|api\b|brix|plato|sikes|proof|gravit|obscur|correct|korrekt|poprawk|поправк|factor|faktor|vcf\b|"
    r"qty\b|quantit|content|amount|reading|level|gallon|ethanol|alcool|alkohol|спирт|temp|темп|dens|dicht|"
    r"gestos|плотн|weigh|gewicht|poids|масс|volum|objet|объем|strength|moc\b|крепост|abv\b)"
)
_TOO_COMMON = frozenset(
    ("a", "at", "de", "du", "en", "in", "of", "the", "w", "sample", "cask", "tank", "vessel")
)
_MONEY = re.compile(r"[£$€₽]|\b(price|cost|value|duty|rate|per|preis|cena|prix|цена)\b")


def unit_columns(
    columns: Sequence[Column], ignored: Mapping[int, str], sample: Sequence[Row]
) -> dict[int, Column]:
    """By position, the columns such as `Unit` that hold the unit of another's figure, and whose."""
    found = {}
    for index, heading in ignored.items():
        if not _UNIT_HEADING.fullmatch("".join(words_of(heading))):
            continue
        cells = {trim(cells[index]) for _, cells in sample if index < len(cells)} - {"", heading}
        fitting = [
            column
            for column in columns
            if column.kind == "number" and any(matching_units(cell, column.field.units) for cell in cells)
        ]
        before = [column for column in fitting if column.index < index]
        # A, B and C may only name three units of equipment.
        beside = before[-1:] and before[-1].index == index - 1 and all(map(is_unit, cells))
        if fitting and (max(map(len, cells)) > 1 or beside):
            found[index] = before[-1] if before else fitting[0]
    return found


def with_titles(
    columns: Sequence[Column], titles: Iterable[tuple[int, str]], vocabulary: Vocabulary
) -> tuple[list[Column], list[Caution]]:
    """The columns, where those that state no unit have the one that a title states. Raises `SheetError`."""
    settled, cautions = list(columns), []
    for line, title in titles:
        for spelling in () if "sterling" in title.casefold() else stated_units(title):
            changed = []
            for place, column in enumerate(columns):
                fits = column.kind == "number" and matching_units(spelling, column.field.units)
                if column.unit or not fits or ("%" in spelling and "%vol" in fits):
                    continue
                stated = vocabulary.with_unit(settled[place], spelling)
                if stated.wrong_unit or stated.rival_unit:
                    which = f"{settled[place].unit} as well as " if stated.rival_unit else "a bare "
                    cause = f"The titles name {which}{quote(spelling)}. Say which unit this column is in."
                    raise SheetError(
                        Refusal(cause, line, column.heading, "gallon" if stated.wrong_unit else "columns")
                    )
                if stated.unit not in (settled[place].unit, column.field.units[0]):
                    changed.append(stated)
                settled[place] = stated
            if changed:
                names = ", ".join(quote(column.heading) for column in changed)
                cause = f"Because of {quote(title)}, these were read in {changed[0].unit}: {names}."
                cautions.append(Caution(cause, line, option="columns"))
        said = condition(title) if re.search(r"°|@|\bdeg", title) else None
        if said and (said.celsius != "20" or any("degC" in column.field.units for column in columns)):
            cause = f"{quote(title)} names a temperature, which was not applied to any column."
            cautions.append(Caution(cause, line))
    return settled, cautions


def contradicted(cells: list[str], columns: Sequence[Column], vocabulary: Vocabulary) -> Column | None:
    """The column whose unit is not the one that a footnote, or the title of a later page, states."""
    texts = [text for cell in cells if (text := trim(cell))]
    if len(texts) != 1 or " " not in texts[0]:
        return None
    for spelling in stated_units(texts[0]):
        for column in columns:
            meant = matching_units(vocabulary.spelt(spelling), column.field.units)
            if meant and not column.unit and column.field.units[0] not in meant:
                return column
    return None


class Suspects:
    """The ignored columns whose headings sound like readings. Hears the rows to see if they hold numbers."""

    def __init__(self, ignored: Mapping[int, str], vocabulary: Vocabulary) -> None:
        numbers = [one for one in vocabulary.fields if one.kind == "number"]
        self._units = tuple(unit for one in numbers for unit in one.units)
        self._words = vocabulary.lexicon.of_figures
        self._unheard = {
            index: heading
            for index, heading in ignored.items()
            if numbers and not vocabulary.is_mapped(heading) and self._sounds_like_a_reading(heading)
        }
        self._found: dict[int, str] = {}

    def _sounds_like_a_reading(self, heading: str) -> bool:
        words = words_of(heading)
        text = " ".join(words)
        if heading.startswith(("result_", "declared_", "ignored: ")) or _MONEY.search(f"{heading} {text}"):
            return False
        return bool(
            _UNCERTAIN.search(heading)
            or _BEARING.search(text)
            or any(word.isalpha() and len(word) > 2 for word in self._words.intersection(words) - _TOO_COMMON)
            or condition(heading)
            or units_in(heading, self._units, letters=False)
            or is_unit(without_unit(heading)[1])
            or text == "t"
        )

    def hear(self, batch: Sequence[Row]) -> None:
        for index in list(self._unheard):
            cells = {cell for _, row in batch if (cell := row[index]) and not is_placeholder(cell)}
            if any(scan(cell.lstrip("± ")) for cell in cells):
                self._found[index] = self._unheard.pop(index)
            elif len(cells) > 20:
                del self._unheard[index]

    def cautions(self) -> Iterator[Caution]:
        for _, heading in sorted(self._found.items()):
            if _UNCERTAIN.search(heading):
                cause = "This looks like an uncertainty, and was not used."
                yield Caution(cause, column=heading)
                continue
            said = condition(heading)
            what = f"figures at {said.celsius} °C" if said else "numbers that look like readings"
            cause = f"This holds {what}, and was not used."
            yield Caution(cause, column=heading, option="columns")
