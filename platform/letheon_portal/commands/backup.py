"""`letheon backup`: a copy of everything, in one file."""

from pathlib import Path

import click

from letheon_portal.operations.errors import OperationError
from letheon_portal.operations.startup import django_with_database


@click.command("backup")
@click.argument("path", required=False, type=click.Path())
def command(path: str | None) -> None:
    """Copy the database and the files into one file, while the portal runs or not.

    PATH is a new file, or a folder to put it in: by default `backups` in the data folder.
    """
    given = Path(path) if path else None
    try:
        is_folder = given is not None and given.is_dir()
    except OSError as error:
        raise OperationError(f"No backup was written to {path}: {error.strerror}.") from error
    if path and path.endswith("/") and not is_folder:
        raise OperationError(f"There is no folder {path}. Make it, or mount its disk.")
    with django_with_database():
        from letheon_portal.operations.backup import back_up, default_path

        target = given if given and not is_folder else default_path(inside=given)
        manifest = back_up(target)
    click.echo(f"Backed up {manifest.summary()} to {target}")
