import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("recordings", "0002_channel_types")]

    operations = [
        migrations.CreateModel(
            name="Quality",
            fields=[
                ("recording", models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, primary_key=True, serialize=False, to="recordings.recording")),
                ("survey_version", models.PositiveSmallIntegerField()),
                ("file", models.CharField(max_length=255)),
                ("flags", models.BinaryField()),
                ("flag_keys", models.JSONField(default=list, help_text="What each channel's flags depend on.")),
                ("warnings", models.JSONField(default=list, help_text="Those that it added to the recording's.")),
            ],
        ),
        migrations.AddField(
            model_name="recording",
            name="quality_version",
            field=models.CharField(default="", help_text="That of its flags.", max_length=16),
        ),
        migrations.AlterField(
            model_name="signal",
            name="flags",
            field=models.BinaryField(help_text="Only in format 1. Later ones are in `Quality`."),
        ),
    ]
