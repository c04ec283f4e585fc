from datetime import date, datetime
from typing import Any

from django import template
from django.utils.html import conditional_escape, format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from measurements.web import cells

register = template.Library()
register.filter("unit", cells.unit_sign)
register.filter("badge", cells.state_badge)
register.filter("link", cells.link_to)
register.filter("link_url", lambda row: cells.link_to(row).url)


@register.filter
def cell(value: Any) -> SafeString:
    """Any value that `measurements.web.cells` describes. A time is shown in the zone that it carries."""
    match value:
        case None | "" | []:
            return format_html('<span class="a-quiet">{}</span>', "—")
        case cells.Link(text, url):
            return format_html('<a class="a-link" href="{}">{}</a>', url, cell(text))
        case cells.Badge(text, tone):
            return format_html('<span class="a-badge a-{}">{}</span>', tone, text)
        case cells.Figure(figure, unit):
            return format_html(
                '<span class="a-figure">{} <span class="a-quiet">{}</span></span>',
                figure,
                cells.unit_sign(unit),
            )
        case bool():
            return conditional_escape(_("Yes") if value else _("No"))
        case datetime():
            shown = f"{value:%Y-%m-%d %H:%M %Z}"
            return format_html('<time datetime="{0}" title="{0}">{1}</time>', value.isoformat(), shown)
        case date():
            return format_html("<time>{}</time>", value.isoformat())
        case list():
            return format_html_join(" ", "<span class=a-item>{}</span>", ((cell(item),) for item in value))
    return conditional_escape(value)
