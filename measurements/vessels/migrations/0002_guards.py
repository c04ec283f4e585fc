from django.db import migrations

from measurements.ledger import guards


class Migration(migrations.Migration):
    dependencies = [("vessels", "0001_initial"), ("ledger", "0002_guards")]

    operations = [
        guards.never_deleted("vessels_product"),
        guards.never_deleted("vessels_vessel"),
        guards.insert_only("vessels_capacitytable"),
    ]
