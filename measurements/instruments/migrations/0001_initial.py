import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import measurements.instruments.models
import measurements.text


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("sites", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Instrument",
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
                    "kind",
                    models.CharField(
                        choices=measurements.instruments.models.kind_choices,
                        max_length=64,
                        verbose_name="kind",
                    ),
                ),
                (
                    "serial_number",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="serial number",
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="make and model",
                    ),
                ),
                (
                    "properties",
                    models.JSONField(blank=True, default=dict, help_text="As its kind declares them."),
                ),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="instruments",
                        to="sites.site",
                    ),
                ),
            ],
            options={
                "verbose_name": "instrument",
                "verbose_name_plural": "instruments",
            },
        ),
        migrations.CreateModel(
            name="Calibration",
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
                (
                    "certificate",
                    models.CharField(
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="certificate",
                    ),
                ),
                (
                    "laboratory",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="laboratory",
                    ),
                ),
                (
                    "unit",
                    models.CharField(
                        max_length=64, validators=[measurements.text.validate_line], verbose_name="unit"
                    ),
                ),
                ("valid_from", models.DateField(verbose_name="valid from")),
                ("valid_until", models.DateField(verbose_name="valid until")),
                ("points", models.JSONField(blank=True, verbose_name="points")),
                (
                    "properties",
                    models.JSONField(
                        blank=True, default=dict, help_text="As the instrument's kind declares them."
                    ),
                ),
                (
                    "note",
                    models.TextField(
                        blank=True, validators=[measurements.text.validate_prose], verbose_name="note"
                    ),
                ),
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
                    "recorded_by",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "supersedes",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="superseded_by",
                        to="instruments.calibration",
                    ),
                ),
                (
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="calibrations",
                        to="instruments.instrument",
                    ),
                ),
            ],
            options={
                "verbose_name": "calibration",
                "verbose_name_plural": "calibrations",
                "abstract": False,
            },
        ),
        migrations.AddConstraint(
            model_name="instrument",
            constraint=models.UniqueConstraint(fields=("site", "code"), name="instrument_code_in_site"),
        ),
        migrations.AddConstraint(
            model_name="calibration",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("supersedes__isnull", True), ("voided", False)),
                    models.Q(("supersedes__isnull", False), models.Q(("reason", ""), _negated=True)),
                    _connector="OR",
                ),
                name="calibration_superseding_has_a_reason",
            ),
        ),
    ]
