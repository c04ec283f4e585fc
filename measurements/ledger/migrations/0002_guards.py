from django.db import migrations

from measurements.ledger import guards


class Migration(migrations.Migration):
    dependencies = [("ledger", "0001_initial")]

    operations = [
        guards.REFUSING_FUNCTION,
        migrations.RunSQL(
            "INSERT INTO ledger_head (id, size, frontier) VALUES (1, 0, '')", migrations.RunSQL.noop
        ),
        guards.insert_only("ledger_entry"),
        guards.insert_only("ledger_checkpoint"),
        guards.never_deleted("ledger_head"),
        guards.only_grows("ledger_head", "size"),
    ]
