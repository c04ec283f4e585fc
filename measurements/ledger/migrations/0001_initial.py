import django.contrib.postgres.fields
import django.contrib.postgres.indexes
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Entry",
            fields=[
                ("index", models.BigIntegerField(primary_key=True, serialize=False)),
                ("envelope", models.BinaryField()),
                ("body", models.BinaryField()),
                (
                    "hashes",
                    models.BinaryField(
                        help_text="The leaf's hash, then the root of each subtree that ends with it."
                    ),
                ),
                ("time", models.DateTimeField()),
                ("action", models.TextField()),
                ("site", models.TextField(blank=True)),
                ("kind", models.TextField()),
                ("record_id", models.BigIntegerField(null=True)),
                ("day", models.DateField(null=True)),
                ("actor", models.TextField(blank=True)),
                ("vessel_id", models.BigIntegerField(null=True)),
                (
                    "instrument_ids",
                    django.contrib.postgres.fields.ArrayField(base_field=models.BigIntegerField(), size=None),
                ),
            ],
            options={
                "verbose_name": "ledger entry",
                "verbose_name_plural": "ledger",
                "indexes": [
                    models.Index(fields=["kind", "record_id"], name="entry_record"),
                    models.Index(fields=["time"], name="entry_time"),
                    models.Index(fields=["site"], name="entry_site"),
                    models.Index(fields=["action"], name="entry_action"),
                    models.Index(fields=["actor"], name="entry_actor"),
                    models.Index(fields=["vessel_id"], name="entry_vessel"),
                    django.contrib.postgres.indexes.GinIndex(
                        fields=["instrument_ids"], name="entry_instruments"
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Head",
            fields=[
                ("id", models.SmallIntegerField(default=1, primary_key=True, serialize=False)),
                ("size", models.BigIntegerField(default=0)),
                ("frontier", models.BinaryField(default=b"")),
                ("time", models.DateTimeField(null=True)),
            ],
            options={
                "constraints": [
                    models.CheckConstraint(condition=models.Q(("id", 1)), name="ledger_has_one_head")
                ],
            },
        ),
    ]
