from django.db import migrations

from measurements.ledger import guards


class Migration(migrations.Migration):
    dependencies = [("instruments", "0001_initial"), ("ledger", "0002_guards")]

    operations = [
        guards.never_deleted("instruments_instrument"),
        guards.insert_only("instruments_calibration"),
    ]
