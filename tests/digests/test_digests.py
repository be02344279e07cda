"""Seeded runs give the messages, timelines and results that were recorded. CI runs a share."""

import pytest

from digests.recorded_runs import FORMS, PARTS, SEEDS, digests, recorded


@pytest.mark.parametrize("form", FORMS)
def test_seeded_runs_are_as_recorded(form):
    known = recorded()
    for seed in SEEDS[:4]:
        now, was = (
            dict(zip(PARTS, each, strict=True)) for each in (digests(form, seed), known[form, seed])
        )
        assert now == was, f"seed {seed}; if this is meant, see recorded_runs.py"
