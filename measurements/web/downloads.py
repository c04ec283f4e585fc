import re
from collections.abc import Iterable

from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header


def download_headers(name: str) -> dict[str, str]:
    """For a file that a browser saves and never shows, under a name that is safe whoever typed it."""
    safe = re.sub(r"[^\w .,()+-]", "_", name)[-150:].strip(" .") or "download"
    return {
        "Content-Disposition": content_disposition_header(True, safe) or "",
        "Content-Security-Policy": "default-src 'none'; sandbox",
        "Cache-Control": "private, no-store",
    }


def download(
    name: str, chunks: Iterable[bytes], content_type: str = "application/octet-stream"
) -> StreamingHttpResponse:
    return StreamingHttpResponse(
        filter(None, chunks), content_type=content_type, headers=download_headers(name)
    )
