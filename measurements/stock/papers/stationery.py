"""What every paper has: the site at its head, the parties' addresses, and who issued it at its foot."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor
from measurements.parties.models import Party
from measurements.parties.services import names_of
from measurements.refusals import Fault, Refused
from measurements.sites.models import Site
from measurements.stock.bookkeeping import terms
from measurements.text import NAME_LENGTH, text_fault
from measurements.web import figures
from measurements.web.pdf import Document, file_name
from measurements.web.spreadsheets import log_export

_PRINT_SCALE = 1.1
"""Papers are read in a yard or a cab, so their print is larger than a report's."""


class Paper(NamedTuple):
    content: bytes
    name: str
    """Of its file."""


def letterhead(site: Site) -> str:
    number = site.excise_number and _("Excise number %(number)s") % {"number": site.excise_number}
    return " · ".join(filter(None, (site.name, number)))


def past_day(site: Site, field: str, day: date | None) -> date:
    """By default today. No paper can say what will be held."""
    if day is not None and day > site.today():
        raise Refused(
            Fault(field, _("This day is still to come. It is now %(today)s.") % {"today": site.today()})
        )
    return day or site.today()


def owners_names(owner: str) -> list[str]:
    if message := text_fault(owner, NAME_LENGTH) if owner else _("This is required."):
        raise Refused(Fault("owner", message))
    return names_of(owner)


def begin(
    title: str, site: Site, actor: Actor, *, named: str = "", stamp: str = "", landscape: bool = False
) -> Document:
    """The foot of each page repeats the title, or what the whole file is `named`."""
    footer = _("%(title)s. Issued by %(user)s on %(time)s from the warehouse's own records.") % {
        "title": named or title,
        "user": actor.username,
        "time": f"{site.local(timezone.now()):%Y-%m-%d %H:%M %Z}",
    }
    return Document(title, subtitle=letterhead(site), footer=footer, stamp=stamp, landscape=landscape)


def issue(document: Document, kind: str, site: Site, actor: Actor, about: Mapping[str, Any]) -> Paper:
    """Print it, and note on the ledger that it was handed out. `kind` is such as `dispatch note`."""
    named = {name: str(value) for name, value in about.items() if value}
    content = document.render(scale=_PRINT_SCALE)
    log_export(actor, f"{kind}s", "pdf", site=site.code, filters=named)
    return Paper(
        content, file_name(*kind.replace("'", "").split(), site.code, *named.values(), suffix=".pdf")
    )


def site_address(site: Site) -> list[str]:
    """A site has no address of its own. The party with its code, or else its excise number, gives one."""
    same = Q(code=site.code) | Q(excise_number=site.excise_number) & ~Q(excise_number="")
    party = min(Party.objects.filter(same).order_by("pk"), key=lambda p: p.code != site.code, default=Party())
    return [site.name, *_details(party.address, site.excise_number or party.excise_number, party.tax_number)]


def address(text: str, parties: Mapping[str, Party]) -> list[str]:
    """Of whoever a movement's text means. Where it is no registered party, the text is all that is known."""
    if (party := parties.get(text)) is None:
        return [text or _("Not recorded")]
    return [party.name, *_details(party.address, party.excise_number, party.tax_number)]


def _details(place: str, excise_number: str, tax_number: str) -> Iterator[str]:
    yield from filter(None, map(str.strip, place.splitlines()))
    if excise_number:
        yield _("Excise number %(number)s") % {"number": excise_number}
    if tax_number:
        yield _("Tax number %(number)s") % {"number": tax_number}


def sign(document: Document, signers: Sequence[str]) -> None:
    document.signatures(signers, blanks=[_("Name"), _("Signature and date")])


def whole(figure: Decimal | None) -> str:
    """A quantity with every digit that was declared, grouped by thousands."""
    return "" if figure is None else f"{Decimal(terms.written(figure)):,f}"


def per_cent(strength: Decimal | None) -> str:
    return "" if strength is None else f"{strength:.{max(1, _places(strength))}f}"


def _places(figure: Decimal) -> int:
    return len(f"{figure.normalize():f}".partition(".")[2])


def unit_name(unit: str) -> str:
    return str(figures.LPA) if unit == "L" else unit


def age(days: int, on: date) -> str:
    """In whole years and months of the calendar, cut and never rounded up."""
    since = on - timedelta(min(days, on.toordinal() - 1))
    years, months = divmod(12 * (on.year - since.year) + on.month - since.month - (on.day < since.day), 12)
    return _("%(years)d y %(months)d m") % {"years": years, "months": months}
