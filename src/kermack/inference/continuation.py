"""A fit's draws, carried on past the last count in the forward model."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kermack.course.prepared import Prepared
from kermack.inference.groups import share_out
from kermack.inference.observation import (
    ascertained,
    delayed,
    poisson,
    with_noise,
    within_the_population,
)
from kermack.inference.posterior import Posterior
from kermack.inference.wards.coming import FittedWard, StatedWard
from kermack.model.scenario import Scenario, prepare
from kermack.runtime.arrays import Floats
from kermack.simulation.care import Ward
from kermack.simulation.demand import CareForecast, wards_of
from kermack.simulation.forward import Outbreaks, Present, by_day
from kermack.simulation.pools import CohortModel

_BLOCK = 50
"""Draws that are run together, on one stream of random numbers."""
_FEWEST_SUSCEPTIBLE = 1e-3
"""As a share. It bounds the contacts that are taken to lie behind marked imports."""


@dataclass(frozen=True, eq=False)
class Continuation:
    """What every run from one posterior shares."""

    posterior: Posterior

    @property
    def prepared(self) -> Prepared:
        return prepare(self.posterior.scenario)

    @cached_property
    def _open_share(self) -> float:
        observed = self.posterior.observed
        infected = float(np.median(self.posterior.totals)) / observed.population
        return max(1 - observed.immune - infected, _FEWEST_SUSCEPTIBLE)

    @property
    def imports(self) -> float:
        """All infections from outside, a day, at present."""
        marked = self.posterior.recent_imports / float(np.median(self.posterior.lead_share))
        return self.prepared.imports * self._open_share + marked

    @property
    def outside_contacts(self) -> float:
        """Those a day that give them."""
        return self.imports / self._open_share

    @cached_property
    def model(self) -> CohortModel:
        mixing, marked = self.prepared.mixing, max(self.outside_contacts - self.prepared.imports, 0)
        mixing = replace(mixing, imports=mixing.imports + marked * mixing.fractions)
        conditions = replace(self.prepared.conditions, mixing=mixing)
        prepared = replace(self.prepared, conditions=conditions, in_equilibrium=False)
        step = 1 / self.posterior.observed.steps_a_day
        return CohortModel.build(prepared, step, math.inf, spread=True)

    @cached_property
    def wards(self) -> list[Ward]:
        return wards_of(self.posterior.scenario)

    @cached_property
    def memory(self) -> int:
        """The days beyond which the past has no bearing on the future."""
        observed, lasting = self.posterior.observed, len(self.model.pool.mean_infected)
        spans = [ward.span for ward in self.wards] + [observed.wards.lags if observed.wards else 0]
        return max(
            math.ceil(lasting / observed.steps_a_day), len(self.posterior.report_lags), *spans
        )

    @cached_property
    def held(self) -> Floats:
        """The strengths that keep transmission as it is, but for depletion and interventions."""
        return np.asarray(np.exp(self.posterior.log_r[:, -1:]) / self.prepared.course.r0)

    @cached_property
    def _shares(self) -> Floats:
        """Of the infections on each day of the history, [draw, group, day]."""
        posterior, observed = self.posterior, self.posterior.observed
        if self.prepared.mixing.size == 1:
            return np.ones((posterior.draws, 1, 1))
        days = math.ceil(posterior.histories.shape[1] / observed.steps_a_day)
        infections, first = posterior.daily_infections(days), posterior.last_day + 1 - days
        return share_out(self.prepared, observed.interval, infections, first).shares

    def by_group(self, draws: slice, steps: Floats) -> Floats:
        """The infections of some days that end with the last count, as [draw, group, step]."""
        ages = np.arange(steps.shape[1])[::-1] // self.posterior.observed.steps_a_day
        days = np.maximum(self._shares.shape[2] - 1 - ages, 0)
        return np.asarray(self._shares[draws][..., days] * steps[:, None])

    @cached_property
    def portions(self) -> Floats:
        """Each group's of the infections so far, [draw, group]."""
        daily = self.posterior.daily_infections(self._shares.shape[2]) + 1e-300
        totals = np.einsum("dgt,dt->dg", self._shares, daily)
        return np.asarray(totals / totals.sum(axis=1, keepdims=True))

    def susceptible(self, days_ago: int) -> Floats:
        """[draw, group]."""
        mixing, totals = self.prepared.mixing, self.posterior.daily_totals
        infected = self.portions * totals[:, [max(self.posterior.days - days_ago, 0)]]
        return np.asarray(np.maximum(mixing.populations * (1 - mixing.immune) - infected, 0))


