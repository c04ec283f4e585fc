"""The one page that needs no login. It tells whether the parts answer, and nothing of the records."""

from typing import Any

from django.db import DatabaseError, InterfaceError
from django.db.models import Count, Min
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from kombu.exceptions import OperationalError
from redis.exceptions import RedisError

from alcoserver.celery import app
from measurements.gauging.models import Pending


def _backlog() -> dict[str, float] | None:
    try:
        pending = Pending.objects.aggregate(size=Count("pk"), since=Min("since"))
    except (DatabaseError, InterfaceError):
        return None
    age = (timezone.now() - pending["since"]).total_seconds() if pending["since"] else 0
    return {"size": pending["size"], "age_seconds": round(age, 1)}


def _broker_answers() -> bool:
    try:
        with app.connection_for_write() as broker:
            channel: Any = broker.default_channel
            return bool(channel.client.ping())
    except (OperationalError, RedisError, OSError):
        return False


@require_safe
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    backlog, broker = _backlog(), _broker_answers()
    state = {"database": backlog is not None, "broker": broker, "backlog": backlog}
    return JsonResponse(state, status=200 if backlog is not None and broker else 503)
