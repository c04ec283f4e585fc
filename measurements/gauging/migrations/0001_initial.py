import django.contrib.postgres.indexes
import django.db.models.deletion
import django.db.models.functions.text
from django.conf import settings
from django.db import migrations, models

import measurements.gauging.models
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
            name="Gauging",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("recorded_at", models.DateTimeField(verbose_name="recorded at")),
                ("voided", models.BooleanField(default=False)),
                (
                    "reason",
                    models.TextField(
                        blank=True, validators=[measurements.text.validate_prose], verbose_name="reason"
                    ),
                ),
                ("reference", models.CharField(max_length=64, verbose_name="reference")),
                ("taken_at", models.DateTimeField(verbose_name="taken at")),
                (
                    "day",
                    models.DateField(help_text="The site's calendar day at `taken_at`.", verbose_name="day"),
                ),
                (
                    "purpose",
                    models.CharField(
                        choices=[
                            ("check", "Routine check"),
                            ("stocktake", "Stocktake"),
                            ("regauge", "Regauge"),
                            ("production", "Production"),
                            ("receipt", "Receipt"),
                            ("dispatch", "Dispatch"),
                            ("transfer", "Transfer"),
                            ("filling", "Filling"),
                            ("reduction", "Reduction"),
                            ("blending", "Blending"),
                            ("bottling", "Bottling"),
                            ("denaturing", "Denaturing"),
                            ("sample", "Sample"),
                            ("other", "Other"),
                        ],
                        max_length=20,
                        verbose_name="purpose",
                    ),
                ),
                (
                    "method",
                    models.CharField(
                        choices=measurements.gauging.models.method_choices,
                        max_length=64,
                        verbose_name="method",
                    ),
                ),
                (
                    "options",
                    models.JSONField(blank=True, default=dict, help_text="As its method declares them."),
                ),
                ("witness", models.CharField(blank=True, max_length=200, verbose_name="witness")),
                ("seals", models.CharField(blank=True, max_length=200, verbose_name="seal numbers")),
                ("note", models.TextField(blank=True, verbose_name="note")),
                (
                    "approved_by",
                    models.ForeignKey(
                        blank=True,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "product",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="gaugings",
                        to="vessels.product",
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
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="gaugings",
                        to="sites.site",
                    ),
                ),
                (
                    "supersedes",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="superseded_by",
                        to="gauging.gauging",
                    ),
                ),
                (
                    "vessel",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="gaugings",
                        to="vessels.vessel",
                    ),
                ),
            ],
            options={
                "verbose_name": "gauging",
                "verbose_name_plural": "gaugings",
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Pending",
            fields=[
                (
                    "gauging",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="gauging.gauging",
                    ),
                ),
                ("since", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="Reading",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "gauging", "position", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("position", models.SmallIntegerField()),
                ("quantity", models.TextField()),
                ("value", models.TextField()),
                ("unit", models.TextField()),
                (
                    "gauging",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="readings",
                        to="gauging.gauging",
                    ),
                ),
                (
                    "instrument",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="readings",
                        to="instruments.instrument",
                    ),
                ),
            ],
            options={
                "ordering": ["position"],
            },
        ),
        migrations.CreateModel(
            name="Result",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("reason", models.TextField(blank=True, verbose_name="reason")),
                ("computed_at", models.DateTimeField(verbose_name="computed at")),
                (
                    "status",
                    models.CharField(
                        choices=[("ok", "OK"), ("flagged", "Flagged"), ("failed", "Failed")],
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                ("method", models.CharField(max_length=64, verbose_name="method")),
                ("method_version", models.SmallIntegerField()),
                ("values", models.JSONField()),
                ("declared", models.JSONField()),
                ("series", models.JSONField()),
                ("uncertainty", models.JSONField()),
                ("flags", models.JSONField()),
                ("inputs", models.JSONField()),
                (
                    "gauging",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="results",
                        to="gauging.gauging",
                    ),
                ),
                (
                    "supersedes",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="superseded_by",
                        to="gauging.result",
                    ),
                ),
            ],
            options={
                "verbose_name": "result",
                "verbose_name_plural": "results",
            },
        ),
        migrations.AddIndex(
            model_name="gauging",
            index=models.Index(
                models.F("taken_at"),
                models.F("id"),
                django.contrib.postgres.indexes.OpClass(
                    django.db.models.functions.text.Upper("reference"), "text_pattern_ops"
                ),
                name="gauging_by_time",
            ),
        ),
        migrations.AddIndex(
            model_name="gauging",
            index=models.Index(fields=["site", "taken_at", "id"], name="gauging_by_site"),
        ),
        migrations.AddIndex(
            model_name="gauging",
            index=models.Index(fields=["vessel", "taken_at"], name="gauging_by_vessel"),
        ),
        migrations.AddIndex(
            model_name="gauging",
            index=models.Index(fields=["product", "taken_at"], name="gauging_by_product"),
        ),
        migrations.AddIndex(
            model_name="gauging",
            index=models.Index(fields=["purpose", "taken_at"], name="gauging_by_purpose"),
        ),
        migrations.AddIndex(
            model_name="gauging",
            index=models.Index(fields=["method", "taken_at"], name="gauging_by_method"),
        ),
        migrations.AddIndex(
            model_name="gauging",
            index=models.Index(
                condition=models.Q(("voided", True)), fields=["taken_at"], name="gauging_voidings"
            ),
        ),
        migrations.AddIndex(
            model_name="gauging",
            index=django.contrib.postgres.indexes.BrinIndex(
                autosummarize=True, fields=["recorded_at"], name="gauging_by_recording"
            ),
        ),
        migrations.AddIndex(
            model_name="gauging",
            index=models.Index(
                django.contrib.postgres.indexes.OpClass(
                    django.db.models.functions.text.Upper("reference"), "text_pattern_ops"
                ),
                name="gauging_by_reference",
            ),
        ),
        migrations.AddIndex(
            model_name="gauging",
            index=models.Index(
                condition=models.Q(("supersedes__isnull", False)),
                fields=["site", "reference"],
                name="gauging_later_versions",
            ),
        ),
        migrations.AddConstraint(
            model_name="gauging",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("supersedes__isnull", True), ("voided", False)),
                    models.Q(("supersedes__isnull", False), models.Q(("reason", ""), _negated=True)),
                    _connector="OR",
                ),
                name="gauging_superseding_has_a_reason",
            ),
        ),
        migrations.AddConstraint(
            model_name="gauging",
            constraint=models.UniqueConstraint(
                condition=models.Q(("supersedes__isnull", True)),
                fields=("site", "reference"),
                name="gauging_reference_in_site",
            ),
        ),
        migrations.AddIndex(
            model_name="reading",
            index=models.Index(
                condition=models.Q(("instrument__isnull", False)),
                fields=["instrument", "gauging"],
                name="reading_by_instrument",
            ),
        ),
        migrations.AddIndex(
            model_name="result",
            index=models.Index(
                condition=models.Q(("status", "ok"), _negated=True),
                fields=["status", "gauging"],
                name="result_not_ok",
            ),
        ),
        migrations.AddConstraint(
            model_name="result",
            constraint=models.UniqueConstraint(
                condition=models.Q(("supersedes__isnull", True)), fields=("gauging",), name="one_first_result"
            ),
        ),
    ]
