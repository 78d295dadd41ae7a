"""A portal as a script sees it: folders in, pandas and xarray out."""

import io
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import pandas as pd
import xarray as xr
from tqdm import tqdm

from letheon_client import transfer
from letheon_client.connection import Connection, PortalError, polls

ACTIVE = ("queued", "running")
FILE_COLUMNS = ["name", "kind", "status", "reason", "question", "warnings", "subject", "recording"]
RUN_COLUMNS = ["id", "subject", "recording", "method", "status", "error", "stale"]


class Client:
    """A connection to a portal, by default at `LETHEON_URL` with `LETHEON_TOKEN`.

    A call is retried for `patience_s` seconds while the portal is unreachable or busy. `progress`
    shows bars; by default only in a terminal. Projects, runs and the rest are named by their ids.

    `ca_file`, by default `LETHEON_CA_FILE`, is the certificate of the authority to trust, as a PEM
    file. A portal needs it if its own certificate doesn't come from a public authority.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        token: str | None = None,
        patience_s: float = 120,
        progress: bool | None = None,
        ca_file: str | os.PathLike[str] | None = None,
    ) -> None:
        url, token = url or os.environ.get("LETHEON_URL"), token or os.environ.get("LETHEON_TOKEN")
        if not url or not token:
            raise PortalError(
                "Give the portal's address and a token, or set LETHEON_URL and LETHEON_TOKEN."
            )
        ca_file = ca_file or os.environ.get("LETHEON_CA_FILE")
        self._connection = Connection(url, token.strip(), patience_s, ca_file)
        self._quiet = None if progress is None else not progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.http.close()

    def call(
        self, method: str, route: str, *, body: Any = None, query: Mapping[str, Any] | None = None
    ) -> Any:
        """Call any route, such as `"subjects/"`. Return its JSON, or the bytes of a download."""
        response = self._connection.send(method.upper(), route, json=body, params=query)
        is_json = response.content and "json" in response.headers.get("Content-Type", "")
        return response.json() if is_json else response.content or None

    def table(self, route: str, **filters: Any) -> pd.DataFrame:
        """Return every page of a list, such as `"recordings/"`."""
        return pd.json_normalize(list(self._connection.rows(route, **filters)))

    def project(self, name: str, *, create: bool = False) -> str:
        """Return the id of the project with this name or id. `create` makes it if there is none."""
        found = [
            own["id"]
            for own in self._connection.rows("projects/")
            if name in (own["name"], own["id"])
        ]
        if len(found) > 1:
            raise PortalError(
                f'Several projects are named "{name}". Use one id: {", ".join(found)}.'
            )
        if not found and not create:
            raise PortalError(f'You are in no project named "{name}".', code="not_found")
        return str(found[0] if found else self.call("POST", "projects/", body={"name": name})["id"])

    def upload(self, project: str, path: str | os.PathLike[str], **answers: Any) -> pd.DataFrame:
        """Send a folder, zip or file and import it, and return a row for each file with its status.

        `answers`, such as `sfreq=125`, go to the files that don't say. After a cut, or with the
        answer that a file asked for, call it again: what has arrived isn't sent twice.
        """
        files = transfer.files_in(Path(path))
        upload = transfer.open_upload(self._connection, project, files)
        route = f"uploads/{upload}/"
        kept = self.call("PATCH", route, body={"answers": answers})["answers"]
        if unknown := [
            name for name, value in answers.items() if value is not None and name not in kept
        ]:
            raise PortalError(f'No file would ask for "{unknown[0]}". Check its spelling.')
        total = sum(file.stat().st_size for file in files.values())
        with self._bar("Sending", total, unit="B", unit_scale=True) as bar:
            for name, file in files.items():
                transfer.send_file(self._connection, upload, name, file, bar.update)
        self.call("POST", f"{route}import/")
        with self._bar("Importing", len(files)) as bar:
            for _ in polls():
                state = self.call("GET", route)
                busy = sum(
                    f["status"] in ("examining", "checking", "importing") for f in state["files"]
                )
                _show(bar, len(state["files"]) - busy, len(state["files"]))
                if state["status"] != "working":
                    break
        return pd.DataFrame(state["files"], columns=FILE_COLUMNS)

    def wait(self, project: str) -> pd.DataFrame:
        """Wait until a project has no unfinished run, and return a row for each of its runs."""
        with self._bar("Analysing", 0) as bar:
            for _ in polls():
                # Queued first: a run that starts between the two counts is still counted.
                busy = sum(self._count(project=project, status=status) for status in ACTIVE)
                total = self._count(project=project)
                _show(bar, max(total - busy, 0), total)
                if not busy:
                    break
        recordings = self._connection.rows("recordings/", project=project)
        codes = {recording["id"]: recording["subject_code"] for recording in recordings}
        runs = self._connection.rows("runs/", project=project)
        rows = [run | {"subject": codes.get(run["recording"])} for run in runs]
        return pd.DataFrame(rows, columns=RUN_COLUMNS)

    def analyze(self, recording: str, method: str, **parameters: Any) -> xr.Dataset:
        """Run an analysis, or reuse the same earlier one, and return its result."""
        body = {"recording": recording, "method": method, "parameters": parameters}
        return self.result(self.call("POST", "runs/", body=body)["id"])

    def estimate(self, recording: str, method: str, **parameters: Any) -> dict[str, Any]:
        """Return a run's `cpu_s`, `stored_bytes`, `jobs` and any `refusal`, in advance."""
        body = {"recording": recording, "method": method, "parameters": parameters}
        return dict(self.call("POST", "runs/estimate/", body=body))

    def result(
        self, run: str, *, variables: list[str] | None = None, **selection: Any
    ) -> xr.Dataset:
        """Wait for a run and return its result, or a slice: `channel="Fz", time=slice(60, 600)`."""
        if self._finished(f"runs/{run}/")["stale"]:
            warnings.warn("This run is stale: its inputs or method have changed.", stacklevel=2)
        query = {dim: _as_query(wanted) for dim, wanted in selection.items()}
        query |= {"format": "netcdf", "variable": variables or []}
        content = self.call("GET", f"runs/{run}/result/", query=query)
        return xr.load_dataset(io.BytesIO(content), engine="h5netcdf")

    def compare(
        self, project: str, kind: str, *, cohorts: Sequence[str] = (), **parameters: Any
    ) -> dict[str, pd.DataFrame]:
        """Compare cohorts, by default the whole project, and return the result's tables by name.

        Any runs that it lacks are started, and waited for.
        """
        body = {"project": project, "kind": kind, "cohorts": [*cohorts], "parameters": parameters}
        route = f"comparisons/{self.call('POST', 'comparisons/', body=body)['id']}/"
        summary = self._finished(route)["summary"]
        return {
            name: pd.DataFrame(**self.call("GET", f"{route}tables/{name}/"))
            for name in summary["tables"]
        }

    def _finished(self, route: str) -> dict[str, Any]:
        with self._bar("Computing", 100, leave=False) as bar:
            for _ in polls():
                job: dict[str, Any] = self.call("GET", route)
                _show(bar, round(100 * job["progress"]), 100)
                if job["status"] not in (*ACTIVE, "waiting"):
                    break
        if job["status"] != "done":
            raise PortalError(job["error"] or f"It was {job['status']}.", code=job["status"])
        return job

    def _count(self, **filters: str) -> int:
        return int(self.call("GET", "runs/", query=filters | {"page_size": "1"})["count"])

    def _bar(self, title: str, total: int, **style: Any) -> Any:
        return tqdm(desc=title, total=total, disable=self._quiet, **style)


def _show(bar: Any, done: int, total: int) -> None:
    bar.total = total
    bar.update(done - bar.n)


def _as_query(wanted: Any) -> Any:
    if isinstance(wanted, slice):
        return ":".join("" if edge is None else str(edge) for edge in (wanted.start, wanted.stop))
    return wanted.tolist() if hasattr(wanted, "tolist") else wanted
