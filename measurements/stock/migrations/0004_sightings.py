import django.db.models.deletion
import django.db.models.functions.text
from django.conf import settings
from django.db import migrations, models

import measurements.text
from measurements.ledger import guards


class Migration(migrations.Migration):
    dependencies = [
        ("ledger", "0002_guards"),
        ("sites", "0003_strict"),
        ("stock", "0003_contents"),
        ("vessels", "0003_cask_type_and_locations"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Sighting",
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
                ("seen_at", models.DateTimeField(verbose_name="seen at")),
                (
                    "day",
                    models.DateField(help_text="The site's calendar day at `seen_at`.", verbose_name="day"),
                ),
            ],
            options={
                "verbose_name": "sighting",
                "verbose_name_plural": "sightings",
                "abstract": False,
            },
        ),
        migrations.AddIndex(
            model_name="movement",
            index=models.Index(
                django.db.models.functions.text.Upper("document"),
                condition=models.Q(("kind", "dispatch")),
                name="dispatch_by_document",
            ),
        ),
        migrations.AddField(
            model_name="sighting",
            name="approved_by",
            field=models.ForeignKey(
                blank=True,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="sighting",
            name="recorded_by",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="sighting",
            name="site",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="sightings",
                to="sites.site",
            ),
        ),
        migrations.AddField(
            model_name="sighting",
            name="supersedes",
            field=models.OneToOneField(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="superseded_by",
                to="stock.sighting",
            ),
        ),
        migrations.AddField(
            model_name="sighting",
            name="vessel",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="sightings",
                to="vessels.vessel",
            ),
        ),
        migrations.AddIndex(
            model_name="sighting",
            index=models.Index(fields=["vessel", "day"], name="sighting_by_vessel"),
        ),
        migrations.AddConstraint(
            model_name="sighting",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("supersedes__isnull", True), ("voided", False)),
                    models.Q(("supersedes__isnull", False), models.Q(("reason", ""), _negated=True)),
                    _connector="OR",
                ),
                name="sighting_superseding_has_a_reason",
            ),
        ),
        guards.insert_only("stock_sighting"),
    ]
