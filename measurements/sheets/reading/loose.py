"""Columns that are known only by a loose name, such as `Level` or `Sample`, and may be something else.

Such a column is read if it can be. But where it has most of its rows refused, and the plainly named columns
are enough without it, it is left out with a warning.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Protocol, TypeVar

from .profiles import Profile
from .refusals import Caution, Refusal, SheetError
from .sheet import Sheet

Tried = Mapping[int, Refusal | None]
"""By line: why the row would be refused, or None if it would be accepted."""


class Reader(Protocol):
    @property
    def table(self) -> Sheet: ...

    def tried(self, lines: Collection[int]) -> Tried:
        """It changes nothing, and leaves out rows that would be passed over."""


R = TypeVar("R", bound=Reader)


def without_unusable(read: Callable[[Profile], R], profile: Profile) -> tuple[R, dict[str, str]]:
    """The reader, and by heading why each column was left out. Raises `SheetError`."""
    try:
        whole = read(profile)
    except SheetError as error:
        causes = {each.column: each.cause for each in error.refusals}
        # Which gallon it is, the user is asked.
        if not causes.keys() <= error.loose or any(each.option == "gallon" for each in error.refusals):
            raise
        try:
            reader, more = without_unusable(read, leaving_out(profile, causes))
        except SheetError:
            raise error from None
        return reader, causes | more
    loose = whole.table.loose
    lines = {line for own in loose.values() for line in own}
    refused = {line: why for line, why in whole.tried(lines).items() if why} if lines else {}
    suspects = {heading: own for heading, own in loose.items() if _most(own, refused)}
    if not suspects:
        return whole, {}

    def rescued_without(headings: Collection[str]) -> tuple[R, set[int]]:
        try:
            reader = read(leaving_out(profile, headings))
        except SheetError:
            return whole, set()
        return reader, {line for line, why in reader.tried(lines).items() if not why and line in refused}

    reader, rescued = rescued_without(loose)
    if not any(_most(own, rescued) for own in suspects.values()):
        return whole, {}
    left_out = list(loose)
    blamed = {refused[line].column for line in rescued}
    for fewer in dict.fromkeys((tuple(each for each in suspects if each in blamed), tuple(suspects))):
        if 0 < len(fewer) < len(loose) and (found := rescued_without(fewer))[1] >= rescued:
            reader, left_out = found[0], list(fewer)
            break
    reasons = [refused[line] for line in sorted(rescued)]
    return reader, {
        heading: next((why for why in reasons if why.column == heading), reasons[0]).cause
        for heading in left_out
    }


def leaving_out(profile: Profile, headings: Collection[str]) -> Profile:
    return replace(profile, columns={**profile.columns, **dict.fromkeys(headings, "")})


def cautions(left_out: Mapping[str, str]) -> list[Caution]:
    return [
        Caution(
            f"This column was not used, because rows are refused with it. {why}", None, heading, "columns"
        )
        for heading, why in left_out.items()
    ]


def _most(lines: Collection[int], among: Collection[int]) -> bool:
    return 2 * sum(line in among for line in lines) > len(lines)
