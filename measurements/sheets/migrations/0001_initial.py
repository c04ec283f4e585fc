import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import measurements.text


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("instruments", "0001_initial"),
        ("sites", "0001_initial"),
        ("vessels", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="StoredFile",
            fields=[
                ("sha256", models.CharField(max_length=64, primary_key=True, serialize=False)),
                ("size", models.BigIntegerField()),
            ],
        ),
        migrations.CreateModel(
            name="Attachment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="file")),
                ("sha256", models.CharField(max_length=64)),
                ("size", models.BigIntegerField()),
                ("recorded_at", models.DateTimeField(verbose_name="recorded at")),
                (
                    "calibration",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="attachments",
                        to="instruments.calibration",
                    ),
                ),
                (
                    "capacity_table",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="attachments",
                        to="vessels.capacitytable",
                    ),
                ),
                (
                    "recorded_by",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="sites.site"
                    ),
                ),
            ],
            options={
                "verbose_name": "attachment",
                "verbose_name_plural": "attachments",
            },
        ),
        migrations.CreateModel(
            name="ImportedFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="file")),
                ("sha256", models.CharField(max_length=64)),
                ("size", models.BigIntegerField()),
                ("recorded_at", models.DateTimeField(verbose_name="recorded at")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("gaugings", "Gaugings"),
                            ("vessels", "Vessels"),
                            ("instruments", "Instruments"),
                            ("capacity_table", "Capacity table"),
                            ("calibration", "Calibration"),
                        ],
                        max_length=20,
                    ),
                ),
                ("columns", models.JSONField()),
                ("fixed", models.JSONField()),
                ("settings", models.JSONField()),
                (
                    "recorded_by",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="sites.site"
                    ),
                ),
            ],
            options={
                "verbose_name": "imported file",
                "verbose_name_plural": "imported files",
            },
        ),
        migrations.CreateModel(
            name="Import",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("gaugings", "Gaugings"),
                            ("vessels", "Vessels"),
                            ("instruments", "Instruments"),
                            ("capacity_table", "Capacity table"),
                            ("calibration", "Calibration"),
                        ],
                        max_length=20,
                        verbose_name="kind",
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="file")),
                ("sha256", models.CharField(max_length=64)),
                ("size", models.BigIntegerField()),
                ("options", models.JSONField()),
                ("created_at", models.DateTimeField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("checking", "Checking"),
                            ("checked", "Checked"),
                            ("unreadable", "Unreadable"),
                            ("recording", "Recording"),
                            ("stopped", "Stopped"),
                            ("recorded", "Recorded"),
                        ],
                        max_length=20,
                        verbose_name="state",
                    ),
                ),
                ("turn", models.IntegerField(default=0)),
                ("good_rows_only", models.BooleanField(default=False)),
                ("records_next", models.BooleanField(default=False)),
                ("checked_from", models.BigIntegerField(default=0)),
                ("last_line", models.IntegerField(default=0)),
                ("touched_at", models.DateTimeField()),
                ("attempts", models.SmallIntegerField(default=0)),
                ("rows", models.IntegerField(default=0)),
                ("new", models.IntegerField(default=0)),
                ("repeated", models.IntegerField(default=0)),
                ("passed_over", models.IntegerField(default=0)),
                ("refused", models.IntegerField(default=0)),
                ("recorded", models.IntegerField(default=0)),
                ("understood", models.JSONField(default=dict)),
                ("preview", models.JSONField(default=dict)),
                ("faults", models.JSONField(default=list)),
                (
                    "actor",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "attachment",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="sheets.attachment",
                    ),
                ),
                (
                    "instrument",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.instrument",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="sites.site"
                    ),
                ),
                (
                    "vessel",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="vessels.vessel",
                    ),
                ),
                (
                    "original",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="job",
                        to="sheets.importedfile",
                    ),
                ),
            ],
            options={
                "verbose_name": "import",
                "verbose_name_plural": "imports",
            },
        ),
        migrations.CreateModel(
            name="ImportedRows",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_line", models.IntegerField()),
                ("last_line", models.IntegerField()),
                ("first_id", models.BigIntegerField()),
                ("last_id", models.BigIntegerField(db_index=True)),
                (
                    "runs",
                    models.JSONField(
                        help_text="Each is a line, its record's id, and for how many lines both count up."
                    ),
                ),
                (
                    "file",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="batches",
                        to="sheets.importedfile",
                    ),
                ),
            ],
            options={
                "verbose_name": "batch from",
                "verbose_name_plural": "imported batches",
            },
        ),
        migrations.CreateModel(
            name="ImportProfile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "retired_on",
                    models.DateField(
                        blank=True,
                        help_text="The first day on which it is out of use.",
                        null=True,
                        verbose_name="retired from",
                    ),
                ),
                (
                    "code",
                    models.CharField(
                        max_length=64, validators=[measurements.text.validate_code], verbose_name="code"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="name",
                    ),
                ),
                ("columns", models.JSONField(blank=True, default=list)),
                ("fixed", models.JSONField(blank=True, default=list)),
                ("settings", models.JSONField(blank=True, default=dict)),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="import_profiles",
                        to="sites.site",
                    ),
                ),
            ],
            options={
                "verbose_name": "import profile",
                "verbose_name_plural": "import profiles",
            },
        ),
        migrations.CreateModel(
            name="RemarkedRow",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("line", models.IntegerField()),
                ("refused", models.BooleanField()),
                ("label", models.TextField()),
                ("remarks", models.JSONField()),
                (
                    "cells",
                    models.JSONField(help_text="To hand back. A number is a list of its digits alone."),
                ),
                (
                    "job",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="remarked",
                        to="sheets.import",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="StagedChunk",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("data", models.BinaryField()),
                (
                    "job",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="chunks", to="sheets.import"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Chunk",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "file", "position", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("position", models.IntegerField()),
                ("data", models.BinaryField()),
                (
                    "file",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="chunks",
                        to="sheets.storedfile",
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="attachment",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("calibration__isnull", True), ("capacity_table__isnull", True), _connector="XOR"
                ),
                name="attachment_has_one_owner",
            ),
        ),
        migrations.AddConstraint(
            model_name="attachment",
            constraint=models.UniqueConstraint(
                fields=("calibration", "sha256"), name="attached_to_calibration_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="attachment",
            constraint=models.UniqueConstraint(
                fields=("capacity_table", "sha256"), name="attached_to_table_once"
            ),
        ),
        migrations.AddIndex(
            model_name="importedfile",
            index=models.Index(fields=["sha256"], name="imported_file_by_hash"),
        ),
        migrations.AddIndex(
            model_name="import",
            index=models.Index(
                condition=models.Q(("state__in", ["checking", "recording"])),
                fields=["touched_at"],
                name="import_busy",
            ),
        ),
        migrations.AddIndex(
            model_name="import",
            index=models.Index(
                condition=models.Q(("original", None)), fields=["touched_at"], name="import_unrecorded"
            ),
        ),
        migrations.AddConstraint(
            model_name="importprofile",
            constraint=models.UniqueConstraint(fields=("site", "code"), name="import_profile_code_in_site"),
        ),
        migrations.AddIndex(
            model_name="remarkedrow",
            index=models.Index(fields=["job", "line"], name="remarked_row_by_line"),
        ),
    ]
