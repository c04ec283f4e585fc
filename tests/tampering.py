"""What the database's superuser can do to a test's own database, with the triggers off."""

from hashlib import sha256

import orjson
from django.db import connection, transaction

from measurements.ledger import canonical
from measurements.ledger.merkle import Frontier
from measurements.ledger.models import Entry


def superuser(statement, *parameters):
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")
        cursor.execute(statement, parameters or None)
        assert cursor.rowcount != 0, "It changed nothing"
        cursor.execute("SET LOCAL session_replication_role = DEFAULT")


def rewrite_ledger(edit_body=lambda body: body, edit_envelope=lambda envelope: envelope):
    """Edit the entries, and work out every hash and the head again, so that the ledger agrees with itself."""
    tree = Frontier()
    for entry in Entry.objects.order_by("index"):
        body = edit_body(bytes(entry.body))
        labels = orjson.loads(entry.envelope) | {"body_sha256": sha256(body).hexdigest()}
        envelope = edit_envelope(canonical.encode(labels))
        superuser(
            "UPDATE ledger_entry SET body = %s, envelope = %s, hashes = %s WHERE index = %s",
            *(body, envelope, tree.append(envelope), entry.index),
        )
    superuser("UPDATE ledger_head SET size = %s, frontier = %s", tree.size, tree.joined())


def cut_tail(count):
    """Remove the last entries, and wind the head back to match."""
    superuser("DELETE FROM ledger_entry WHERE index >= (SELECT size - %s FROM ledger_head)", count)
    rewrite_ledger()