class Block(NamedTuple):
    continuation: Continuation
    draws: slice
    number: int


def blocks_of(continuations: Sequence[Continuation]) -> list[Block]:
    """In the order of the fit's draws."""
    spans = [(each, n) for each in continuations for n in range(0, each.posterior.draws, _BLOCK)]
    return [Block(each, slice(n, n + _BLOCK), number) for number, (each, n) in enumerate(spans)]


class Steering(NamedTuple):
    """Where R comes from a prediction, which takes over a mean delay before the last count."""

    strengths: Floats
    """[draw, step] from then."""
    count_factors: Floats
    """[draw, day] after the last count: what multiplies the lead's expected counts."""
    least_past: Floats
    """[draw, 1]: infections in each earlier step, from which it may start again."""


class Future(NamedTuple):
    """What a run came to. Arrays are indexed [draw, any group, day]."""

    past_days: int
    """Those that `infections` and `care` have before the day after the last count."""
    infections: Floats
    counts: Floats
    """The lead's, from that day on."""
    care: dict[str, Floats]
    """Admissions, and beds."""
    wards: dict[str, StatedWard]
    seed: list[int]

    def care_of(self, name: str, group: int | None) -> Floats:
        """A group's is drawn apart from the whole's."""
        if group is None:
            return self.care[name]
        ward, rng = self.wards[name].for_group(group), _stream(self.seed, f"{name} {group}")
        (patients := ward.patients(rng)).advance(self.infections)
        return ward.counts(rng, patients)


