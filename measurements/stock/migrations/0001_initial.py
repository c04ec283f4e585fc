import datetime

import django.contrib.postgres.fields
import django.contrib.postgres.indexes
import django.db.models.deletion
import django.db.models.functions.text
from django.conf import settings
from django.db import migrations, models

import measurements.text
import measurements.vessels.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("sites", "0001_initial"),
        ("vessels", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Book",
            fields=[
                (
                    "site",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="book",
                        serialize=False,
                        to="sites.site",
                    ),
                ),
                ("ledger_size", models.BigIntegerField(default=0)),
                ("closed_until", models.DateField(null=True)),
                ("leaks_are_stale", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name="Movement",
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
                (
                    "reference",
                    models.CharField(
                        max_length=64, validators=[measurements.text.validate_line], verbose_name="reference"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("production", "Production"),
                            ("receipt", "Receipt"),
                            ("dispatch", "Dispatch"),
                            ("transfer", "Transfer"),
                            ("reduction", "Reduction with water"),
                            ("blending", "Blending"),
                            ("bottling", "Bottling"),
                            ("denaturing", "Denaturing"),
                            ("sample", "Sample"),
                            ("spillage", "Spillage"),
                            ("destruction", "Destruction"),
                            ("reclassification", "Reclassification"),
                            ("case_count", "Count of cased goods"),
                        ],
                        max_length=20,
                        verbose_name="kind",
                    ),
                ),
                ("moved_at", models.DateTimeField(verbose_name="moved at")),
                (
                    "day",
                    models.DateField(help_text="The site's calendar day at `moved_at`.", verbose_name="day"),
                ),
                ("sources", models.JSONField(blank=True, help_text="A leg for each vessel that gave.")),
                ("destinations", models.JSONField(blank=True, help_text="A leg for each vessel that took.")),
                (
                    "cases",
                    models.JSONField(
                        blank=True, help_text="Cased goods, with the rule that rounds them.", null=True
                    ),
                ),
                (
                    "duty_status",
                    models.CharField(
                        choices=[
                            ("suspended", "Suspended"),
                            ("paid", "Duty paid"),
                            ("denatured", "Denatured"),
                        ],
                        max_length=20,
                        verbose_name="duty status",
                    ),
                ),
                (
                    "lot",
                    models.CharField(
                        blank=True,
                        max_length=64,
                        validators=[measurements.text.validate_line],
                        verbose_name="lot",
                    ),
                ),
                (
                    "owner",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="owner",
                    ),
                ),
                (
                    "document",
                    models.CharField(
                        blank=True,
                        help_text="Its reference, such as an e-AD's ARC.",
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="document",
                    ),
                ),
                (
                    "party",
                    models.CharField(
                        blank=True,
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="consignor or consignee",
                    ),
                ),
                (
                    "dispatched_to",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("under_suspension", "Dispatched under suspension"),
                            ("released", "Released for consumption"),
                            ("exported", "Exported"),
                        ],
                        max_length=20,
                        verbose_name="where it went",
                    ),
                ),
                (
                    "advised",
                    models.CharField(
                        blank=True,
                        help_text="As on the document: litres of pure alcohol, or kilograms.",
                        max_length=24,
                        validators=[measurements.text.validate_line],
                        verbose_name="advised",
                    ),
                ),
                (
                    "override",
                    models.TextField(
                        blank=True,
                        help_text="Only a manager may take more than the book holds, or mix different stocks.",
                        validators=[measurements.text.validate_prose],
                        verbose_name="why the book is overridden",
                    ),
                ),
                (
                    "note",
                    models.TextField(
                        blank=True, validators=[measurements.text.validate_prose], verbose_name="note"
                    ),
                ),
                (
                    "vessels",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(),
                        blank=True,
                        help_text="The codes in its legs, for searching.",
                        size=None,
                    ),
                ),
                (
                    "gaugings",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(),
                        blank=True,
                        help_text="The references in its legs, likewise.",
                        size=None,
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
                    "product",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="vessels.product"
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
                        related_name="movements",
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
                        to="stock.movement",
                    ),
                ),
            ],
            options={
                "verbose_name": "movement",
                "verbose_name_plural": "movements",
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Holding",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.TextField()),
                ("unit", models.TextField()),
                ("last_at", models.TextField()),
                ("last_day", models.DateField(null=True)),
                ("provisional", models.BooleanField()),
                ("product", models.TextField()),
                (
                    "duty_status",
                    models.TextField(
                        choices=[
                            ("suspended", "Suspended"),
                            ("paid", "Duty paid"),
                            ("denatured", "Denatured"),
                        ]
                    ),
                ),
                ("lot", models.TextField()),
                ("owner", models.TextField()),
                ("balance", models.DecimalField(decimal_places=6, max_digits=36)),
                ("bottles", models.BigIntegerField()),
                ("doubt_square", models.DecimalField(decimal_places=12, max_digits=42)),
                ("doubt_complete", models.BooleanField()),
                ("earned", models.DecimalField(decimal_places=12, max_digits=42)),
                ("counted_on", models.DateField(null=True)),
                ("filled_on", models.DateField(null=True)),
                ("original", models.DecimalField(decimal_places=6, max_digits=36)),
                ("regauged", models.DecimalField(decimal_places=6, max_digits=36, null=True)),
                ("regauged_on", models.DateField(null=True)),
                ("lost", models.DecimalField(decimal_places=6, max_digits=36)),
                ("lost_uncertainty", models.DecimalField(decimal_places=6, max_digits=36, null=True)),
                (
                    "neighbours_loss",
                    models.DecimalField(
                        decimal_places=2,
                        help_text="Only for a possible leak: its neighbours' median loss a year, in per cent.",
                        max_digits=32,
                        null=True,
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="holdings",
                        to="sites.site",
                    ),
                ),
                (
                    "vessel",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="holding",
                        to="vessels.vessel",
                    ),
                ),
            ],
            options={
                "verbose_name": "holding",
                "verbose_name_plural": "stock",
            },
        ),
        migrations.CreateModel(
            name="Valuation",
            fields=[
                (
                    "movement",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="valuation",
                        serialize=False,
                        to="stock.movement",
                    ),
                ),
                ("unit", models.TextField()),
                ("quantity", models.DecimalField(decimal_places=6, max_digits=36)),
                ("expected", models.DecimalField(decimal_places=6, max_digits=36, null=True)),
                ("uncertainty", models.DecimalField(decimal_places=6, max_digits=36, null=True)),
                ("uncertainty_complete", models.BooleanField()),
                ("exceptions", models.TextField()),
            ],
        ),
        migrations.CreateModel(
            name="Posting",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField()),
                ("day", models.DateField()),
                ("booked_on", models.DateField()),
                ("product", models.TextField()),
                (
                    "duty_status",
                    models.TextField(
                        choices=[
                            ("suspended", "Suspended"),
                            ("paid", "Duty paid"),
                            ("denatured", "Denatured"),
                        ]
                    ),
                ),
                (
                    "column",
                    models.TextField(
                        choices=[
                            ("in", "In"),
                            ("out", "Out"),
                            ("loss", "Loss"),
                            ("gain", "Gain"),
                            ("nil", "No change"),
                        ]
                    ),
                ),
                (
                    "cause",
                    models.TextField(
                        choices=[
                            ("production", "Production"),
                            ("receipt", "Receipt"),
                            ("transfer", "Transfer"),
                            ("reduction", "Reduction with water"),
                            ("blending", "Blending"),
                            ("bottling", "Bottling"),
                            ("denaturing", "Denaturing"),
                            ("sample", "Sample"),
                            ("spillage", "Spillage"),
                            ("destruction", "Destruction"),
                            ("reclassification", "Reclassification"),
                            ("case_count", "Count of cased goods"),
                            ("under_suspension", "Dispatched under suspension"),
                            ("released", "Released for consumption"),
                            ("exported", "Exported"),
                            ("stocktake", "Stocktake"),
                            ("regauge", "Regauge"),
                            ("emptied", "Left empty"),
                            ("brought_on", "Brought on by a first count"),
                            ("rounding", "Rounding of cased goods"),
                        ]
                    ),
                ),
                (
                    "adjustment",
                    models.TextField(
                        blank=True,
                        choices=[
                            ("late", "Late entry"),
                            ("withdrawn", "Voided or moved"),
                            ("corrected", "Corrected"),
                            ("recalculated", "Recalculated"),
                            ("knock_on", "Follows from another change"),
                        ],
                    ),
                ),
                ("counted", models.BooleanField()),
                ("amount", models.DecimalField(decimal_places=6, max_digits=36)),
                ("allowance", models.DecimalField(decimal_places=6, max_digits=36)),
                ("chargeable", models.DecimalField(decimal_places=6, max_digits=36)),
                ("balance", models.DecimalField(decimal_places=6, max_digits=36, null=True)),
                ("expected", models.DecimalField(decimal_places=6, max_digits=36, null=True)),
                ("found", models.DecimalField(decimal_places=6, max_digits=36, null=True)),
                ("uncertainty", models.DecimalField(decimal_places=6, max_digits=36, null=True)),
                ("uncertainty_complete", models.BooleanField()),
                (
                    "exceptions",
                    models.TextField(help_text="Their codes, in order, with a space between them."),
                ),
                ("reference", models.TextField()),
                ("lot", models.TextField()),
                ("owner", models.TextField()),
                (
                    "sources",
                    models.JSONField(
                        help_text="Reference, gauging id and result id of each gauging behind it."
                    ),
                ),
                (
                    "holding",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="postings",
                        to="stock.holding",
                    ),
                ),
                (
                    "movement",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="stock.movement",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="postings",
                        to="sites.site",
                    ),
                ),
            ],
            options={
                "verbose_name": "posting",
                "verbose_name_plural": "postings",
            },
        ),
        migrations.CreateModel(
            name="Allowance",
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
                        max_length=64, validators=[measurements.text.validate_plain_code], verbose_name="code"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        blank=True,
                        help_text="Such as the regulation that grants it.",
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="name",
                    ),
                ),
                (
                    "basis",
                    models.CharField(
                        choices=[
                            ("daily_balances", "Sum of daily balances"),
                            ("throughput", "Throughput"),
                            ("year_in_wood", "Each year in wood"),
                        ],
                        max_length=20,
                        verbose_name="basis",
                    ),
                ),
                ("rate", models.CharField(max_length=24, verbose_name="rate (%)")),
                (
                    "on",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("issue", "Any issue: dispatch, transfer, blending or bottling"),
                            ("intake", "Any intake: production or receipt"),
                            ("production", "Production"),
                            ("receipt", "Receipt"),
                            ("dispatch", "Dispatch"),
                            ("transfer", "Transfer"),
                            ("reduction", "Reduction with water"),
                            ("blending", "Blending"),
                            ("bottling", "Bottling"),
                            ("denaturing", "Denaturing"),
                            ("sample", "Sample"),
                            ("spillage", "Spillage"),
                            ("destruction", "Destruction"),
                        ],
                        max_length=20,
                        verbose_name="throughput of",
                    ),
                ),
                ("valid_from", models.DateField(verbose_name="valid from")),
                (
                    "vessel_kind",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("tank", "Tank"),
                            ("vat", "Vat"),
                            ("cask", "Cask"),
                            ("drum", "Drum"),
                            ("ibc", "Intermediate bulk container"),
                            ("tanker", "Road or rail tanker"),
                            ("pressure_vessel", "Pressure vessel"),
                            ("other", "Other"),
                        ],
                        max_length=20,
                        verbose_name="kind of vessel",
                    ),
                ),
                (
                    "material",
                    models.CharField(
                        blank=True,
                        choices=measurements.vessels.models.material_choices,
                        max_length=64,
                        verbose_name="material",
                    ),
                ),
                ("up_to", models.CharField(blank=True, max_length=24, verbose_name="capacity up to (L)")),
                (
                    "product",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="vessels.product",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="allowances",
                        to="sites.site",
                    ),
                ),
            ],
            options={
                "verbose_name": "allowance",
                "verbose_name_plural": "allowances",
                "constraints": [
                    models.UniqueConstraint(fields=("site", "code"), name="allowance_code_in_site")
                ],
            },
        ),
        migrations.CreateModel(
            name="Closing",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField(verbose_name="first day")),
                ("last_day", models.DateField(verbose_name="last day")),
                (
                    "ledger_size",
                    models.BigIntegerField(help_text="The statement rests on the entries below this index."),
                ),
                ("statement", models.JSONField(blank=True)),
                (
                    "note",
                    models.TextField(
                        blank=True, validators=[measurements.text.validate_prose], verbose_name="note"
                    ),
                ),
                ("recorded_at", models.DateTimeField(verbose_name="closed at")),
                (
                    "previous",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="following",
                        to="stock.closing",
                    ),
                ),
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
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="closings",
                        to="sites.site",
                    ),
                ),
            ],
            options={
                "verbose_name": "closed period",
                "verbose_name_plural": "closed periods",
                "constraints": [
                    models.UniqueConstraint(fields=("site", "last_day"), name="one_closing_a_day"),
                    models.UniqueConstraint(
                        condition=models.Q(("previous__isnull", True)),
                        fields=("site",),
                        name="one_first_closing",
                    ),
                ],
            },
        ),
        migrations.AddIndex(
            model_name="holding",
            index=models.Index(
                condition=models.Q(("neighbours_loss__isnull", False)), fields=["site"], name="holding_leaks"
            ),
        ),
        migrations.AddConstraint(
            model_name="holding",
            constraint=models.UniqueConstraint(fields=("key", "site"), name="holding_key_in_site"),
        ),
        migrations.AddIndex(
            model_name="movement",
            index=models.Index(fields=["moved_at", "id"], name="movement_by_time"),
        ),
        migrations.AddIndex(
            model_name="movement",
            index=models.Index(fields=["site", "reference"], name="movement_by_reference"),
        ),
        migrations.AddIndex(
            model_name="movement",
            index=django.contrib.postgres.indexes.GinIndex(
                fastupdate=False, fields=["vessels"], name="movement_by_vessel"
            ),
        ),
        migrations.AddIndex(
            model_name="movement",
            index=django.contrib.postgres.indexes.GinIndex(
                fastupdate=False, fields=["gaugings"], name="movement_by_gauging"
            ),
        ),
        migrations.AddConstraint(
            model_name="movement",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("supersedes__isnull", True), ("voided", False)),
                    models.Q(("supersedes__isnull", False), models.Q(("reason", ""), _negated=True)),
                    _connector="OR",
                ),
                name="movement_superseding_has_a_reason",
            ),
        ),
        migrations.AddConstraint(
            model_name="movement",
            constraint=models.UniqueConstraint(
                condition=models.Q(("supersedes__isnull", True)),
                fields=("site", "reference"),
                name="movement_reference_in_site",
            ),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(
                models.F("site"),
                models.F("booked_on"),
                models.F("at"),
                models.F("id"),
                models.Case(
                    models.When(
                        models.Q(("counted", True), models.Q(("column", "in"), _negated=True)),
                        then="booked_on",
                    ),
                    default=models.Value(datetime.date(1, 1, 1)),
                ),
                name="posting_by_day",
            ),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(
                models.F("booked_on"),
                models.F("at"),
                models.F("id"),
                models.Case(
                    models.When(
                        models.Q(("counted", True), models.Q(("column", "in"), _negated=True)),
                        then="booked_on",
                    ),
                    default=models.Value(datetime.date(1, 1, 1)),
                ),
                *(
                    django.contrib.postgres.indexes.OpClass(
                        django.db.models.functions.text.Upper(name), "text_pattern_ops"
                    )
                    for name in ("reference", "lot", "owner")
                ),
                name="posting_by_day_at_any_site",
            ),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(fields=["holding", "booked_on"], name="posting_by_holding"),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(fields=["product", "booked_on"], name="posting_by_product"),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(fields=["duty_status", "booked_on"], name="posting_by_duty_status"),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(fields=["column", "booked_on"], name="posting_by_column"),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(fields=["cause", "booked_on"], name="posting_by_cause"),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(
                condition=models.Q(("adjustment", ""), _negated=True),
                fields=["booked_on", "at", "id"],
                name="posting_with_adjustment",
            ),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(
                condition=models.Q(("exceptions", ""), _negated=True),
                fields=["booked_on", "at", "id"],
                name="posting_with_exceptions",
            ),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(
                condition=models.Q(("allowance", 0), _negated=True),
                fields=["booked_on", "at", "id"],
                name="posting_with_allowance",
            ),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(
                condition=models.Q(("chargeable", 0), _negated=True),
                fields=["booked_on", "at", "id"],
                name="posting_with_chargeable",
            ),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(
                django.contrib.postgres.indexes.OpClass(
                    django.db.models.functions.text.Upper("reference"), "text_pattern_ops"
                ),
                name="posting_by_reference",
            ),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(
                django.contrib.postgres.indexes.OpClass(
                    django.db.models.functions.text.Upper("lot"), "text_pattern_ops"
                ),
                name="posting_by_lot",
            ),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(
                django.contrib.postgres.indexes.OpClass(
                    django.db.models.functions.text.Upper("owner"), "text_pattern_ops"
                ),
                name="posting_by_owner",
            ),
        ),
    ]
