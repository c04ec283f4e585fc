from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("gauging", "0002_guards"),
    ]

    operations = [
        migrations.AddField(
            model_name="gauging",
            name="date_only",
            field=models.BooleanField(
                default=False,
                help_text="Whether `taken_at` was given as a date, so that its 00:00 is not a time.",
            ),
        ),
    ]