class Run:
    """One block of draws in the forward model."""

    def __init__(
        self,
        block: Block,
        seed: int,
        care: Collection[str],
        *,
        past_days: int = 0,
        drift_days: int = 0,
        steering: Steering | None = None,
    ) -> None:
        """It follows these kinds of care, from at least `past_days` before the last count."""
        continuation, draws, _ = self.block = block
        posterior = self.posterior = continuation.posterior
        self._seed, self._back = [seed, block.number], posterior.mean_delay if steering else 0
        self._steering = steering and Steering(*(each[draws] for each in steering))
        self._past_days, per_day = (
            past_days + self._back + continuation.memory,
            posterior.observed.steps_a_day,
        )
        history = posterior.recent_infections(self._past_days, draws)
        history = continuation.by_group(
            draws, np.maximum(history, self._steering.least_past if self._steering else 0)
        )
        past = by_day(history, per_day)
        wards = (ward for ward in continuation.wards if ward.care.name in care)
        self._wards = {w.care.name: self._ward(StatedWard(w, past), drift_days) for w in wards}
        present = Present(
            posterior.last_day + 1 - self._back,
            history[..., : (self._past_days - self._back) * per_day],
            continuation.susceptible(self._back)[draws],
            posterior.parameters.visible[draws],
        )
        patients = {
            name: ward.patients(_stream(self._seed, name)) for name, ward in self._wards.items()
        }
        self.outbreaks = Outbreaks(
            _stream(self._seed, ""), continuation.model, present, patients, steering is None
        )

    def _ward(self, stated: StatedWard, drift_days: int) -> StatedWard:
        name, evidence = stated.care.name, self.posterior.evidence
        if name not in [care.name for care in evidence.wards]:
            return stated
        rng = _stream(self._seed, f"{name} drift")
        ward = FittedWard.of(rng, stated, self.posterior, self.block.draws, drift_days)
        if self._steering is None or name != self._leading_ward:
            return ward
        return replace(ward, chances=ward.chances * self._steering.count_factors)

    @property
    def _leading_ward(self) -> str | None:
        """The one whose admissions are the lead, if there are no cases."""
        care = self.posterior.evidence.signals[0].care
        return care.name if care else None

    @property
    def days(self) -> int:
        """Those that it has gone past the last count."""
        return self.outbreaks.days - self._back

    def until(self, days: int) -> "Run":
        """Carry it on, as it is steered or else with transmission held."""
        more, per_day = max(days - self.days, 0), self.posterior.observed.steps_a_day
        strengths = self.block.continuation.held[self.block.draws]
        if self._steering is not None:
            strengths = self._steering.strengths[:, self.outbreaks.days * per_day :][
                :, : more * per_day
            ]
        self.outbreaks.advance(more, strengths)
        return self

    def curves(self) -> tuple[Floats, Floats]:
        """New infections and those infected, [draw, group, step], with the past in front."""
        history, outbreaks = self.outbreaks.present.history, self.outbreaks
        lasting = self.block.continuation.model.pool.mean_infected
        earlier = delayed(history.reshape(-1, history.shape[2]), lasting).reshape(history.shape)
        return np.concatenate([history, outbreaks.new], axis=2), np.concatenate(
            [earlier, outbreaks.infected], axis=2
        )

    def care(self, name: str) -> Floats:
        """Admissions and beds, each [draw, day], with the past in front."""
        return self._wards[name].counts(
            _stream(self._seed, f"{name} counts"), self.outbreaks.care[name]
        )

    def future(self) -> Future:
        outbreaks, posterior, past = self.outbreaks, self.posterior, self._past_days
        new = np.concatenate([outbreaks.present.history, outbreaks.new], axis=2)
        care = {name: self.care(name) for name in self._wards}
        if (name := self._leading_ward) is None:
            counts = self.cases(0)
        else:  # steering has put its noise in already
            counts = (outbreaks.care[name].by_day()[0] if self._steering else care[name][0])[
                :, past:
            ]
        if posterior.evidence.lead.cases.kind == "prevalence":
            counts = np.minimum(
                counts, np.floor(posterior.observed.population * (1 - posterior.observed.immune))
            )
        else:
            counts = within_the_population(counts, posterior, posterior.evidence.counted)
        infections = by_day(new, posterior.observed.steps_a_day)
        return Future(past, infections, counts, care, self._wards, self._seed)

    def cases(self, past_days: int) -> Floats:
        """As the lead would count them, from so many days before the last count ends."""
        posterior, draws, per_day = (
            self.posterior,
            self.block.draws,
            self.posterior.observed.steps_a_day,
        )
        rng, first = _stream(self._seed, f" cases {past_days}"), self._past_days - past_days
        if posterior.evidence.lead.cases.kind == "prevalence":
            true = self.curves()[1].sum(axis=1)[:, per_day // 2 - 1 :: per_day][:, first:]
        else:
            new = np.concatenate([self.outbreaks.present.history, self.outbreaks.new], axis=2)
            true = delayed(by_day(new.sum(axis=1), per_day), posterior.report_lags)[:, first:]
            if self._steering is not None:
                factors = self._steering.count_factors[:, : true.shape[1]]
                return poisson(rng, true * factors * posterior.lead_share[draws, None])
        seen = ascertained(rng, true, posterior, draws)
        return with_noise(rng, seen, posterior, posterior.lead_signal, draws, past_days)


def _stream(seed: list[int], purpose: str) -> np.random.Generator:
    """Each has its own, so that adding a kind of care leaves the rest as it was."""
    return np.random.default_rng([*seed, 8, *purpose.encode()])


def joined(parts: Sequence[Floats], firsts: Sequence[int], days: int) -> Floats:
    """So many days of each part from its own first, with zeros beyond its last, as one table."""
    cut = (part[..., first : first + days] for part, first in zip(parts, firsts, strict=True))
    padded = [np.pad(p, [(0, 0)] * (p.ndim - 1) + [(0, days - p.shape[-1])]) for p in cut]
    return np.concatenate(padded, axis=-2)


def demands(
    futures: Sequence[Future],
    scenario: Scenario,
    today: int,
    kept: np.ndarray | slice,
    times: Floats,
    group: int | None,
) -> dict[str, CareForecast]:
    """In the draws that are `kept`, on these days. Peaks are those from `today` on."""
    before, found = today - int(times[0]), {}
    for name, ward in futures[0].wards.items():
        parts, firsts = (
            [each.care_of(name, group) for each in futures],
            [each.past_days - before for each in futures],
        )
        care = ward.care if group is None else ward.for_group(group).care
        counts = joined(parts, firsts, len(times))[:, kept]
        found[name] = CareForecast.by_day(counts, care, times, scenario.start, before)
    return found
