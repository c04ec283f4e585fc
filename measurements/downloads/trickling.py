"""A file as the answer to a request that waits for it, however long it takes to make.

Proxies and clients give up on a silent connection. So once the work has run long, the answer starts, and the
file's first bytes go out one by one until the rest is ready. After that a failure can have no status. It
breaks the transfer off, so that no client takes what it has for a whole file.
"""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextvars import copy_context
from tempfile import TemporaryFile
from typing import IO

from django.db import connection, connections
from django.http import FileResponse, HttpResponseBase, StreamingHttpResponse

from measurements import progress, request_id
from measurements.web.downloads import download_headers

logger = logging.getLogger(__name__)

PATIENCE = 20.0
"""Seconds for which a refusal can still have its status. Some proxies wait only 30."""
BEAT = 5.0
"""Seconds from one byte to the next."""
_BLOCK = 256 * 1024

Write = Callable[[IO[bytes], Callable[[], object]], object]
"""Writes the file. It calls its second argument once, early on, when what it has written will not change."""


class _Abandoned(Exception):
    pass


def trickled(write: Write, name: str, content_type: str) -> HttpResponseBase:
    """Raises what `write` raises, if that is soon enough."""
    making = _Making(write)
    try:
        making.start()
        while not making.ends_within(BEAT if making.waited else PATIENCE):
            if making.lead:
                # Or nginx would keep the bytes until it had a buffer full.
                headers = download_headers(name) | {"X-Accel-Buffering": "no"}
                return StreamingHttpResponse(making, content_type=content_type, headers=headers)
        making.outcome.result()
    except BaseException:
        making.close()
        raise
    making.file.seek(0)
    headers = {"Cache-Control": "private, no-store"}
    return FileResponse(
        making.file, as_attachment=True, filename=name, content_type=content_type, headers=headers
    )


class _Making:
    def __init__(self, write: Write) -> None:
        self._write, self._request_id = write, request_id.current.get()
        self._abandoned = False
        self.file = TemporaryFile()  # noqa: SIM115 (it lives as long as the answer)
        self.outcome: Future[None] = Future()
        self.lead = b""
        """The start of the file."""
        self.waited = False

    def start(self) -> None:
        if connection.in_atomic_block:
            # Another thread would not see what the caller has written.
            self._make()
            return
        # The thread takes this request's place in the pool.
        connection.close()
        threading.Thread(target=copy_context().run, args=[self._make_apart], daemon=True).start()

    def _make_apart(self) -> None:
        try:
            with progress.told_to(self._stop_if_abandoned):
                self._make()
        finally:
            connections.close_all()

    def _make(self) -> None:
        try:
            self._write(self.file, self._take_lead)
            self.file.flush()
        except Exception as error:
            self.outcome.set_exception(error)
        else:
            self.outcome.set_result(None)

    def _take_lead(self) -> None:
        self.file.flush()
        self.lead = os.pread(self.file.fileno(), self.file.tell(), 0)

    def _stop_if_abandoned(self, stage: progress.Stage, done: int, total: int | None) -> None:
        if self._abandoned:
            raise _Abandoned

    def ends_within(self, seconds: float) -> bool:
        self.waited = True
        return bool(wait([self.outcome], seconds).done)

    def __iter__(self) -> Iterator[bytes]:
        sent = 0
        while sent < len(self.lead):
            yield self.lead[sent : sent + 1]
            sent += 1
            if self.ends_within(BEAT):
                break
        if error := self.outcome.exception():
            with request_id.known_as(self._request_id):
                logger.error("The answer was broken off, because its file could not be made: %s", error)
            raise error
        self.file.seek(sent)
        while block := self.file.read(_BLOCK):
            yield block

    def close(self) -> None:
        """Also when the caller has gone."""
        self._abandoned = True
        self.outcome.add_done_callback(lambda _: self.file.close())
