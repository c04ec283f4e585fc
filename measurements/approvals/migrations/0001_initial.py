import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import measurements.text


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("sites", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Proposal",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.TextField(help_text="The ledger kind of the record that it would supersede."),
                ),
                ("target", models.BigIntegerField(help_text="The id of the record that it would supersede.")),
                ("title", models.TextField()),
                (
                    "draft",
                    models.JSONField(
                        blank=True, help_text="The corrected record; null for a voiding.", null=True
                    ),
                ),
                (
                    "reason",
                    models.TextField(validators=[measurements.text.validate_prose], verbose_name="reason"),
                ),
                ("recorded_at", models.DateTimeField()),
                (
                    "recorded_by",
                    models.ForeignKey(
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
                "verbose_name": "proposed correction",
                "verbose_name_plural": "approvals",
            },
        ),
        migrations.CreateModel(
            name="Decision",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("approved", models.BooleanField()),
                (
                    "outcome",
                    models.BigIntegerField(
                        blank=True, help_text="The id of the superseding record.", null=True
                    ),
                ),
                (
                    "reason",
                    models.TextField(
                        blank=True, validators=[measurements.text.validate_prose], verbose_name="reason"
                    ),
                ),
                ("recorded_at", models.DateTimeField()),
                (
                    "recorded_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "proposal",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="decision",
                        to="approvals.proposal",
                    ),
                ),
            ],
            options={
                "verbose_name": "decision",
            },
        ),
        migrations.AddIndex(
            model_name="proposal",
            index=models.Index(fields=["kind", "target"], name="proposal_target"),
        ),
    ]
