from django.db import migrations

from measurements.ledger import guards


class Migration(migrations.Migration):
    dependencies = [("sites", "0001_initial"), ("ledger", "0002_guards")]

    operations = [
        guards.never_deleted("sites_site"),
        guards.never_deleted("sites_user"),
        guards.never_deleted("sites_token"),
    ]
