from typing import Any

from django.db import migrations, models

from letheon.channel_types import type_of_label
from letheon_portal.recordings.inputs import digest

NO_AVERAGE = (
    "The average reference was turned off: it now leaves out channels that are not EEG, "
    "and fewer than two good ones remain."
)


def type_by_labels(apps: Any, schema_editor: Any) -> None:
    """Give each channel the type of its label. One that is not EEG makes the results stale."""
    for recording in apps.get_model("recordings", "Recording").objects.iterator():
        types = dict(zip(recording.channels, map(type_of_label, recording.labels), strict=True))
        recording.channel_types = types
        if others := {name: kind for name, kind in types.items() if kind != "eeg"}:
            good = types.keys() - others.keys() - set(recording.bad_channels)
            if recording.montage == "average" and len(good) < 2:
                recording.montage = "recorded"
                recording.warnings.append(NO_AVERAGE)
            marks = recording.marks.filter(kind__in=["exclusion", "keep"])
            spans = sorted((m.kind, m.start_s, m.end_s, sorted(m.channels)) for m in marks)
            reading = (recording.montage, recording.polarity, recording.bad_channels)
            recording.inputs_key = digest(recording.signal_key, *reading, spans, others)
        recording.save(update_fields=["channel_types", "montage", "warnings", "inputs_key"])


class Migration(migrations.Migration):
    dependencies = [("recordings", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="recording",
            name="channel_types",
            field=models.JSONField(default=dict, help_text="By channel: eeg, ecg and so on."),
        ),
        migrations.RunPython(type_by_labels, migrations.RunPython.noop),
    ]
