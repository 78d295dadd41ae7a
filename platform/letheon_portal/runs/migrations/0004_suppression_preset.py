"""Give earlier projects the preset that a new one has for the suppression analysis."""

from typing import Any

from django.db import migrations


def add_presets(apps: Any, schema_editor: Any) -> None:
    presets = apps.get_model("runs", "Preset").objects
    # A project in which nothing runs by itself stays that way.
    automatic = set(presets.filter(automatic=True).values_list("project", flat=True))
    for project in apps.get_model("projects", "Project").objects.values_list("pk", flat=True):
        presets.get_or_create(
            project_id=project,
            method="suppression",
            name="Default",
            defaults={"automatic": project in automatic},
        )


class Migration(migrations.Migration):
    dependencies = [("runs", "0003_quality_version")]

    operations = [migrations.RunPython(add_presets, migrations.RunPython.noop)]
