from types import SimpleNamespace

import pytest

from letheon_portal.jobs import watch


@pytest.mark.parametrize(
    ("share", "cpu_s", "advances"), [(0, 0.02, False), (0.1, 0.02, True), (0, 1, True)]
)
def test_a_job_advances_if_it_says_so_or_computes(monkeypatch, share, cpu_s, advances):
    clocks = SimpleNamespace(monotonic=lambda: 0, process_time=lambda: 0)
    monkeypatch.setattr(watch, "time", clocks)
    signs = watch._advances(claim := SimpleNamespace(share=0))
    assert not next(signs)
    clocks.monotonic, clocks.process_time, claim.share = lambda: 4, lambda: cpu_s, share
    assert next(signs) is advances
