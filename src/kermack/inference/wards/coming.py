"""A kind of care in some draws of a fit's future: as its signals show it, or else as stated."""

from dataclasses import dataclass, replace

import numpy as np

from kermack.course.care import Pathway
from kermack.inference.kalman.observed import ADMISSIONS, BEDS, TREND_MEMORY, TREND_STEP, WALK_STEP
from kermack.inference.kalman.wards import still_going
from kermack.inference.observation import Observer, delayed
from kermack.inference.posterior import Posterior
from kermack.runtime.arrays import Floats
from kermack.simulation.patients import Patients, Route
from kermack.simulation.ward import Ward

_NEXT_TO_NONE = 1e-9
"""People. With fewer, the groups are taken as evenly mixed, and a ward as steady."""


@dataclass(frozen=True, eq=False)
class StatedWard:
    ward: Ward
    past: Floats
    """The infections from where its days begin to the last count, [draw, group, day]."""

    @property
    def care(self) -> Pathway:
        return self.ward.care

    def for_group(self, group: int) -> "StatedWard":
        return replace(self, ward=self.ward.for_group(group))

    def patients(self, rng: np.random.Generator) -> Patients:
        return self.ward.patients(rng, np.zeros(self.past.shape[:2]))

    def counts(self, rng: np.random.Generator, patients: Patients) -> Floats:
        """Admissions and beds, each [draw, day]."""
        admitted, present = patients.by_day()
        return np.array([admitted, present[:, :-1]])


@dataclass(frozen=True, eq=False)
class FittedWard(StatedWard):
    posterior: Posterior
    number: int
    draws: slice
    chances: Floats
    """Of admission on each coming day, the last for ever, over the scenario's for these groups."""
    stays: Floats
    """What the drift of the stay multiplies the beds by, likewise."""
    shares: Floats | float = 1.0
    """Of the past patients, those of the groups that it is for."""

    @classmethod
    def of(cls, stated: StatedWard, observer: Observer, drift_days: int) -> "FittedWard":
        """The chance and the stay drift as in the filter for so many days, and are then held."""
        posterior, draws, rng = observer
        number = [care.name for care in posterior.evidence.wards].index(stated.care.name)
        now, p, own = posterior.wards, posterior.parameters.wards, (number, draws, None)
        noise = rng.standard_normal((3, len(stated.past), drift_days))
        fading = TREND_MEMORY ** np.arange(drift_days + 1.0)
        shocks = TREND_STEP * delayed(noise[0], fading) + WALK_STEP * noise[1]
        trends = now.chance_trend[own] * fading[1:] + p.chance_drift[own] * shocks
        walk = (WALK_STEP * p.stay_drift[own] * noise[2]).cumsum(axis=1)
        # Beds follow a change in the stay over about one stay.
        kept = np.exp(-1 / np.maximum(posterior.mean_stays[own], 1e-9))
        logs = trends.cumsum(axis=1), delayed(walk, (1 - kept) * kept ** np.arange(drift_days + 1))
        chances, stays = (np.exp(each if drift_days else np.zeros((len(each), 1))) for each in logs)
        ward = cls(stated.ward, stated.past, posterior, number, draws, chances, stays)
        return replace(ward, chances=chances * np.exp(now.log_chance[own]) / ward.needing())

    def _ended(self, which: int, means: Floats) -> Floats:
        """The share of delays, or of stays, that are over by the end of each day."""
        wards = self.posterior.observed.wards
        assert wards is not None
        days = np.arange(wards.lags + 1.0)
        going = still_going(wards.tables[self.number, which], means[self.number, self.draws], days)
        ended = np.maximum.accumulate(np.clip(1 - going, 1e-300, 1), axis=1)
        return np.asarray(ended / ended[:, -1:])

    @property
    def _delays(self) -> Floats:
        return self._ended(0, self.posterior.parameters.wards.mean_delay)

    def needing(self) -> Floats:
        """The scenario's chance, for the mix of groups that is now being admitted."""
        lags = np.diff(self._delays, prepend=0)[:, : self.past.shape[2]]
        latest_first = self.past[..., ::-1][..., : lags.shape[1]]
        recent = np.einsum("dgt,dt->dg", latest_first, lags) + _NEXT_TO_NONE
        return np.asarray(recent @ self.care.probability / recent.sum(axis=1))[:, None]

    def for_group(self, group: int) -> "FittedWard":
        own = replace(self, ward=self.ward.for_group(group))
        return replace(own, shares=own.needing() / self.needing())

    def _past_means(self, values: Floats) -> Floats:
        """The filter's, on the days of `past`; 0 before its first."""
        sets = np.arange(self.posterior.draws)[self.draws] % values.shape[1]
        days = self.past.shape[2]
        known = values[self.number, sets, -days:] * self.shares
        return np.pad(known, ((0, 0), (days - known.shape[1], 0)))

    @property
    def _hour(self) -> Floats:
        return np.asarray(self.posterior.parameters.wards.hour[self.number, self.draws, None])

    def patients(self, rng: np.random.Generator) -> Patients:
        """Nobody comes or goes until the last count ends, with the beds as the fit has them."""
        stays, before = self._ended(1, self.posterior.mean_stays), ((0, 0), (self.past.shape[2], 0))
        leaving = self._discharges(rng, stays) if self.care.has_stay else np.zeros_like(stays)
        route = Route(1, self.care.probability, self._delays, stays, np.pad(self.chances, before))
        return Patients(rng, route, np.zeros((len(stays), 0)), np.pad(leaving, before))

    def _discharges(self, rng: np.random.Generator, stays: Floats) -> Floats:
        """On each coming day, of those in bed at midnight. Their stays so far are the fit's."""
        posterior, lags = self.posterior, stays.shape[1]
        admitted = self._past_means(posterior.ward_means.admitted)[:, -posterior.days :]
        admitted = np.pad(admitted, ((0, 0), (lags, 0)), "edge")[:, -lags:] + _NEXT_TO_NONE
        due = delayed(np.pad(admitted, ((0, 0), (0, lags))), np.diff(stays, prepend=0))
        today, later = due[:, [lags - 1]], due[:, lags:] + 1e-300
        counted = posterior.wards.occupied[self.number, self.draws, None] * self.shares
        present = np.maximum(counted + (1 - self._hour) * (admitted[:, -1:] - today), 0)
        shares = later / later.sum(axis=1, keepdims=True)
        return rng.multinomial(np.rint(present[:, 0]).astype(np.int64), shares).astype(float)

    def counts(self, rng: np.random.Generator, patients: Patients) -> Floats:
        """The past is as the fit has it, and the rest as its signals would count it."""

        def counted(kind: int, means: Floats, true: Floats) -> Floats:
            signal = self.posterior.evidence.number_of(self.care.name, kind)
            coming = Observer(self.posterior, self.draws, rng).with_noise(true, signal)
            return np.hstack([self._past_means(means), coming])

        admitted, present = (each[:, self.past.shape[2] :] for each in patients.by_day())
        days = np.minimum(np.arange(admitted.shape[1]), self.stays.shape[1] - 1)
        beds = (present[:, :-1] + self._hour * np.diff(present)) * self.stays[:, days]
        means = self.posterior.ward_means
        admitted = counted(ADMISSIONS, means.admitted, admitted)
        return np.array([admitted, counted(BEDS, means.occupied, beds)])
