from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("sheets", "0003_differing_rows"),
    ]

    operations = [
        migrations.AlterField(
            model_name="import",
            name="kind",
            field=models.CharField(
                choices=[
                    ("gaugings", "Gaugings"),
                    ("vessels", "Vessels"),
                    ("instruments", "Instruments"),
                    ("capacity_table", "Capacity table"),
                    ("calibration", "Calibration"),
                    ("stock", "Opening stock"),
                ],
                max_length=20,
                verbose_name="kind",
            ),
        ),
        migrations.AlterField(
            model_name="importedfile",
            name="kind",
            field=models.CharField(
                choices=[
                    ("gaugings", "Gaugings"),
                    ("vessels", "Vessels"),
                    ("instruments", "Instruments"),
                    ("capacity_table", "Capacity table"),
                    ("calibration", "Calibration"),
                    ("stock", "Opening stock"),
                ],
                max_length=20,
            ),
        ),
    ]
