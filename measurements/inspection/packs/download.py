"""A pack as the answer to a request: at once, or as a download that a worker makes."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from datetime import date
from tempfile import TemporaryFile
from typing import IO, Any

from django.db.models import Sum
from django.http import FileResponse, HttpRequest, HttpResponseBase

from measurements.access import Actor
from measurements.downloads import making, offering, services
from measurements.downloads.trickling import trickled
from measurements.inspection.packs.exporting import check_request, export_pack, pack_name
from measurements.inspection.packs.layout import FORMAT
from measurements.ledger.tree import current_size
from measurements.sheets.models import Attachment
from measurements.web.site import actor_of

MANY_ENTRIES = 20_000
"""About ten seconds' work. However short its period, a pack holds all of its site's records."""
MANY_BYTES = 200 * 1024 * 1024

_KIND, _ZIP = "pack", "application/zip"


def pack_or_download(
    request: HttpRequest, site: str | None, first_day: date, last_day: date, format: int = FORMAT
) -> HttpResponseBase:
    actor = actor_of(request)
    check_request(actor=actor, site=site, first_day=first_day, last_day=last_day)

    def write(output: IO[bytes], begun: Callable[[], object]) -> None:
        export_pack(
            actor=actor,
            site=site,
            first_day=first_day,
            last_day=last_day,
            output=output,
            begun=begun,
            format=format,
        )

    if not offering.is_wanted(request, _may_be_large):
        return trickled(write, pack_name(site, first_day, last_day), _ZIP)
    title = f"Inspection pack of {site or 'all sites'}, {first_day} to {last_day}"
    asked = {"site": site, "from": first_day.isoformat(), "to": last_day.isoformat(), "format": format}
    return offering.accepted(request, services.ask_for(actor=actor, kind=_KIND, title=title, asked=asked))


def pack_response(*, actor: Actor, site: str | None, first_day: date, last_day: date) -> FileResponse:
    """Written in full before it is sent, so that a refusal is a refusal and not half a zip."""
    with ExitStack() as stack:
        file = stack.enter_context(TemporaryFile())
        exported = export_pack(actor=actor, site=site, first_day=first_day, last_day=last_day, output=file)
        file.seek(0)
        stack.pop_all()
    return FileResponse(
        file,
        as_attachment=True,
        filename=exported.name,
        content_type=_ZIP,
        headers={"Cache-Control": "private, no-store"},
    )


def _may_be_large() -> bool:
    attached: int = Attachment.objects.aggregate(size=Sum("size", default=0))["size"]
    return current_size() > MANY_ENTRIES or attached > MANY_BYTES


def _make(actor: Actor, asked: Mapping[str, Any], output: IO[bytes]) -> tuple[str, str]:
    first_day, last_day = (date.fromisoformat(asked[name]) for name in ("from", "to"))
    exported = export_pack(
        actor=actor,
        site=asked["site"],
        first_day=first_day,
        last_day=last_day,
        output=output,
        format=asked.get("format", FORMAT),
    )
    return exported.name, _ZIP


making.MAKERS[_KIND] = _make
