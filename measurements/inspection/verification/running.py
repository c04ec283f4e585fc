import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from django.db import OperationalError, connection, transaction
from django.utils.translation import gettext as _

from measurements.inspection.findings import Finding, Problem, Report
from measurements.inspection.verification.entries import Walk
from measurements.inspection.verification.signatures import Signatures
from measurements.inspection.verification.tables import CHECKS, Check, altered_accounts
from measurements.ledger.notes import PublicKey

logger = logging.getLogger(__name__)


def verify(
    *,
    checkpoints: Sequence[str] = (),
    keys: Sequence[PublicKey] = (),
    accounts: bool = True,
    found: Callable[[Finding], object] | None = None,
) -> Report:
    """Check one snapshot of everything, while others go on writing. It changes nothing.

    `checkpoints` are notes held outside. With `keys`, only they are trusted, and not the host's own.
    `accounts` also works out the stock accounts again, which takes longer than all the rest.
    `found` is given every finding as it is made; the report keeps only the first thousand.
    """
    report = Report()

    def run(check: Check) -> None:
        for finding in _completed(check):
            report.add(finding)
            if found is not None:
                found(finding)

    signatures = Signatures(checkpoints, keys)
    with _snapshot():
        run(signatures.opened)
        walk = Walk(signatures.sizes)
        run(walk.findings)
        run(lambda: signatures.held_against(walk.roots, walk.end, report))
        for check in CHECKS:
            run(check)
        if accounts:
            run(altered_accounts)
    report.entries = walk.count
    return report


@contextmanager
def _snapshot() -> Iterator[None]:
    """A caller that is in a transaction already, such as a restore, is verified as it sees itself."""
    own = not connection.in_atomic_block
    with transaction.atomic():
        with connection.cursor() as cursor:
            if own:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            # The searches for stray rows usually find none, so a plan for the first few is the wrong one.
            cursor.execute("SET LOCAL cursor_tuple_fraction = 1")
        yield


def _completed(check: Check) -> Iterator[Finding]:
    """Tampering that breaks one check, such as a dropped column, must not silence the others."""
    try:
        with transaction.atomic():
            yield from check()
    except OperationalError:
        raise
    except Exception as error:
        logger.exception("A check of the verification broke off")
        cause = str(error).partition("\n")[0]
        yield Finding(Problem.UNCHECKED, _("A check could not be completed: %(cause)s") % {"cause": cause})
