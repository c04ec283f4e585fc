import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import measurements.text
from measurements.ledger import guards


class Migration(migrations.Migration):
    dependencies = [
        ("inspection", "0002_vouchers"),
        ("ledger", "0002_guards"),
        ("sites", "0004_methods"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Answer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("finding", models.CharField(max_length=16, verbose_name="finding")),
                (
                    "first_day",
                    models.DateField(
                        help_text="Of the days for which the finding was listed.", verbose_name="first day"
                    ),
                ),
                ("last_day", models.DateField(verbose_name="last day")),
                ("code", models.TextField()),
                ("message", models.TextField()),
                ("amount", models.TextField(help_text="What was then at stake, in `unit`.")),
                ("unit", models.TextField()),
                (
                    "text",
                    models.TextField(validators=[measurements.text.validate_prose], verbose_name="answer"),
                ),
                ("recorded_at", models.DateTimeField(verbose_name="recorded at")),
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
                        on_delete=django.db.models.deletion.PROTECT, related_name="answers", to="sites.site"
                    ),
                ),
            ],
            options={
                "verbose_name": "answer",
                "verbose_name_plural": "answers",
            },
        ),
        guards.insert_only("inspection_answer"),
    ]
