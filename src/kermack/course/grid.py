"""The course of an infection on a grid of equal time steps."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from kermack.course.course import Course
from kermack.errors import InputError
from kermack.numerics.piecewise import Piecewise
from kermack.runtime.arrays import Floats

MAX_LAGS = 200_000
_NEGLIGIBLE = 1e-6
JUST_AFTER = 1e-7
"""An age, in steps, that lies past any jump on a grid point."""


class Lags(NamedTuple):
    """Means for one case, by the number of steps since the one in which it was infected."""

    contacts: Floats
    """Contacts made during that step."""
    infected: Floats
    """The chance of being infected at its end; zeros if there is no duration."""


def lags_of(pending: Piecewise, infected: Piecewise | None, step: float, spread: bool) -> Lags:
    """For a case infected anywhere in its step if `spread`, and otherwise at the step's end.

    Spreading keeps R0 and the mean interval exact, so the error is of second order.
    """
    tails = [pending, *([] if infected is None else [infected])]
    spans = (t.scaled(-1 / t.at(0)).first_reaching(-_NEGLIGIBLE) for t in tails if t.at(0) > 0)
    span = max(map(float, spans), default=0.0)  # instant isolation leaves no contacts
    if span > MAX_LAGS * step:
        raise InputError(
            f"Infections here last up to {span:.3g} days but change within {step:.2g}, which needs "
            f"over {MAX_LAGS:,} steps. Shorten the longest period's tail, or use solve or simulate."
        )
    ages = np.arange(math.ceil(span / step) + 3) * step

    def left(tail: Piecewise) -> Floats:
        if spread:
            return np.maximum(-np.diff(tail.tail_integral()(ages)) / step, 0)
        return np.maximum(tail(ages[:-1] + JUST_AFTER * step), 0)

    contacts = -np.diff(np.concatenate([[pending.at(0)], left(pending)[:-1], [0]]))
    return Lags(np.maximum(contacts, 0), 0 * contacts if infected is None else left(infected))


def choose_step(course: Course, rate: float) -> float:
    """A step that divides a day and follows the disease when it grows or falls at `rate`."""
    interval = course.generation.distribution
    limits = [1.0, 0.1 / max(abs(rate), 1e-9), course.time_scale / 4]
    if course.infected is not None:
        limits.append(course.infected.integral() / 4)
    if course.discrete:  # every instant of infection lies on the grid
        parts = [Fraction(age).limit_denominator(1000) for age in course.contacts.atoms.tolist()]
        return 1 / min(math.lcm(*(part.denominator for part in parts)), 1000)
    limits.append(max(interval.std() / 4, interval.mean() / 400))
    return 1 / math.ceil(1 / min(limits) - 1e-9)


def on_grid(course: Course, step: float) -> bool:
    """Whether infections happen only at the ends of steps."""
    steps = course.contacts.atoms / step
    return course.discrete and bool(np.all(abs(steps - np.round(steps)) < JUST_AFTER))
