import numpy as np
import pytest

from letheon_portal.recordings.alignment import aligned_log


def table(bis_at, *, timed=True):
    """A minute at 100 Hz."""
    wave = np.random.default_rng(0).normal(0, 20, 6000).round(1)
    rows = [("Time (s)", "Fp1", "BIS"), *((n / 100, wave[n], bis_at(n)) for n in range(6000))]
    return "".join(",".join(map(str, row[not timed :])) + "\n" for row in rows).encode()


@pytest.fixture
def imported(send, project):
    project.presets.update(automatic=False)

    def upload(content):
        file = send({"case1.csv": content}, sfreq=100).files["case1.csv"]
        return aligned_log(project.recordings.get()), " ".join(file["warnings"])

    return upload


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize(("every", "step_s"), [(1, 1), (500, 5)])
def test_a_table_of_eeg_and_bis_gives_both(imported, timed, every, step_s):
    log, _ = imported(table(lambda n: "" if n % every else 90 - n // 100, timed=timed))
    np.testing.assert_allclose(log.time, np.arange(0, 60, step_s))
    np.testing.assert_allclose(log.bis, 90 - log.time)


def test_bis_that_begins_later_is_not_slid_to_the_start(imported):
    log, warnings = imported(table(lambda n: 50 if n >= 1000 and n % 500 == 0 else ""))
    assert (log, "BIS was left out" in warnings) == (None, True)


def test_a_short_column_with_no_times_is_not_taken_for_the_first_samples(imported):
    log, warnings = imported(table(lambda n: 50 if n < 17 else "", timed=False))
    assert (log, "BIS was left out" in warnings) == (None, True)
