from django.db import migrations

from measurements.ledger import guards


class Migration(migrations.Migration):
    dependencies = [("parties", "0001_initial"), ("ledger", "0002_guards")]

    operations = [guards.never_deleted("parties_party")]
