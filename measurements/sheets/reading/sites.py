"""Whose rows a file holds. Codes recur between sites, so another site's rows would look like our own."""

from .cells import Row, read_text
from .fields import Field
from .refusals import CellError, Notice, Refusal, SheetError, quote
from .sheet import Sheet

SITE = Field("site", synonyms=("site code",))
_MOST_NAMED = 1_000


class Sites:
    """Hears the `site` column of a whole file. `own` is the code of the site that imports it, if one does."""

    def __init__(self, own: str) -> None:
        self._own = own
        self._index: int | None = None
        self._heading = ""
        self._named: set[str] = set()

    def hear(self, sheet: Sheet, batch: list[Row]) -> None:
        for column in sheet.columns:
            if self._own and column.field is SITE and column.index < len(sheet.headings):
                self._index, self._heading = column.index, column.heading
                for code in {_code(cells[column.index]) for _, cells in batch} - {""}:
                    if len(self._named) < _MOST_NAMED or self._is_own(code):
                        self._named.add(code)

    def _is_own(self, code: str) -> bool:
        return code == self._own or (self._own not in self._named and code.casefold() == self._own.casefold())

    def settle(self) -> list[Notice]:
        """Raises `SheetError` if the file is of several sites, all of them others."""
        others = sorted(code for code in self._named if not self._is_own(code))
        if not others:
            return []
        names, own = ", ".join(map(quote, others[:5])) + (" …" if others[5:] else ""), quote(self._own)
        if len(self._named) == 1:
            cause = f"The file is of site {names}. Its rows will be copied to site {own}."
        elif len(others) < len(self._named):
            cause = f"Only the rows of site {own} are read. Those of {names} are passed over."
        else:
            cause = f"The file has rows of the sites {names}, and none of site {own}."
            raise SheetError(Refusal(cause, column=self._heading, option="columns"))
        return [Notice(cause, column=self._heading)]

    def other(self, cells: list[str]) -> str:
        """The site for whose sake this row is passed over, if it is."""
        if self._index is None or len(self._named) < 2:
            return ""
        code = _code(cells[self._index])
        return "" if self._is_own(code) else code


def _code(cell: str) -> str:
    try:
        return read_text(cell)
    except CellError:
        return str(cell)
