from collections.abc import Iterable
from datetime import UTC, date, datetime
from typing import Any

from django import template
from django.utils import timezone
from django.utils.html import conditional_escape, format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from measurements.language import translated
from measurements.web import cells, figures
from measurements.web.listing import Column

_LONGEST_UNBROKEN = 28
"""In a table, shorter text stays on one line."""

register = template.Library()
register.filter("translated", translated)
register.filter("unit", lambda unit: translated(cells.unit_sign(unit)))
register.filter("stock", lambda amount, unit: figures.in_words(figures.stock(amount, unit)))
register.filter("badge", cells.state_badge)
register.filter("link", cells.link_to)
register.filter("link_url", lambda row: cells.link_to(row).url)


@register.filter
def cell(value: Any) -> SafeString:
    """Any value that `measurements.web.cells` describes.

    A time is shown in the zone that it carries. One that belongs to no site is shown in the reader's.
    """
    match value:
        case None | "" | []:
            return format_html('<span class="a-quiet a-nothing">{}</span>', "—")
        case cells.Link(text, url, title):
            return format_html('<a class="a-link" href="{}">{}</a>', url, cell(title or text))
        case cells.Badge(text, tone):
            return format_html('<span class="a-badge a-{}">{}</span>', tone, text)
        case cells.Figure():
            return _figure(value)
        case bool():
            return conditional_escape(_("Yes") if value else _("No"))
        case datetime():
            value = timezone.localtime(value) if value.tzinfo is UTC else value
            shown = f"{value:%Y-%m-%d %H:%M %Z}"
            return format_html('<time datetime="{0}" title="{0}">{1}</time>', value.isoformat(), shown)
        case date():
            return format_html("<time>{}</time>", value.isoformat())
        case list():
            return format_html_join(" ", "<span class=a-item>{}</span>", ((cell(item),) for item in value))
    text = str(translated(value))
    return format_html('<span class="a-long">{}</span>' if len(text) > _LONGEST_UNBROKEN else "{}", text)


def _figure(figure: cells.Figure) -> SafeString:
    """`pages.js` swaps a rounded figure for the exact one."""
    shown = figures.readable(figure)
    if figures.loses_digits(figure):
        whole = figures.readable(figures.exact(figure))
        shown = format_html('<span class="a-rounded" data-exact="{}">{}</span>', whole, shown)
    return format_html(
        '<span class="a-figure">{} <span class="a-quiet">{}</span></span>', shown, figures.sign_of(figure)
    )


@register.filter("cells")
def row_of_cells(row: Iterable[tuple[Column, Any]]) -> SafeString:
    """A template's own loop takes longer over a list than everything else on its page."""
    starts = {False: "<td>", True: '<td class="a-number">'}
    return SafeString("".join(f"{starts[column.numeric]}{cell(value)}</td>" for column, value in row))
