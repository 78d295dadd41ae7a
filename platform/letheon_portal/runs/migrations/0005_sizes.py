"""Count stored results toward the quota, sparing those of projects that they would fill."""

from typing import Any

from django.db import migrations, models
from django.db.models import Sum

# The length of a stored value is known without reading it.
COUNT = """
    UPDATE runs_run SET stored_bytes = counted.total
    FROM (
        SELECT run_id, sum(octet_length(layout) + (
            SELECT coalesce(sum(octet_length(data)), 0) FROM runs_chunk WHERE part_id = part.id
        )) AS total
        FROM runs_part AS part GROUP BY run_id
    ) AS counted
    WHERE counted.run_id = runs_run.id
"""
# The upgrade makes every run stale, and a successor is up to twice as large.
WITH_SUCCESSORS = 3


def count_results(apps: Any, schema_editor: Any) -> None:
    with schema_editor.connection.cursor() as cursor:
        cursor.execute(COUNT)
    runs = apps.get_model("runs", "Run").objects.order_by()
    originals = apps.get_model("uploads", "Original").objects.filter(stored=True).order_by()
    files = dict(originals.values_list("project").annotate(Sum("size")))
    totals = runs.values_list("project", "project__quota_bytes").annotate(Sum("stored_bytes"))
    for project, quota, results in totals:
        if files.get(project, 0) + WITH_SUCCESSORS * results > quota:
            runs.filter(project=project).update(spared=True)


class Migration(migrations.Migration):
    dependencies = [("runs", "0004_suppression_preset"), ("uploads", "0001_initial")]

    operations = [
        migrations.AddField(
            "run",
            "estimated_bytes",
            models.PositiveBigIntegerField(default=0, help_text="Held until it ends."),
        ),
        migrations.AddField("run", "stored_bytes", models.PositiveBigIntegerField(default=0)),
        migrations.AddField(
            "run",
            "spared",
            models.BooleanField(default=False, help_text="It takes no room: see `room`."),
        ),
        migrations.RunPython(count_results, migrations.RunPython.noop),
    ]
