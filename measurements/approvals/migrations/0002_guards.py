from django.db import migrations

from measurements.ledger import guards


class Migration(migrations.Migration):
    dependencies = [("approvals", "0001_initial"), ("ledger", "0002_guards")]

    operations = [guards.insert_only("approvals_proposal"), guards.insert_only("approvals_decision")]
