import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="SigningFailure",
            fields=[
                ("day", models.DateField(primary_key=True, serialize=False)),
                ("last_at", models.DateTimeField()),
                ("message", models.TextField()),
            ],
        ),
        migrations.CreateModel(
            name="Verification",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("requested_at", models.DateTimeField(verbose_name="asked for")),
                ("night", models.DateField(help_text="Set for the nightly one.", null=True, unique=True)),
                (
                    "checkpoint",
                    models.TextField(blank=True, help_text="A signed note that was kept outside."),
                ),
                ("woken_at", models.DateTimeField()),
                ("attempts", models.SmallIntegerField(default=0)),
                ("finished_at", models.DateTimeField(null=True, verbose_name="finished")),
                ("entries", models.BigIntegerField(default=0, verbose_name="entries")),
                (
                    "covered",
                    models.BigIntegerField(default=0, help_text="Entries under a checkpoint from outside."),
                ),
                (
                    "lacking",
                    models.BigIntegerField(default=0, help_text="Entries short of the largest checkpoint."),
                ),
                ("problems", models.BigIntegerField(default=0, verbose_name="problems")),
                ("findings", models.JSONField(default=list)),
                (
                    "requested_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "verification",
                "verbose_name_plural": "verifications",
            },
        ),
    ]
