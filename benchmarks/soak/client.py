"""A program that does as the manual says: it sends a request again until it is acknowledged."""

import http.client
import json
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

PATIENCE = 600


class Unexpected(Exception):
    """An answer that no outage excuses."""


class Persistent:
    def __init__(self, port: int, headers: dict[str, str]) -> None:
        self._port, self._headers = port, headers
        self.statuses: Counter[int] = Counter()
        """Of every attempt. 0 stands for no answer."""

    def get(self, route: str) -> Any:
        return self._insist(route, None, "", ())

    def post(self, route: str, body: dict[str, Any], *, also: tuple[int, ...] = ()) -> Any:
        return self._insist(route, json.dumps(body).encode(), "application/json", also)

    def upload(self, route: str, content: str, **fields: str) -> Any:
        file = SimpleUploadedFile("sheet.csv", content.encode())
        return self._insist(
            route, encode_multipart(BOUNDARY, {"file": file, **fields}), MULTIPART_CONTENT, ()
        )

    def poll(self, route: str, until: Callable[[Any], object]) -> Any:
        deadline = time.monotonic() + PATIENCE
        while not until(answer := self.get(route)):
            if time.monotonic() > deadline:
                raise Unexpected(f"{route} is stuck: {str(answer)[:300]}")
            time.sleep(0.5)
        return answer

    def _insist(self, route: str, body: bytes | None, kind: str, also: tuple[int, ...]) -> Any:
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            status, content = self._once(route, body, kind)
            self.statuses[status] += 1
            if 200 <= status < 300 or status in also:
                return json.loads(content)
            if 0 < status < 500:
                raise Unexpected(f"{route} answered {status}: {content[:300]!r}")
            time.sleep(0.3)
        raise Unexpected(f"{route} was not acknowledged in {PATIENCE} seconds")

    def _once(self, route: str, body: bytes | None, kind: str) -> tuple[int, bytes]:
        web = http.client.HTTPConnection("127.0.0.1", self._port, timeout=120)
        try:
            headers = self._headers | ({"Content-Type": kind} if kind else {})
            web.request("GET" if body is None else "POST", f"/api/v1/{route}", body, headers)
            answer = web.getresponse()
            return answer.status, answer.read()
        except (OSError, http.client.HTTPException):
            return 0, b""
        finally:
            web.close()
