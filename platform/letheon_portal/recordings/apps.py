from django.apps import AppConfig
from django.db.models.signals import post_delete


class RecordingsConfig(AppConfig):
    name = "letheon_portal.recordings"

    def ready(self) -> None:
        from letheon_portal.jobs.files import delete_with_row
        from letheon_portal.jobs.services import cancel_with_row

        post_delete.connect(delete_with_row, sender="recordings.Signal")
        post_delete.connect(delete_with_row, sender="recordings.Quality")
        post_delete.connect(cancel_with_row, sender="recordings.Recording")
