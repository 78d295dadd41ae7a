from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("runs", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="run",
            name="channel_types",
            field=models.JSONField(default=dict, help_text="Those that were not EEG when asked."),
        ),
    ]
