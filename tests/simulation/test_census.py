"""Patients counted in one pass, against counting them all again at each time."""

import math

import numpy as np
import pytest

from kermack.simulation.census import Census


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize(("begin", "end"), [(0, math.inf), (7.5, 16.5), (90, math.inf)])
def test_the_load_is_that_of_counting_everybody(seed, begin, end):
    """Patients come and go at whole days, so many do at once."""
    rng = np.random.default_rng(seed)
    came = rng.integers(0, 20, 3 * seed).astype(float)
    left = came + rng.integers(0, 9, len(came))
    times = np.arange(begin, min(end, 100), 0.5)
    present = ((came <= times[:, None]) & (times[:, None] < left)).sum(axis=1)
    load = Census(np.sort(came), np.sort(left)).load(times, begin, end, 5)
    assert load.occupancy.tolist() == present.tolist()
    assert load.admitted.tolist() == (came <= times[:, None]).sum(axis=1).tolist()
    assert (load.peak, load.peak_time) == (present.max(), times[present.argmax()])
    assert load.first_over == times[present > 5].min(initial=math.inf)
    assert load.days_over == (present > 5).sum() / 2
