from django.db import migrations

from measurements.ledger import guards


class Migration(migrations.Migration):
    dependencies = [("gauging", "0001_initial"), ("ledger", "0002_guards")]

    operations = [
        guards.insert_only("gauging_gauging"),
        guards.insert_only("gauging_reading"),
        guards.insert_only("gauging_result"),
    ]
