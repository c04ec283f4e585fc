"""Cron expressions on a site's wall clock."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _


def validate_cron(expression: str) -> None:
    example = _("Give minute, hour, day of month, month and day of week, such as “30 2 * * *”.")
    # cronsim would take a sixth field as seconds, and then not allow for a change of clocks.
    if len(expression.split()) != 5 or not expression.isascii():
        raise ValidationError(example)
    try:
        due = next_due(expression, ZoneInfo("UTC"), timezone.now())
    except CronSimError as error:
        raise ValidationError(f"{error}. {example}") from None
    if due is None:
        raise ValidationError(_("This time never comes."))


def next_due(expression: str, zone: ZoneInfo, after: datetime) -> datetime | None:
    """In UTC. A time that the clocks skip is due when they jump; one that they repeat, the first time."""
    # During the repeated hour, cronsim offers its first occurrence although that has passed.
    moments = (moment.astimezone(UTC) for moment in CronSim(expression, after.astimezone(zone)))
    return next((moment for moment in moments if moment > after), None)


def in_words(expression: str) -> str:
    return CronSim(expression, timezone.now()).explain()
