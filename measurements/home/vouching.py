"""What Home and /health/ say of the outsiders who vouch for checkpoints."""

from django.utils.translation import ngettext

from measurements.home.conditions import CONDITIONS, Condition, seconds_since
from measurements.inspection.vouching.rounds import standings
from measurements.ledger.models import Checkpoint
from measurements.web.record_admin import list_url


def condition() -> Condition:
    found = standings()
    waiting = [each.waiting_since for each in found if each.waiting_since]
    troubled = sum(each.troubled for each in found)
    problem = ngettext(
        "%(count)d outside service has stopped vouching for checkpoints.",
        "%(count)d outside services have stopped vouching for checkpoints.",
        troubled,
    ) % {"count": troubled}
    age = seconds_since(min(waiting, default=None)) or 0
    facts = {"vouching": {"services": len(found), "waiting": len(waiting), "age_seconds": age}}
    return Condition(facts, [problem] if troubled else [], url=list_url(Checkpoint))


CONDITIONS.append(condition)
