import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import measurements.text
from measurements.ledger import guards


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("ledger", "0002_guards"),
        ("sites", "0004_methods"),
        ("vessels", "0003_cask_type_and_locations"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Visit",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="day")),
                (
                    "seed",
                    models.CharField(
                        max_length=200, validators=[measurements.text.validate_line], verbose_name="seed"
                    ),
                ),
                ("draws", models.IntegerField(verbose_name="draws")),
                ("confidence", models.CharField(max_length=64, verbose_name="confidence (%)")),
                (
                    "evaporation",
                    models.CharField(max_length=64, verbose_name="evaporation from wood (% a year)"),
                ),
                ("uncertainty", models.CharField(max_length=64, verbose_name="your own uncertainty (%)")),
                (
                    "ledger_size",
                    models.BigIntegerField(help_text="The book was as the entries below this index made it."),
                ),
                ("unit", models.CharField(max_length=64)),
                ("total", models.CharField(max_length=64, verbose_name="in vessels, by the book")),
                ("vessels", models.IntegerField(verbose_name="vessels in stock")),
                (
                    "books_sha256",
                    models.CharField(help_text="Of the list from which it was drawn.", max_length=64),
                ),
                (
                    "sample",
                    models.JSONField(
                        blank=True, help_text="Each `vessel` that was drawn, its `book`, and its `draws`."
                    ),
                ),
                ("recorded_at", models.DateTimeField(verbose_name="drawn at")),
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
                        on_delete=django.db.models.deletion.PROTECT, related_name="visits", to="sites.site"
                    ),
                ),
            ],
            options={
                "verbose_name": "visit",
                "verbose_name_plural": "visits",
            },
        ),
        migrations.CreateModel(
            name="SpotCheck",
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
                ("taken_at", models.DateTimeField(verbose_name="taken at")),
                ("day", models.DateField(verbose_name="day")),
                ("absent", models.BooleanField(help_text="It could not be found, or held nothing.")),
                ("method", models.CharField(blank=True, max_length=64)),
                ("options", models.JSONField(blank=True)),
                ("readings", models.JSONField(blank=True)),
                (
                    "result",
                    models.JSONField(
                        blank=True, help_text="The engine's figures, with their `inputs`.", null=True
                    ),
                ),
                ("found", models.CharField(max_length=64, verbose_name="found")),
                ("found_uncertainty", models.CharField(max_length=64, verbose_name="its uncertainty")),
                ("book", models.CharField(max_length=64, verbose_name="book")),
                ("book_uncertainty", models.CharField(max_length=64, verbose_name="its uncertainty")),
                ("days_in_wood", models.IntegerField(help_text="Since the book's last figure.")),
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
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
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
                        to="visits.spotcheck",
                    ),
                ),
                (
                    "vessel",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="vessels.vessel",
                    ),
                ),
                (
                    "visit",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="checks", to="visits.visit"
                    ),
                ),
            ],
            options={
                "verbose_name": "spot check",
                "verbose_name_plural": "spot checks",
                "abstract": False,
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("supersedes__isnull", True), ("voided", False)),
                            models.Q(("supersedes__isnull", False), models.Q(("reason", ""), _negated=True)),
                            _connector="OR",
                        ),
                        name="spotcheck_superseding_has_a_reason",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("supersedes__isnull", True)),
                        fields=("visit", "vessel"),
                        name="one_check_a_visit",
                    ),
                ],
            },
        ),
        guards.insert_only("visits_visit"),
        guards.insert_only("visits_spotcheck"),
    ]
