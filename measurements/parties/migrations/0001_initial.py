import django.contrib.postgres.fields
from django.db import migrations, models

import measurements.text


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Party",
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
                    "address",
                    models.TextField(
                        blank=True, validators=[measurements.text.validate_prose], verbose_name="address"
                    ),
                ),
                (
                    "tax_number",
                    models.CharField(
                        blank=True,
                        max_length=64,
                        validators=[measurements.text.validate_line],
                        verbose_name="tax number",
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
                    "aliases",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(
                            max_length=200, validators=[measurements.text.validate_line]
                        ),
                        blank=True,
                        default=list,
                        help_text="Free text in movements that means this party.",
                        size=None,
                        verbose_name="also recorded as",
                    ),
                ),
            ],
            options={
                "verbose_name": "party",
                "verbose_name_plural": "parties",
            },
        ),
    ]
