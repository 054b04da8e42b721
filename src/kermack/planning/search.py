"""The latest and the weakest intervention that keeps a kind of care within its capacity."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache

import numpy as np

from kermack.errors import Caution, Notice
from kermack.forecasting.draws import FEWEST
from kermack.model.care import Care
from kermack.model.interventions import Intervention
from kermack.planning.plan_result import Answer, Extremes
from kermack.planning.trials import Batch, Trials
from kermack.results.words import day_label, odds

_SCAN = 13
"""The values that are looked at before any bisection."""
_STANDARD_ERRORS = 3.0
"""Once a chance is this far from the one that is needed, more runs would not change the verdict."""
_USUAL_CANDIDATES = 22
"""For the progress bar."""
STRONGER_COULD = "A stronger or longer one, started at once, could."


class _Chance:
    """Of staying within capacity, given take-off. It makes no more runs than it has to."""

    def __init__(self, batches: Iterator[Batch], capacity: float) -> None:
        self._batches, self._capacity = batches, capacity
        self._within, self._took_off = np.zeros((2, 0), bool)

    def _refined(self) -> bool:
        if (batch := next(self._batches, None)) is None:
            return False
        self._within = np.append(self._within, batch.peaks <= self._capacity)
        self._took_off = np.append(self._took_off, batch.took_off)
        return True

    @property
    def rough(self) -> float:
        given = self._took_off if self._took_off.sum() >= FEWEST else slice(None)
        return float(self._within[given].mean())

    def _is_clear_of(self, needed: float) -> bool:
        if (runs := self._took_off.sum()) < FEWEST:
            return False
        error = math.sqrt(needed * (1 - needed) / runs)
        return bool(abs(self.rough - needed) > _STANDARD_ERRORS * error + 1 / runs)

    def reaches(self, needed: float) -> bool:
        while not self._is_clear_of(needed) and self._refined():
            pass
        return self.rough >= needed

    def in_full(self) -> float:
        while self._refined():
            pass
        return self.rough


class Search:
    def __init__(
        self, trials: Trials, index: int, care: Care, needed: float, report: Callable[[float], None]
    ) -> None:
        self._trials, self._index, self._needed, self._report = trials, index, needed, report
        self._scenario, self._capacity, self._tried = trials.scenario, care.capacity or 0.0, 0

    def _with(self, intervention: Intervention | None) -> list[Intervention]:
        measures = list(self._scenario.interventions)
        measures[self._index : self._index + 1] = [intervention] if intervention else []
        return measures

    def _chance(self, intervention: Intervention | None) -> _Chance:
        self._tried += 1
        self._report(min(self._tried / _USUAL_CANDIDATES, 0.99))
        return _Chance(self._trials.batches(self._with(intervention)), self._capacity)

    def answers(self) -> tuple[Answer | None, Answer | None, Extremes, tuple[str, ...]]:
        unaided = self._chance(None)
        if unaided.reaches(self._needed) and unaided.in_full() >= self._needed:
            risk = 1 - unaided.in_full()
            note = "No intervention is needed: without it the chance of passing capacity is"
            return None, None, Extremes(risk), (Notice(f"{note} {odds(risk)}."),)
        given, today = self._scenario.interventions[self._index], self._trials.today
        start, end = given.span(self._scenario.start)
        last = max(math.ceil(self._trials.guide(self._with(None))[0]), today)
        days = np.arange(today, last + 1.0).tolist()
        length = end - start
        latest = self._last("start", days, lambda day: given.replace(start=day, end=day + length))
        notes = [
            "The latest start keeps the intervention's strength and length; the "
            "weakest keeps its dates."
        ]
        extremes = Extremes()
        if today:
            extremes = Extremes(risk := 1 - unaided.in_full())
            notes.append(
                "The baseline has the intervention as it is given. Without it, the chance of "
                f"passing capacity is {odds(risk)}."
            )
        if latest.value is None and today:
            risk = 1 - self._chance(Intervention(start=today, transmission=0)).in_full()
            extremes = extremes._replace(all_stopped=risk)
            notes.append(self._too_late(risk))
        elif latest.value is None:
            notes.append(Notice("No start day suffices: make the intervention stronger or longer."))
        weakest = self._last(*_strengths(given, self._scenario.population or math.inf))
        if weakest.value is None:
            notes.append("No strength suffices on its dates: start it earlier or end it later.")
        return latest, weakest, extremes, tuple(notes)

    def _too_late(self, least_risk: float) -> str:
        day = day_label(self._scenario.start, self._trials.today)
        if 1 - least_risk < self._needed:
            return Caution(
                f"It is already too late: even if all transmission stopped on {day}, the chance "
                f"of passing capacity would be {odds(least_risk)}. Add capacity."
            )
        return Caution(
            f"It is already too late for this intervention: no start from {day} on suffices. "
            f"{STRONGER_COULD}"
        )

    def _last(
        self, quantity: str, values: Sequence[float], make: Callable[[float], Intervention]
    ) -> Answer:
        """The last of `values` that suffices.

        An early or strong measure that ends may only put the wave off, so those that suffice
        need not start at the first. The guide's peaks, which are cheap, say where to look.
        """
        chance = cache(lambda i: self._chance(make(values[i])))
        peak = cache(lambda i: self._trials.guide(self._with(make(values[i])))[1])
        scan = np.unique(np.linspace(0, len(values) - 1, _SCAN).astype(int)).tolist()
        on_paper = _last_true(lambda i: peak(i) <= self._capacity, scan[::-1], len(values))

        def probes() -> Iterator[int]:
            begin = min(scan, key=peak) if on_paper is None else on_paper
            yield from (begin - 3**n + 1 for n in range(12) if 3**n <= begin)
            yield min(scan, key=peak)
            yield from scan[::2]

        found = _last_true(lambda i: chance(i).reaches(self._needed), probes(), len(values))
        # A verdict from the first runs must stand once all have been made.
        while found is not None and chance(found).in_full() < self._needed:
            found = found - 1 if found and chance(found - 1).reaches(self._needed) else None
        best = found
        if best is None:
            best = max(probes(), key=lambda i: (chance(i).reaches(self._needed), chance(i).rough))
        shown = on_paper if self._trials.deterministic else None
        return Answer(
            quantity,
            None if found is None else values[found],
            chance(best).in_full(),
            None if shown is None else values[shown],
            None if shown is None else chance(shown).in_full(),
        )


def _last_true(test: Callable[[int], bool], probes: Iterable[int], size: int) -> int | None:
    """The end of the run of true indices that holds the first true probe."""
    failed = [size]
    for low in probes:
        if test(low):
            break
        failed.append(low)
    else:
        return None
    high = min(index for index in failed if index > low)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if test(middle) else (low, middle)
    return low


def _strengths(
    given: Intervention, population: float
) -> tuple[str, list[float], Callable[[float], Intervention]]:
    """What to vary, its values from the strongest to the weakest, and how to set it."""
    hundredths = (np.arange(101) / 100).tolist()
    isolation, vaccination = given.isolation, given.vaccination
    settings = dict(given.settings or {})
    if given.transmission is None and (cut := [name for name in settings if settings[name] < 1]):
        return (
            "share of contacts",
            hundredths,
            lambda v: given.replace(settings=settings | dict.fromkeys(cut, v)),
        )
    if given.transmission is None and isolation is not None:
        return (
            "isolation fraction",
            hundredths[::-1],
            lambda v: given.replace(isolation=isolation.replace(fraction=v)),
        )
    if given.transmission is None and vaccination is not None:
        rates = [float(f"{rate:.2g}") for rate in population * np.geomspace(1, 1e-4, 150)]
        return (
            "vaccination rate",
            rates,
            lambda v: given.replace(vaccination=vaccination.replace(rate=v)),
        )
    return "transmission", hundredths, lambda v: given.replace(transmission=v)
