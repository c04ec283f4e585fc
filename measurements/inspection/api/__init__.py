"""The routes of inspection."""

from typing import Any

from measurements.inspection.api import at_stake, documents, integrity, review

ROUTES: dict[str, Any] = {**at_stake.ROUTES, **review.ROUTES, **integrity.ROUTES, **documents.ROUTES}
