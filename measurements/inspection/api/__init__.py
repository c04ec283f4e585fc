"""The routes of inspection."""

from typing import Any

from measurements.inspection.api import documents, integrity, review

ROUTES: dict[str, Any] = {**review.ROUTES, **integrity.ROUTES, **documents.ROUTES}
