"""The routes of inspection."""

from typing import Any

ROUTES: dict[str, Any] = {}
