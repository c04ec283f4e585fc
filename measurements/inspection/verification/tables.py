"""What a pass along the ledger cannot see: whatever is in the database but not on the ledger."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from django.apps import apps
from django.db import connection
from django.db.models import Count, Exists, Max, Min, OuterRef
from django.utils.translation import gettext as _

from measurements.inspection.findings import Finding, Problem, about
from measurements.inspection.vouching.vouchers import false_vouchers
from measurements.ledger.checking import is_logged_once
from measurements.ledger.comparing import rows_as_records
from measurements.ledger.guards import declared_guards
from measurements.ledger.models import Entry
from measurements.ledger.records import Recorded, recorded_models
from measurements.sheets.storage import file_faults
from measurements.stock.book.verification import discrepancies

Check = Callable[[], Iterable[Finding]]


def smuggled_rows() -> Iterator[Finding]:
    for kind, model in recorded_models().items():
        entries = Entry.objects.filter(kind=kind, record_id=OuterRef("pk"))
        ids = model._default_manager.filter(~Exists(entries)).values_list("pk", flat=True).iterator()
        while batch := list(islice(ids, 200)):
            for pk, record in sorted(rows_as_records(model, batch).items()):
                message = _("%(name)s is in the database, but not on the ledger.")
                yield about(Problem.SMUGGLED, model, pk, record, message)


def evidence_logged_twice() -> Iterator[Finding]:
    """Otherwise an edit to a row could be covered by appending an entry that agrees with it."""
    for kind, model in recorded_models().items():
        if not is_logged_once(model):
            continue
        counted: Any = Entry.objects.filter(kind=kind).values("record_id").annotate(times=Count("*"))
        for pk in counted.filter(times__gt=1).values_list("record_id", flat=True).iterator():
            ends = Entry.objects.filter(kind=kind, record_id=pk).aggregate(
                first=Min("index"), last=Max("index")
            )
            message = _("%(name)s is logged in entry %(first)d and again in entry %(entry)d.")
            record = rows_as_records(model, [pk]).get(pk)
            yield about(Problem.SMUGGLED, model, pk, record, message, ends["last"], first=ends["first"])


def orphans() -> Iterator[Finding]:
    """Rows such as readings are checked as part of their record, so one with no record would pass unseen."""
    for model in apps.get_models(include_auto_created=True):
        for link in () if issubclass(model, Recorded) else model._meta.concrete_fields:
            owner: Any = link.related_model
            if owner is None or not issubclass(owner, Recorded):
                continue
            owners = owner._default_manager.filter(pk=OuterRef(link.attname))
            rows = model._default_manager.filter(~Exists(owners), **{f"{link.attname}__isnull": False})
            for pk, count in rows.order_by().values_list(link.attname).annotate(count=Count("*")).iterator():
                message = _("%(name)s does not exist, but rows of %(table)s refer to it: %(count)d.")
                yield about(
                    Problem.SMUGGLED, owner, pk, None, message, table=model._meta.db_table, count=count
                )


def lifted_guards() -> Iterator[Finding]:
    with connection.cursor() as cursor:
        cursor.execute("SELECT tgrelid::regclass::text, tgname FROM pg_trigger WHERE tgenabled IN ('O', 'A')")
        lifted = declared_guards() - set(cursor.fetchall())
    for table, trigger in sorted(lifted):
        message = _("The trigger %(trigger)s on the table %(table)s is switched off or gone.")
        yield Finding(Problem.UNGUARDED, message % {"trigger": trigger, "table": table})


def changed_files() -> Iterator[Finding]:
    return (Finding(Problem.ALTERED, fault) for fault in file_faults())


def altered_accounts() -> Iterator[Finding]:
    return (Finding(Problem.ALTERED, message, site) for site, message in discrepancies())


CHECKS: list[Check] = [
    smuggled_rows,
    evidence_logged_twice,
    orphans,
    lifted_guards,
    changed_files,
    false_vouchers,
]
"""Each runs in the verification's read-only snapshot, and must stream. Add one for any derived table."""
