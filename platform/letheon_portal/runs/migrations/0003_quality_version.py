from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("runs", "0002_channel_types")]

    operations = [
        migrations.AddField(
            model_name="run",
            name="quality_version",
            field=models.CharField(default="", help_text="That of its flags.", max_length=16),
        ),
    ]
