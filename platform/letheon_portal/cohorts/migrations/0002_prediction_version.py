from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("cohorts", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="prediction",
            name="version",
            field=models.PositiveIntegerField(default=1, help_text="Of the way it was computed."),
        ),
    ]
