"""The routes of inspection."""

from typing import Any

from measurements.inspection.api import documents

ROUTES: dict[str, Any] = {**documents.ROUTES}
