from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("sites", "0002_guards"),
    ]

    operations = [
        migrations.AddField(
            model_name="site",
            name="strict",
            field=models.BooleanField(
                default=False,
                help_text="Otherwise they are booked, and marked as exceptions. Pages refuse them either way.",
                verbose_name="refuse doubtful entries from programs and sheets",
            ),
        ),
    ]
