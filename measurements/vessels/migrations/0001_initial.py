import django.core.validators
import django.db.models.deletion
import django.db.models.functions.text
from django.conf import settings
from django.db import migrations, models

import measurements.text
import measurements.vessels.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("sites", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Product",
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
                        max_length=64,
                        unique=True,
                        validators=[measurements.text.validate_plain_code],
                        verbose_name="code",
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        max_length=200, validators=[measurements.text.validate_line], verbose_name="name"
                    ),
                ),
                (
                    "family",
                    models.CharField(
                        choices=measurements.vessels.models.family_choices,
                        max_length=64,
                        verbose_name="family",
                    ),
                ),
                (
                    "excise_code",
                    models.CharField(
                        blank=True,
                        max_length=4,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[A-Z][0-9]{3}\\Z", "A letter and three digits, such as S200."
                            )
                        ],
                        verbose_name="excise product code",
                    ),
                ),
                (
                    "cn_code",
                    models.CharField(
                        blank=True,
                        max_length=8,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9]{8}\\Z", "Eight digits, such as 22083030."
                            )
                        ],
                        verbose_name="CN code",
                    ),
                ),
                (
                    "properties",
                    models.JSONField(blank=True, default=dict, help_text="As its family declares them."),
                ),
            ],
            options={
                "verbose_name": "product",
                "verbose_name_plural": "products",
            },
        ),
        migrations.CreateModel(
            name="Vessel",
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
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("tank", "Tank"),
                            ("vat", "Vat"),
                            ("cask", "Cask"),
                            ("drum", "Drum"),
                            ("ibc", "Intermediate bulk container"),
                            ("tanker", "Road or rail tanker"),
                            ("pressure_vessel", "Pressure vessel"),
                            ("other", "Other"),
                        ],
                        max_length=64,
                        verbose_name="kind",
                    ),
                ),
                (
                    "material",
                    models.CharField(
                        choices=measurements.vessels.models.material_choices,
                        max_length=64,
                        verbose_name="material",
                    ),
                ),
                (
                    "location",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="location",
                    ),
                ),
                (
                    "properties",
                    models.JSONField(blank=True, default=dict, help_text="Its capacity and its expansion."),
                ),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="vessels",
                        to="sites.site",
                    ),
                ),
            ],
            options={
                "verbose_name": "vessel",
                "verbose_name_plural": "vessels",
            },
        ),
        migrations.CreateModel(
            name="CapacityTable",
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
                    "measures",
                    models.CharField(
                        choices=[
                            ("dip", "Dip: depth of liquid"),
                            ("ullage", "Ullage: space above the liquid"),
                        ],
                        default="dip",
                        max_length=10,
                        verbose_name="measures",
                    ),
                ),
                ("valid_from", models.DateField(verbose_name="valid from")),
                ("valid_until", models.DateField(blank=True, null=True, verbose_name="valid until")),
                (
                    "rows",
                    models.JSONField(
                        blank=True,
                        help_text="Pairs of level in mm and volume in litres.",
                        verbose_name="rows",
                    ),
                ),
                ("properties", models.JSONField(blank=True, default=dict, help_text="Its uncertainty.")),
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
                        to="vessels.capacitytable",
                    ),
                ),
                (
                    "vessel",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="capacity_tables",
                        to="vessels.vessel",
                    ),
                ),
            ],
            options={
                "verbose_name": "capacity table",
                "verbose_name_plural": "capacity tables",
                "abstract": False,
            },
        ),
        migrations.AddIndex(
            model_name="vessel",
            index=models.Index(fields=["code", "id"], name="vessel_by_code"),
        ),
        migrations.AddIndex(
            model_name="vessel",
            index=models.Index(django.db.models.functions.text.Upper("code"), name="vessel_code_in_any_case"),
        ),
        migrations.AddConstraint(
            model_name="vessel",
            constraint=models.UniqueConstraint(fields=("site", "code"), name="vessel_code_in_site"),
        ),
        migrations.AddConstraint(
            model_name="capacitytable",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("supersedes__isnull", True), ("voided", False)),
                    models.Q(("supersedes__isnull", False), models.Q(("reason", ""), _negated=True)),
                    _connector="OR",
                ),
                name="capacitytable_superseding_has_a_reason",
            ),
        ),
    ]
