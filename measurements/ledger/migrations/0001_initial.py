import django.contrib.postgres.fields
import django.db.models.functions.comparison
import django.db.models.lookups
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Checkpoint",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("size", models.BigIntegerField(verbose_name="entries")),
                ("key", models.TextField(verbose_name="public key")),
                ("note", models.TextField(verbose_name="signed note")),
                ("signed_at", models.DateTimeField(verbose_name="signed at")),
            ],
            options={
                "verbose_name": "checkpoint",
                "verbose_name_plural": "checkpoints",
                "constraints": [
                    models.UniqueConstraint(fields=("size", "key"), name="one_checkpoint_a_size_and_key")
                ],
            },
        ),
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
                "verbose_name_plural": "timeline entries",
                "indexes": [
                    models.Index(fields=["kind", "record_id"], name="entry_record"),
                    models.Index(fields=["time", "index"], name="entry_time"),
                    models.Index(fields=["site", "index"], name="entry_site"),
                    models.Index(fields=["action", "index"], name="entry_action"),
                    models.Index(fields=["actor", "index"], name="entry_actor"),
                    models.Index(fields=["vessel_id", "index"], name="entry_vessel"),
                    *(
                        models.Index(
                            models.F(f"instrument_ids__{place}"),
                            models.F("index"),
                            condition=models.Q((f"instrument_ids__{place}__isnull", False)),
                            name=f"entry_instrument_ids__{place}",
                        )
                        for place in range(5)
                    ),
                    models.Index(
                        condition=models.Q(("instrument_ids__len__gt", 5)),
                        fields=["index"],
                        name="entry_more_instruments",
                    ),
                    models.Index(
                        condition=models.Q(
                            ("action__endswith", ".corrected"),
                            ("action__endswith", ".voided"),
                            ("action", "result.recalculated"),
                            models.Q(
                                django.db.models.lookups.Exact(
                                    models.Func(
                                        "body",
                                        models.Value(b'"status":"ok"'),
                                        function="pg_catalog.position",
                                        output_field=models.IntegerField(),
                                    ),
                                    0,
                                ),
                                ("kind", "result"),
                            ),
                            models.Q(
                                ("action__in", ["gauging.recorded", "movement.recorded"]),
                                (
                                    "day__lt",
                                    django.db.models.functions.comparison.Cast(
                                        models.Func(
                                            models.Value("UTC"),
                                            "time",
                                            function="timezone",
                                            output_field=models.DateTimeField(),
                                        ),
                                        models.DateField(),
                                    ),
                                ),
                            ),
                            _connector="OR",
                        ),
                        fields=["index"],
                        name="entry_exceptional",
                    ),
                    models.Index(
                        condition=models.Q(
                            django.db.models.lookups.Exact(
                                models.Func(
                                    "body",
                                    models.Value(b'"status":"ok"'),
                                    function="pg_catalog.position",
                                    output_field=models.IntegerField(),
                                ),
                                0,
                            ),
                            ("kind", "result"),
                        ),
                        fields=["index"],
                        name="entry_result_not_ok",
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
