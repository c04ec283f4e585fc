from django.db import migrations, models

import measurements.text


class Migration(migrations.Migration):
    dependencies = [
        ("vessels", "0002_guards"),
    ]

    operations = [
        migrations.AddField(
            model_name="vessel",
            name="cask_type",
            field=models.CharField(
                blank=True,
                help_text="Such as bourbon barrel or sherry butt.",
                max_length=200,
                validators=[measurements.text.validate_line],
                verbose_name="cask type",
            ),
        ),
        migrations.AddField(
            model_name="vessel",
            name="locations",
            field=models.JSONField(
                blank=True,
                db_default=[],
                default=list,
                help_text="Once it has been moved, each `location` and the day `from` which it stood there.",
            ),
        ),
    ]
