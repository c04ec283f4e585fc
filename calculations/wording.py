"""English that a page can show in another language.

A `Text` is a `str`, so whatever stores, prints or compares one gets the English. It also remembers its
template and values, from which `worded` says it again. `alcoserver makemessages` collects every `Text("…")`.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, reduce

Translate = Callable[[str], str]


class Text(str):
    """A label, or the template of a whole sentence with `{named}` places."""

    __slots__ = ()

    def format(self, /, **values: object) -> "Text":  # type: ignore[override]
        """Of the values, only those that are a `Text` are translated: a user's code or figure never is."""
        filled = _Filled(self.format_map(values))
        filled.template, filled.values = self, values
        return filled

    def worded(self, translate: Translate) -> str:
        return translate(self)


class _Filled(Text):
    __slots__ = ("template", "values")
    template: Text
    values: Mapping[str, object]

    def worded(self, translate: Translate) -> str:
        values = {
            name: value.worded(translate) if isinstance(value, Text) else value
            for name, value in self.values.items()
        }
        try:
            return translate(self.template).format_map(values)
        except (AttributeError, LookupError, TypeError, ValueError):
            # A slip in a translation must not keep a refusal or a flag from its reader.
            return self.template.format_map(values)


class _MidSentence(Text):
    __slots__ = ("label",)
    label: str

    def worded(self, translate: Translate) -> str:
        return _uncapitalised(worded(self.label, translate))


def worded(text: str, translate: Translate) -> str:
    """In the language of `translate`, which looks up a template as gettext does. Other text is kept."""
    return text.worded(translate) if isinstance(text, Text) else text


def mid_sentence(label: str) -> Text:
    """Without its capital. The rest stays, since it may hold a unit or a symbol."""
    lowered = _MidSentence(_uncapitalised(label))
    lowered.label = label
    return lowered


def _uncapitalised(label: str) -> str:
    return label[:1].lower() + label[1:]


def sentences(*parts: str) -> str:
    return _chained(Text("{first} {second}"), parts)


def all_of(names: Iterable[str]) -> str:
    return _chained(Text("{first} and {second}"), names)


def one_of(names: Iterable[str]) -> str:
    return _chained(Text("{first} or {second}"), names)


def _chained(pair: Text, parts: Iterable[str]) -> str:
    return reduce(lambda first, second: pair.format(first=first, second=second), parts)


_PARTS = {
    "table": Text("{standard}, Table {number}"),
    "annex": Text("{standard}, annex {number}"),
    "equation": Text("{standard}, equation {number}"),
}


@cache
def cite(standard: str, part: str, number: str | int) -> Text:
    """A standard's `table`, `annex` or `equation`, as the source of a step."""
    return _PARTS[part].format(standard=standard, number=number)
