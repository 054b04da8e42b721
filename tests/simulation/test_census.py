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


def test_the_rest_is_added_along_a_cubic():
    days, times = np.arange(10.0), np.array([2.25, 4.5, 7.0, 30.0])
    census = Census(np.array([4.0]), np.array([6.0]), 10.0, np.array([days**2, days**3]))
    load = census.load(times, 0, 5, None)
    assert load.occupancy == pytest.approx([2.25**2, 4.5**2 + 10, 49, 81])
    assert load.admitted == pytest.approx([2.25**3, 4.5**3 + 10, 353, 739])
    assert load[:4] == (26, 4, math.inf, 0)
