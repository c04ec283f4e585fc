"""A pack as the answer to a request."""

from contextlib import ExitStack
from datetime import date
from tempfile import TemporaryFile

from django.http import FileResponse

from measurements.access import Actor
from measurements.inspection.packs.exporting import export_pack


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
        content_type="application/zip",
        headers={"Cache-Control": "private, no-store"},
    )
