"""A consistent copy of the database and the files, taken while the portal runs."""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

import psycopg
from django.core.files.storage import default_storage
from django.db import Error, transaction
from django.utils import timezone

from letheon.version import __version__
from letheon_portal.jobs import files
from letheon_portal.jobs.locks import advisory_lock
from letheon_portal.operations import releases, tables
from letheon_portal.operations.archive import (
    FILES,
    MANIFEST,
    TABLES,
    Manifest,
    verify,
    write_member,
)
from letheon_portal.operations.errors import OperationError
from letheon_portal.operations.locations import data_dir, folder


def default_path(label: str = "letheon", *, inside: Path | None = None) -> Path:
    return (inside or folder("backups")) / f"{label}-{timezone.now():%Y-%m-%dT%H%M%SZ}.zip"


def back_up(path: Path) -> Manifest:
    """Write a backup that only its owner can read. It gets its name once it has been read back."""
    if path.exists():
        raise OperationError(f"{path} exists already. Choose another name.")
    if not releases.applied():
        raise OperationError(
            f"There is nothing to back up: the database is empty (data folder {data_dir()}). "
            "Set LETHEON_DATA_DIR and DATABASE_URL as the portal has them."
        )
    try:
        with TemporaryDirectory(dir=path.parent, prefix="unfinished-backup-") as scratch:
            draft = Path(scratch) / path.name
            _write_durably(draft)
            manifest = verify(draft)
            draft.rename(path)
    except (OSError, Error, psycopg.Error) as error:
        cause = getattr(error, "strerror", None) or str(error).rstrip(".")
        raise OperationError(f"No backup was written to {path}: {cause}.") from error
    return manifest


def _write_durably(path: Path) -> None:
    path.touch(mode=0o600)
    with path.open("wb") as target:
        with ZipFile(target, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            _write(archive)
        target.flush()
        os.fsync(target.fileno())


def _write(archive: ZipFile) -> None:
    # A file is stored before the row that names it, never changes, and isn't deleted under this
    # lock. So the files listed after the view was frozen include all that the view names.
    with advisory_lock(files.BACKUP_LOCK):
        with transaction.atomic():
            tables.freeze_view()
            names = sorted(_stored_files(""))
            manifest = _write_tables(archive)
        archive.compression = ZIP_STORED  # Recordings barely shrink, and there are gigabytes.
        for name in names:
            manifest.sha256[FILES + name] = write_member(archive, FILES + name, files.pieces(name))
    archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))


def _write_tables(archive: ZipFile) -> Manifest:
    history = releases.applied()
    # This release would not know the newer one's tables, and would leave them out.
    releases.refuse_newer(history)
    found = tables.describe(history)
    return Manifest(
        release=__version__,
        made_at=timezone.now(),
        migrations=sorted(history),
        tables=found,
        sha256={
            TABLES + table.name: write_member(archive, TABLES + table.name, tables.dump(table))
            for table in found
        },
    )


def _stored_files(prefix: str) -> Iterator[str]:
    with files.store_errors():
        folders, names = default_storage.listdir(prefix)
    yield from (prefix + name for name in names)
    for name in folders:
        yield from _stored_files(f"{prefix}{name}/")
