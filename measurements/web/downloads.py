import re
from collections.abc import Iterable

from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header


def download(
    name: str, chunks: Iterable[bytes], content_type: str = "application/octet-stream"
) -> StreamingHttpResponse:
    """A file that a browser saves and never shows, under a name that is safe whoever typed it."""
    safe = re.sub(r"[^\w .,()+-]", "_", name)[-150:].strip(" .") or "download"
    return StreamingHttpResponse(
        filter(None, chunks),
        content_type=content_type,
        headers={
            "Content-Disposition": content_disposition_header(True, safe),
            "Content-Security-Policy": "default-src 'none'; sandbox",
            "Cache-Control": "private, no-store",
        },
    )
