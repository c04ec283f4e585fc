import django.contrib.postgres.fields
import django.contrib.postgres.indexes
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import measurements.jobs.models
import measurements.text
from measurements.ledger import guards


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("ledger", "0002_guards"),
        ("sites", "0003_strict"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Job",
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
                    "reference",
                    models.CharField(
                        max_length=58, validators=[measurements.text.validate_line], verbose_name="reference"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=measurements.jobs.models.kind_choices, max_length=20, verbose_name="kind"
                    ),
                ),
                ("at", models.DateTimeField(verbose_name="when")),
                ("day", models.DateField(help_text="The site's calendar day at `at`.", verbose_name="day")),
                ("sources", models.JSONField(blank=True)),
                ("destinations", models.JSONField(blank=True)),
                ("vessels", models.JSONField(blank=True)),
                ("readings", models.JSONField(blank=True)),
                ("cases", models.JSONField(blank=True)),
                (
                    "method",
                    models.CharField(
                        blank=True,
                        max_length=64,
                        validators=[measurements.text.validate_line],
                        verbose_name="method",
                    ),
                ),
                ("options", models.JSONField(blank=True)),
                (
                    "product",
                    models.CharField(
                        blank=True,
                        max_length=64,
                        validators=[measurements.text.validate_line],
                        verbose_name="product",
                    ),
                ),
                (
                    "lot",
                    models.CharField(
                        blank=True,
                        max_length=64,
                        validators=[measurements.text.validate_line],
                        verbose_name="lot",
                    ),
                ),
                (
                    "owner",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="owner",
                    ),
                ),
                (
                    "duty_status",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("suspended", "Suspended"),
                            ("paid", "Duty paid"),
                            ("denatured", "Denatured"),
                        ],
                        max_length=20,
                        validators=[measurements.text.validate_line],
                        verbose_name="duty status",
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
                    "document",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="document",
                    ),
                ),
                (
                    "party",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="consignor or consignee",
                    ),
                ),
                (
                    "carrier",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="carrier",
                    ),
                ),
                (
                    "dispatched_to",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("under_suspension", "Dispatched under suspension"),
                            ("released", "Released for consumption"),
                            ("exported", "Exported"),
                        ],
                        max_length=20,
                        validators=[measurements.text.validate_line],
                        verbose_name="where it went",
                    ),
                ),
                (
                    "advised",
                    models.CharField(
                        blank=True,
                        max_length=24,
                        validators=[measurements.text.validate_line],
                        verbose_name="advised",
                    ),
                ),
                (
                    "target",
                    models.CharField(
                        blank=True,
                        max_length=24,
                        validators=[measurements.text.validate_line],
                        verbose_name="target strength",
                    ),
                ),
                (
                    "witness",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="witness",
                    ),
                ),
                (
                    "seals",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="seal numbers",
                    ),
                ),
                (
                    "note",
                    models.TextField(
                        blank=True, validators=[measurements.text.validate_prose], verbose_name="note"
                    ),
                ),
                (
                    "override",
                    models.TextField(
                        blank=True,
                        validators=[measurements.text.validate_prose],
                        verbose_name="why the book is overridden",
                    ),
                ),
                (
                    "warnings",
                    models.JSONField(
                        blank=True, help_text="The `code` and `message` of each that was confirmed."
                    ),
                ),
                (
                    "parts",
                    models.JSONField(
                        blank=True, help_text="The records that it stands for, as it left them."
                    ),
                ),
                (
                    "codes",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(),
                        blank=True,
                        help_text="Of its vessels, for searching.",
                        size=None,
                    ),
                ),
                (
                    "casks",
                    models.IntegerField(help_text="How many of the vessels that its title names are casks."),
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
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="jobs",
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
                        to="jobs.job",
                    ),
                ),
            ],
            options={
                "verbose_name": "job",
                "verbose_name_plural": "jobs",
                "abstract": False,
                "indexes": [
                    models.Index(fields=["at", "id"], name="job_by_time"),
                    models.Index(fields=["site", "kind", "id"], name="job_by_kind"),
                    models.Index(fields=["site", "reference"], name="job_by_reference"),
                    django.contrib.postgres.indexes.GinIndex(
                        fastupdate=False, fields=["codes"], name="job_by_vessel"
                    ),
                ],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("supersedes__isnull", True), ("voided", False)),
                            models.Q(("supersedes__isnull", False), models.Q(("reason", ""), _negated=True)),
                            _connector="OR",
                        ),
                        name="job_superseding_has_a_reason",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("supersedes__isnull", True)),
                        fields=("site", "reference"),
                        name="job_reference_in_site",
                    ),
                ],
            },
        ),
        guards.insert_only("jobs_job"),
    ]
