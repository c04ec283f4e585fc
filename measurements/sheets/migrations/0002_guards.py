from django.db import migrations

from measurements.ledger import guards


class Migration(migrations.Migration):
    dependencies = [("sheets", "0001_initial"), ("ledger", "0002_guards")]

    operations = [
        guards.insert_only("sheets_storedfile"),
        guards.insert_only("sheets_chunk"),
        guards.insert_only("sheets_attachment"),
        guards.insert_only("sheets_importedfile"),
        guards.insert_only("sheets_importedrows"),
        guards.never_deleted("sheets_importprofile"),
    ]
