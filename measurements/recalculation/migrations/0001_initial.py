import django.contrib.postgres.fields
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import measurements.gauging.models
import measurements.recalculation.cron
import measurements.text


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("gauging", "0001_initial"),
        ("instruments", "0001_initial"),
        ("sites", "0001_initial"),
        ("vessels", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Run",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day_from", models.DateField(blank=True, null=True, verbose_name="from")),
                ("day_to", models.DateField(blank=True, null=True, verbose_name="to")),
                (
                    "method",
                    models.CharField(
                        blank=True,
                        choices=measurements.gauging.models.method_choices,
                        max_length=64,
                        verbose_name="method",
                    ),
                ),
                (
                    "reason",
                    models.TextField(validators=[measurements.text.validate_prose], verbose_name="reason"),
                ),
                (
                    "apply",
                    models.BooleanField(
                        default=False, verbose_name="apply the differences as soon as they are reported"
                    ),
                ),
                ("started_at", models.DateTimeField(verbose_name="started")),
                ("due_at", models.DateTimeField(blank=True, null=True)),
                (
                    "spans",
                    models.JSONField(
                        blank=True,
                        default=list,
                        help_text="For a certificate: each first and last day that it affects.",
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("reporting", "Reporting"),
                            ("unchanged", "No difference"),
                            ("waiting", "Waiting to be applied"),
                            ("applying", "Applying"),
                            ("applied", "Applied"),
                            ("dismissed", "Dismissed"),
                            ("obsolete", "Obsolete"),
                            ("cancelled", "Cancelled"),
                            ("failed", "Failed"),
                        ],
                        default="reporting",
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("state_since", models.DateTimeField()),
                (
                    "report",
                    models.JSONField(
                        blank=True, help_text="The report's totals, once it has ended.", null=True
                    ),
                ),
                (
                    "applied",
                    models.JSONField(blank=True, help_text="The totals of what was applied.", null=True),
                ),
                ("error", models.TextField(blank=True)),
                (
                    "size",
                    models.IntegerField(
                        blank=True, help_text="Gaugings in this stage, once it is split.", null=True
                    ),
                ),
                (
                    "mail_at",
                    models.DateTimeField(
                        blank=True, help_text="When to try to tell the managers.", null=True
                    ),
                ),
                (
                    "applied_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "calibration",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.calibration",
                    ),
                ),
                (
                    "capacity_table",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="vessels.capacitytable",
                    ),
                ),
                (
                    "instrument",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.instrument",
                    ),
                ),
                (
                    "product",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="vessels.product",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="sites.site"
                    ),
                ),
                (
                    "started_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "vessel",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="vessels.vessel",
                    ),
                ),
            ],
            options={
                "verbose_name": "recalculation",
                "verbose_name_plural": "recalculations",
            },
        ),
        migrations.CreateModel(
            name="Chunk",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("position", models.IntegerField()),
                (
                    "gaugings",
                    django.contrib.postgres.fields.ArrayField(base_field=models.BigIntegerField(), size=None),
                ),
                ("size", models.IntegerField()),
                ("tally", models.JSONField(null=True)),
                ("done_at", models.DateTimeField(null=True)),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="chunks",
                        to="recalculation.run",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Schedule",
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
                ("day_from", models.DateField(blank=True, null=True, verbose_name="from")),
                ("day_to", models.DateField(blank=True, null=True, verbose_name="to")),
                (
                    "method",
                    models.CharField(
                        blank=True,
                        choices=measurements.gauging.models.method_choices,
                        max_length=64,
                        verbose_name="method",
                    ),
                ),
                (
                    "code",
                    models.CharField(
                        max_length=64, validators=[measurements.text.validate_plain_code], verbose_name="code"
                    ),
                ),
                (
                    "cron",
                    models.CharField(
                        help_text="Minute, hour, day of month, month and day of week, on the site's clock. “30 2 * * *” is every night at 02:30.",
                        max_length=200,
                        validators=[
                            measurements.text.validate_line,
                            measurements.recalculation.cron.validate_cron,
                        ],
                        verbose_name="cron expression",
                    ),
                ),
                (
                    "apply",
                    models.BooleanField(default=False, verbose_name="apply the differences without asking"),
                ),
                ("served_until", models.DateTimeField(help_text="No time up to this one is due any more.")),
                (
                    "instrument",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.instrument",
                    ),
                ),
                (
                    "product",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="vessels.product",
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
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="vessels.vessel",
                    ),
                ),
            ],
            options={
                "verbose_name": "schedule",
                "verbose_name_plural": "schedules",
            },
        ),
        migrations.AddField(
            model_name="run",
            name="schedule",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="runs",
                to="recalculation.schedule",
            ),
        ),
        migrations.CreateModel(
            name="Trigger",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "spans",
                    models.JSONField(
                        help_text="First day, last day, and the certificate that now applies between."
                    ),
                ),
                (
                    "awaits",
                    models.JSONField(
                        help_text="The transactions that may be computing without it.", null=True
                    ),
                ),
                (
                    "calibration",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.calibration",
                    ),
                ),
                (
                    "capacity_table",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="vessels.capacitytable",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Difference",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "stage",
                    models.CharField(
                        choices=[("report", "Reported"), ("applied", "Applied")],
                        max_length=10,
                        verbose_name="stage",
                    ),
                ),
                ("causes", models.JSONField()),
                (
                    "status",
                    models.CharField(
                        choices=[("ok", "OK"), ("flagged", "Flagged"), ("failed", "Failed")],
                        max_length=10,
                        verbose_name="new status",
                    ),
                ),
                (
                    "figures",
                    models.JSONField(help_text="The new values, declared figures, uncertainties and flags."),
                ),
                (
                    "stock",
                    models.TextField(
                        blank=True, help_text="The figure that `before` and `after` are of, if any."
                    ),
                ),
                ("before", models.TextField(blank=True)),
                ("after", models.TextField(blank=True)),
                (
                    "gauging",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="gauging.gauging",
                    ),
                ),
                (
                    "new_result",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="gauging.result",
                    ),
                ),
                (
                    "old_result",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="gauging.result",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="differences",
                        to="recalculation.run",
                    ),
                ),
            ],
            options={
                "verbose_name": "difference",
                "verbose_name_plural": "differences",
                "indexes": [
                    models.Index(
                        condition=models.Q(("status", "ok"), _negated=True),
                        fields=["status", "run", "stage", "gauging"],
                        name="difference_not_ok",
                    )
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("run", "stage", "gauging"), name="difference_once")
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="schedule",
            constraint=models.UniqueConstraint(fields=("site", "code"), name="schedule_code_in_site"),
        ),
        migrations.AddIndex(
            model_name="run",
            index=models.Index(fields=["state"], name="run_by_state"),
        ),
        migrations.AddIndex(
            model_name="run",
            index=models.Index(
                condition=models.Q(("mail_at__isnull", False)), fields=["mail_at"], name="run_to_mail"
            ),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(fields=("schedule", "due_at"), name="run_once_when_due"),
        ),
    ]
