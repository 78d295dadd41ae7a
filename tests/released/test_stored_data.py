"""What each released format version stored must open, whole, for good."""

import json
from pathlib import Path

import numpy as np
import pytest

import letheon
from letheon.methods import get_method
from letheon.simulate import demo_subject
from letheon_client import Client
from letheon_portal.cohorts.staleness import REASONS
from tests.released.contents import contents
from tests.web.signing_in import token_of

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/backup.zip"))


def as_far_as(then, now):
    """Return `now` without the fields that were added since."""
    if isinstance(then, dict) and isinstance(now, dict):
        return {key: as_far_as(then[key], now[key]) for key in then if key in now}
    return now


def assert_keys_still_match(client):
    """Nobody touched the data, so only a new version of a method or kind may outdate a result."""
    for name in ("comparisons", "depth-models"):
        for reasons in client.table(f"{name}/")["stale_reasons"]:
            assert set(reasons) <= {REASONS["runs"], REASONS["version"]}
    for run in client.table("runs/").itertuples():
        assert run.stale == (run.method_version != get_method(run.method).version)
        if not run.stale:
            assert client.call("POST", f"runs/{run.id}/rerun/")["id"] == run.id


def test_the_first_format_is_kept():
    assert "format-1" in [release.name for release in RELEASES]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_released_portal_restores_migrates_and_opens(release, new_portal):
    portal = new_portal(LETHEON_WORKERS=1)
    portal.run("restore", release / "backup.zip")
    then = json.loads((release / "contents.json").read_text())
    with Client(portal.start().url, token=token_of(portal)) as client:
        assert as_far_as(then, contents(client)) == then
        assert_keys_still_match(client)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_released_model_file_still_predicts(release):
    model = letheon.load_depth_model(release / "depth.letheon-model")
    depth = model.predict(demo_subject(3).recording)["depth"]
    assert (
        np.nanmean(depth.sel(time=slice(0, 75))) > np.nanmean(depth.sel(time=slice(180, 250))) + 10
    )
