"""How predicted peaks have fared on series that the network had not seen, by situation."""

import json
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from kermack.inference.prediction.result import Prediction, counted_so_far
from kermack.inference.prediction.signs import AHEAD, HISTORY
from kermack.runtime.arrays import Floats

_FEW = 20
"""Under this many cases a week, chance alone often makes a rise of a half."""
_RISE = 1.5
"""Counts grow if they rose so in three weeks, and grow fast if they did in each of them."""
_WEEKS_TO_TELL = 4
"""Those three weeks, and the one before."""
_EBB = 0.5
"""A wave has passed once counts fall to this share of its height, which noise seldom does."""


class Record(NamedTuple):
    """Of the highest of the next 12 weeks, as `make backtest` found."""

    situation: str
    """Words that follow "in"."""
    predictions: int
    height_factor: float
    """Half of the medians were within this factor of the outcome. It is `own_factor`, or that of
    a backtest on 2,769 growing weeks of other diseases where that is worse."""
    weeks_off: float
    """Half were within this many weeks."""
    coverage: float
    """The share of heights within the 90% intervals."""
    own_factor: float


def track_record(prediction: Prediction) -> Record:
    """The record of past predictions that were made in the same situation as this one."""
    situation = situation_of(weekly_totals(counted_so_far(prediction), prediction.period))
    records = json.loads(files(__package__).joinpath("record.json").read_bytes())
    return Record(situation, **records[situation])


def weekly_totals(daily: Floats, period: int) -> Floats:
    """The whole weeks from the first case to the last count. Blank days take their week's mean."""
    daily = daily[np.argmax(daily > 0) : np.flatnonzero(np.isfinite(daily))[-1] + 1]
    if period > 7:  # an even rate through a long period would hide its growth
        ends = np.arange(len(daily) - 1, -1, -period)[::-1]
        daily = np.expm1(np.interp(np.arange(len(daily)), ends, np.log1p(daily[ends])))
    weeks = daily[len(daily) % 7 :].reshape(-1, 7) if len(daily) >= 7 else daily[None]
    known = np.isfinite(weeks).sum(axis=1)
    return np.asarray(7 * np.nansum(weeks, axis=1) / np.where(known, known, np.nan))


def situation_of(weeks: Floats) -> str:
    """Of weekly counts. Unknown weeks, and those before the first case, play no part."""
    weeks = weeks[np.argmax(weeks > 0) :]
    weeks = weeks[weeks >= 0][-HISTORY:]
    before, now = weeks[-_WEEKS_TO_TELL:-1], weeks[-1]
    if now < _FEW:
        return "a new outbreak with few cases" if len(weeks) <= AHEAD else "a spell of few cases"
    # One week cannot show that growth has stopped, so it takes the worse record.
    growing = not len(before) or (now >= before.max() and now >= _RISE * before[0])
    if len(weeks) < _WEEKS_TO_TELL:
        return "the first weeks of counts" + ("" if growing else " with no clear growth")
    if not growing:
        return "a wave with no clear growth"
    fast = (weeks[1 - _WEEKS_TO_TELL :] >= _RISE * before).all()
    wave = "later" if _had_a_wave(weeks) else "first"
    return f"a {wave} wave that is growing{' fast' if fast else ''}"


def _had_a_wave(weeks: Floats) -> bool:
    """One that was high over 12 weeks ago: a more recent dip is a stumble in the same wave."""
    highest = np.maximum.accumulate(np.where(np.arange(len(weeks)) < len(weeks) - AHEAD, weeks, 0))
    return bool(((highest >= _FEW) & (weeks <= _EBB * highest)).any())
