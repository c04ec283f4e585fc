import django.contrib.postgres.fields
import django.contrib.postgres.indexes
import django.db.models.deletion
from django.db import migrations, models

import measurements.text
from measurements.ledger import guards


class Migration(migrations.Migration):
    dependencies = [
        ("sites", "0003_strict"),
        ("stock", "0002_guards"),
        ("vessels", "0003_cask_type_and_locations"),
    ]

    operations = [
        # None of this is evidence. The book follows the ledger again, and gives each holding its contents.
        migrations.RunSQL(
            "TRUNCATE stock_book, stock_holding, stock_posting, stock_valuation", migrations.RunSQL.noop
        ),
        migrations.CreateModel(
            name="PackSize",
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
                        max_length=200,
                        validators=[measurements.text.validate_line],
                        verbose_name="name",
                    ),
                ),
                ("bottles", models.IntegerField(verbose_name="bottles in a case")),
                ("size", models.CharField(max_length=24, verbose_name="size of a bottle (L)")),
                ("strength", models.CharField(max_length=24, verbose_name="strength (% vol)")),
            ],
            options={
                "verbose_name": "pack size",
                "verbose_name_plural": "pack sizes",
            },
        ),
        migrations.CreateModel(
            name="Step",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.TextField()),
                ("unit", models.TextField()),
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
                ("location", models.TextField(default="")),
                ("balance", models.DecimalField(decimal_places=6, max_digits=36)),
                ("bottles", models.BigIntegerField()),
                ("strength", models.DecimalField(decimal_places=6, max_digits=36, null=True)),
                ("volume", models.DecimalField(decimal_places=6, max_digits=36, null=True)),
                ("declared", models.BooleanField(default=False)),
                ("counted_on", models.DateField(null=True)),
                ("filled_on", models.DateField(null=True)),
                ("original", models.DecimalField(decimal_places=6, max_digits=36)),
                ("regauged", models.DecimalField(decimal_places=6, max_digits=36, null=True)),
                ("regauged_on", models.DateField(null=True)),
                ("lost", models.DecimalField(decimal_places=6, max_digits=36)),
                ("steps", models.IntegerField(default=0)),
                ("reference", models.TextField()),
                ("at", models.DateTimeField()),
                ("day", models.DateField()),
                (
                    "until",
                    models.DateField(help_text="The day of the holding's next step, or the last day of all."),
                ),
                (
                    "flow",
                    models.TextField(
                        blank=True, help_text="A `postings.Flow` in JSON, if it gave or took stock."
                    ),
                ),
                (
                    "contents",
                    models.TextField(
                        blank=True, help_text="With a flow, the `contents.Contents` that it left."
                    ),
                ),
                ("came", models.TextField(blank=True, help_text="With a flow, the lot of what moved.")),
            ],
            options={
                "verbose_name": "holding",
                "verbose_name_plural": "stock",
            },
        ),
        migrations.AddField(
            model_name="allowance",
            name="settled",
            field=models.CharField(
                blank=True,
                choices=[("month", "Month"), ("quarter", "Quarter"), ("year", "Year")],
                max_length=20,
                verbose_name="settled each",
            ),
        ),
        migrations.AddField(
            model_name="allowance",
            name="store",
            field=models.CharField(
                blank=True,
                help_text="A name pools its vessels: their gains and allowances cover each other's losses.",
                max_length=64,
                validators=[measurements.text.validate_line],
                verbose_name="store",
            ),
        ),
        migrations.AddField(
            model_name="book",
            name="version",
            field=models.SmallIntegerField(default=2, help_text="Of the rules of its open period."),
        ),
        migrations.AddField(
            model_name="holding",
            name="declared",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="holding",
            name="location",
            field=models.TextField(default=""),
        ),
        migrations.AddField(
            model_name="holding",
            name="steps",
            field=models.IntegerField(default=0),
        ),
        migrations.AddField(
            model_name="holding",
            name="strength",
            field=models.DecimalField(decimal_places=6, max_digits=36, null=True),
        ),
        migrations.AddField(
            model_name="holding",
            name="volume",
            field=models.DecimalField(decimal_places=6, max_digits=36, null=True),
        ),
        migrations.AddField(
            model_name="movement",
            name="carrier",
            field=models.CharField(
                blank=True,
                max_length=200,
                validators=[measurements.text.validate_line],
                verbose_name="carrier",
            ),
        ),
        migrations.AddField(
            model_name="movement",
            name="confirmed",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.TextField(),
                blank=True,
                default=list,
                help_text="The warnings that were seen and confirmed.",
                size=None,
            ),
        ),
        migrations.AddField(
            model_name="movement",
            name="location",
            field=models.CharField(
                blank=True,
                help_text="Where the cased goods are put.",
                max_length=200,
                validators=[measurements.text.validate_line],
                verbose_name="location",
            ),
        ),
        migrations.AddField(
            model_name="movement",
            name="stated",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.TextField(),
                blank=True,
                help_text="Which of `lot` and `owner` were given. The others follow the stock. Null: unknown.",
                null=True,
                size=None,
            ),
        ),
        migrations.AddField(
            model_name="posting",
            name="detail",
            field=models.TextField(
                blank=True,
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
                    ("evaporation", "Evaporation from wood"),
                    ("storage", "Storage"),
                    ("rounding", "Rounding of cased goods"),
                    ("pooled", "A store's excess over its allowances"),
                ],
            ),
        ),
        migrations.AddField(
            model_name="posting",
            name="no_rule",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="posting",
            name="pool",
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name="valuation",
            name="contents",
            field=models.TextField(blank=True, help_text="Of what moved, unless it came from outside."),
        ),
        migrations.AddField(
            model_name="valuation",
            name="lot",
            field=models.TextField(default=""),
        ),
        migrations.AddField(
            model_name="valuation",
            name="marks",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.TextField(),
                help_text="Those contents' origins and lots.",
                null=True,
                size=None,
            ),
        ),
        migrations.AddField(
            model_name="valuation",
            name="owner",
            field=models.TextField(default=""),
        ),
        migrations.AlterField(
            model_name="movement",
            name="kind",
            field=models.CharField(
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
                    ("opening", "Opening stock, as declared"),
                ],
                max_length=20,
                verbose_name="kind",
            ),
        ),
        migrations.AlterField(
            model_name="posting",
            name="cause",
            field=models.TextField(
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
                    ("opening", "Opening stock, as declared"),
                    ("under_suspension", "Dispatched under suspension"),
                    ("released", "Released for consumption"),
                    ("exported", "Exported"),
                    ("stocktake", "Stocktake"),
                    ("regauge", "Regauge"),
                    ("emptied", "Left empty"),
                    ("brought_on", "Brought on by a first count"),
                    ("rounding", "Rounding of cased goods"),
                    ("pooled", "A store's excess over its allowances"),
                    ("change_of_owner", "Change of owner by mixing"),
                ]
            ),
        ),
        migrations.AddIndex(
            model_name="holding",
            index=models.Index(fields=["owner", "key"], name="holding_by_owner"),
        ),
        migrations.AddIndex(
            model_name="holding",
            index=models.Index(condition=models.Q(("vessel", None)), fields=["site"], name="holding_cased"),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(
                condition=models.Q(("pool", ""), _negated=True),
                fields=["booked_on", "at", "id"],
                name="posting_with_pool",
            ),
        ),
        migrations.AddIndex(
            model_name="valuation",
            index=django.contrib.postgres.indexes.GinIndex(
                condition=models.Q(("marks__isnull", False)), fields=["marks"], name="valuation_by_mark"
            ),
        ),
        migrations.AddIndex(
            model_name="valuation",
            index=models.Index(fields=["owner"], name="valuation_by_owner"),
        ),
        migrations.AddIndex(
            model_name="valuation",
            index=models.Index(fields=["lot"], name="valuation_by_lot"),
        ),
        migrations.AddField(
            model_name="packsize",
            name="product",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="vessels.product",
            ),
        ),
        migrations.AddField(
            model_name="packsize",
            name="site",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="pack_sizes",
                to="sites.site",
            ),
        ),
        migrations.AddField(
            model_name="step",
            name="movement",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="stock.movement",
            ),
        ),
        migrations.AddField(
            model_name="step",
            name="site",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="sites.site",
            ),
        ),
        migrations.AddField(
            model_name="step",
            name="vessel",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="vessels.vessel",
            ),
        ),
        migrations.AddConstraint(
            model_name="packsize",
            constraint=models.UniqueConstraint(fields=("site", "code"), name="pack_size_code_in_site"),
        ),
        migrations.AddIndex(
            model_name="step",
            index=models.Index(fields=["key", "site", "steps", "day", "until"], name="step_by_holding"),
        ),
        migrations.AddIndex(
            model_name="step",
            index=models.Index(fields=["owner", "until", "day"], name="step_by_owner"),
        ),
        migrations.AddIndex(
            model_name="step",
            index=models.Index(
                condition=models.Q(("flow", ""), _negated=True),
                fields=["site", "at", "id"],
                name="step_flows",
            ),
        ),
        migrations.AddIndex(
            model_name="step",
            index=models.Index(
                condition=models.Q(("movement", None), _negated=True),
                fields=["movement"],
                name="step_by_movement",
            ),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(fields=["detail", "booked_on"], name="posting_by_detail"),
        ),
        migrations.AddIndex(
            model_name="posting",
            index=models.Index(
                condition=models.Q(("no_rule", False), _negated=True),
                fields=["booked_on", "at", "id"],
                name="posting_with_no_rule",
            ),
        ),
        guards.never_deleted("stock_packsize"),
    ]
