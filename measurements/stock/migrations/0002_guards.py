from django.db import migrations

from measurements.ledger import guards


class Migration(migrations.Migration):
    dependencies = [("stock", "0001_initial"), ("ledger", "0002_guards")]

    operations = [
        guards.insert_only("stock_movement"),
        guards.insert_only("stock_closing"),
        guards.never_deleted("stock_allowance"),
    ]
