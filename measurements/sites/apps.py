from typing import Any

from django.apps import AppConfig
from django.contrib.auth.signals import user_logged_in


def _log_login(user: Any, **signal: Any) -> None:
    from measurements.ledger.appending import log_event

    log_event("user.logged_in", {"user": user.username}, actor=user)


class SitesConfig(AppConfig):
    name = "measurements.sites"

    def ready(self) -> None:
        user_logged_in.connect(_log_login)
