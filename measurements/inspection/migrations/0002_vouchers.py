import django.db.models.deletion
from django.db import migrations, models

from measurements.ledger import guards


class Migration(migrations.Migration):
    dependencies = [
        ("inspection", "0001_initial"),
        ("ledger", "0002_guards"),
    ]

    operations = [
        migrations.CreateModel(
            name="VoucherAttempt",
            fields=[
                ("service", models.TextField(primary_key=True, serialize=False)),
                ("since", models.DateTimeField()),
                ("due_at", models.DateTimeField()),
                ("failures", models.IntegerField(default=0)),
                ("error", models.TextField(blank=True)),
                ("objected", models.BooleanField(default=False)),
                ("alarmed", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name="Voucher",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.TextField(
                        choices=[("time_stamp", "Time stamp"), ("cosignature", "Witness's signature")]
                    ),
                ),
                (
                    "service",
                    models.TextField(help_text="An authority's address, or a witness's verifier key."),
                ),
                ("vouched_at", models.DateTimeField(help_text="By the outsider's clock.")),
                (
                    "proof",
                    models.TextField(
                        help_text="The RFC 3161 reply in base64, or the line to add to the note."
                    ),
                ),
                (
                    "checkpoint",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="vouchers",
                        to="ledger.checkpoint",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("service", "checkpoint"), name="one_voucher_a_service_and_checkpoint"
                    )
                ],
            },
        ),
        guards.insert_only("inspection_voucher"),
    ]
