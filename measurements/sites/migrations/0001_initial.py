import django.contrib.auth.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import measurements.sites.models
import measurements.text


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Site",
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
                    "excise_number",
                    models.CharField(
                        blank=True,
                        max_length=64,
                        validators=[measurements.text.validate_line],
                        verbose_name="excise number",
                    ),
                ),
                (
                    "time_zone",
                    models.CharField(
                        help_text="Decides on which day a gauging falls, and so which certificates apply.",
                        max_length=64,
                        validators=[measurements.sites.models.validate_time_zone],
                        verbose_name="time zone",
                    ),
                ),
                (
                    "rules",
                    models.CharField(
                        choices=measurements.sites.models.rules_choices,
                        default="oiml",
                        max_length=64,
                        verbose_name="rounding rules",
                    ),
                ),
                (
                    "later_rules",
                    models.JSONField(
                        blank=True,
                        default=list,
                        help_text="Each has `valid_from` and `rules`, which replace the earlier ones from that day.",
                        validators=[measurements.sites.models.validate_later_rules],
                        verbose_name="later rounding rules",
                    ),
                ),
                (
                    "temperature_scale",
                    models.CharField(
                        choices=measurements.sites.models.temperature_scale_choices,
                        default="as_read",
                        max_length=64,
                        verbose_name="temperature scale",
                    ),
                ),
                (
                    "requires_approval",
                    models.BooleanField(
                        default=False, verbose_name="a second person approves corrections and voidings"
                    ),
                ),
            ],
            options={
                "verbose_name": "site",
                "verbose_name_plural": "sites",
            },
        ),
        migrations.CreateModel(
            name="User",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("password", models.CharField(max_length=128, verbose_name="password")),
                ("last_login", models.DateTimeField(blank=True, null=True, verbose_name="last login")),
                (
                    "username",
                    models.CharField(
                        max_length=150,
                        unique=True,
                        validators=[
                            django.contrib.auth.validators.UnicodeUsernameValidator(),
                            measurements.text.validate_line,
                        ],
                        verbose_name="user name",
                    ),
                ),
                (
                    "full_name",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="full name",
                    ),
                ),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="e-mail")),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("operator", "Operator"),
                            ("metrologist", "Metrologist"),
                            ("manager", "Manager"),
                            ("inspector", "Inspector"),
                        ],
                        max_length=20,
                        verbose_name="role",
                    ),
                ),
                (
                    "all_sites",
                    models.BooleanField(default=False, verbose_name="all sites, present and future"),
                ),
                (
                    "expires_on",
                    models.DateField(
                        blank=True,
                        help_text="Access ends when this day ends in UTC.",
                        null=True,
                        verbose_name="last day of access",
                    ),
                ),
                ("disabled", models.BooleanField(default=False, verbose_name="disabled")),
                (
                    "sites",
                    models.ManyToManyField(
                        blank=True, related_name="users", to="sites.site", verbose_name="sites"
                    ),
                ),
            ],
            options={
                "verbose_name": "user",
                "verbose_name_plural": "users",
            },
        ),
        migrations.CreateModel(
            name="Token",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="used for",
                    ),
                ),
                ("prefix", models.CharField(max_length=16, verbose_name="starts with")),
                ("digest", models.CharField(max_length=64, unique=True)),
                ("created_at", models.DateTimeField(verbose_name="created at")),
                ("expires_at", models.DateTimeField(blank=True, null=True, verbose_name="expires at")),
                ("revoked_at", models.DateTimeField(blank=True, null=True, verbose_name="revoked at")),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="tokens",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "API token",
                "verbose_name_plural": "API tokens",
            },
        ),
    ]
