"""One outbreak, event by event.

A case's contacts are drawn when it is infected. Each has a uniform mark, and infects if the
mark is below S/N when its time comes. S only falls, so a contact whose mark is already too
high is never drawn.
"""

import math
from typing import NamedTuple

import numpy as np

from kermack.numerics.arrays import Complexes, Floats, Integers
from kermack.numerics.chebyshev import count_up_to
from kermack.numerics.compiled import compiled_inline, compiled_lean
from kermack.simulation.calendar import (
    FULL,
    HEAP_SIZE,
    Calendar,
    clear,
    file_event,
    heap_pop,
    heap_push,
    slot_of,
    sort_events,
    take_slot,
)
from kermack.simulation.sampling import (
    AGE,
    DURATION,
    EXPOSURE,
    LATENT,
    SPACING,
    VIGOUR,
    Sampler,
    look_up,
    uniform,
)

CONTACT, RECOVERY = 0, 1
_BEFORE = -1  # the slot that is being played before the run starts

RUN = np.dtype(
    [
        ("final_size", np.int64),
        ("peak_infected", np.int64),
        ("peak_time", float),
        ("peak_incidence", np.int64),
        ("peak_day", np.int64),
        ("end", float),  # the last event, or the time at which the run was stopped
        ("unplayed", np.int64),  # contacts left over by a stopping rule
        ("infected", np.int64),
        ("contacts", np.int64),  # pending
        ("recoveries", np.int64),  # pending
        ("day", np.int64),
        ("day_count", np.int64),
        ("reported", np.int64),
    ],
    align=True,
)


class Rules(NamedTuple):
    population: float
    initial_cases: int
    until: float
    max_infections: int
    tie: float
    """Times this close are one instant, at which recoveries come before infections."""


class Workspace(NamedTuple):
    calendar: Calendar
    taken: Complexes
    ordered: Complexes
    bins: np.ndarray
    infections: Floats
    """The times of the current slot's infections."""
    cancelled: Integers


class Openings(NamedTuple):
    """The events of initial cases that are not new; run i has offsets[i] to offsets[i + 1]."""

    contacts: Floats
    offsets: Integers
    recoveries: Floats


class Curves(NamedTuple):
    times: Floats
    infected: Integers
    cumulative: Integers


@compiled_inline
def _share(rules: Rules, ever_infected: int) -> float:
    return 1.0 if math.isinf(rules.population) else 1 - ever_infected / rules.population


@compiled_inline
def _add_contact(
    calendar: Calendar, rules: Rules, run: np.void, slot: int, time: float, mark: float
) -> None:
    if time > rules.until:
        run["unplayed"] += 1
        return
    run["contacts"] += 1
    due = slot_of(calendar, time)
    if due > slot:
        file_event(calendar, CONTACT, due, complex(time, mark))
    else:
        heap_push(calendar, complex(time, mark))


@compiled_inline
def _add_recovery(calendar: Calendar, rules: Rules, run: np.void, slot: int, time: float) -> None:
    if time <= rules.until:
        run["recoveries"] += 1
        file_event(calendar, RECOVERY, max(slot_of(calendar, time), slot), complex(time))


@compiled_inline
def _add_case(
    sampler: Sampler,
    calendar: Calendar,
    rules: Rules,
    run: np.void,
    slot: int,
    time: float,
    share: float,
    stream: np.uint64,
) -> np.uint64:
    """Draw the whole course of a case infected at `time`."""
    onset, vigour = time, share
    if sampler.latent:
        u, stream = uniform(stream)
        onset += look_up(sampler, LATENT, u)
    if sampler.varies:
        u, stream = uniform(stream)
        vigour *= look_up(sampler, VIGOUR, u)
    u, stream = uniform(stream)
    duration = look_up(sampler, DURATION, u)
    if sampler.recovers:
        _add_recovery(calendar, rules, run, slot, onset + duration - rules.tie)

    # Contacts are a unit Poisson process along the case's exposure.
    steady = sampler.steady_rate > 0
    reach = vigour * (sampler.steady_rate * duration if steady else look_up(sampler, EXPOSURE, u))
    unit = 1 / (vigour * (sampler.steady_rate if steady else sampler.most_exposure))
    position = 0.0
    while True:
        u, stream = uniform(stream)
        position += look_up(sampler, SPACING, u)
        if position >= reach:
            return stream
        age = position * unit
        if not steady:
            age = look_up(sampler, AGE, min(age, 1 - 2.0**-53))
        u, stream = uniform(stream)
        _add_contact(calendar, rules, run, slot, onset + age, u * share)


@compiled_lean
def _play_contacts(
    sampler: Sampler, space: Workspace, rules: Rules, run: np.void, slot: int, stream: np.uint64
) -> tuple[int, np.uint64]:
    """Play a slot's contacts in order of time, and return the number of infections."""
    calendar, ordered = space.calendar, space.ordered
    count = take_slot(calendar, CONTACT, slot, space.taken)
    sort_events(space.taken, count, ordered, space.bins)
    room = min(len(space.infections), rules.max_infections - run["final_size"])
    share, played, infections = _share(rules, run["final_size"]), 0, 0
    while infections < room:
        if calendar.counters[HEAP_SIZE] and (
            played == count or calendar.heap[0].real < ordered[played].real
        ):
            contact = heap_pop(calendar)
        elif played < count:
            contact = ordered[np.uint64(played)]
            played += 1
        else:
            break
        run["contacts"] -= 1
        if contact.imag < share:
            space.infections[np.uint64(infections)] = contact.real
            infections += 1
            share = _share(rules, run["final_size"] + infections)
            stream = _add_case(sampler, calendar, rules, run, slot, contact.real, share, stream)
    if infections == len(space.infections):
        calendar.counters[FULL] = 1
    return infections, stream


@compiled_lean
def _track_peak(run: np.void, infections: Floats, recoveries: Complexes) -> None:
    infected, peak, peak_index = run["infected"], run["peak_infected"], -1
    i = j = np.uint64(0)
    while i < len(infections):
        recovery = j < len(recoveries) and recoveries[j].real <= infections[i]
        infected += 1 - 2 * recovery
        peak_index = int(np.int64(i)) if infected > peak else peak_index
        peak = max(peak, infected)
        i, j = i + np.uint64(1 - recovery), j + np.uint64(recovery)
    if peak_index >= 0:
        run["peak_infected"], run["peak_time"] = peak, infections[peak_index]


@compiled_lean
def _track_days(run: np.void, infections: Floats, tie: float) -> None:
    counted = 0
    while counted < len(infections):
        day = max(math.ceil(infections[counted] - tie), 1)
        through = max(count_up_to(infections, day + tie), counted + 1)
        run["day_count"] = through - counted + (run["day_count"] if day == run["day"] else 0)
        run["day"], counted = day, through
        if run["day_count"] > run["peak_incidence"]:
            run["peak_incidence"], run["peak_day"] = run["day_count"], day


@compiled_lean
def _tally(
    space: Workspace, rules: Rules, run: np.void, slot: int, count: int, curves: Curves, row: int
) -> None:
    """Bring the counts, peaks and curves up to the end of a slot that had `count` infections."""
    calendar, infections, times = space.calendar, space.infections[:count], curves.times
    recovered = take_slot(calendar, RECOVERY, slot, space.taken)
    if run["infected"] + count > run["peak_infected"]:  # only then does the order matter
        sort_events(space.taken, recovered, space.ordered, space.bins)
        _track_peak(run, infections, space.ordered[:recovered])
    _track_days(run, infections, rules.tie)
    for column in range(run["reported"], len(times)):
        time = times[column] + rules.tie / 2
        if slot_of(calendar, time) > slot:
            break
        gained, lost = count_up_to(infections, time), 0
        if slot_of(calendar, time) == slot:
            for i in range(recovered):
                lost += space.taken[i].real <= time
        curves.cumulative[row, column] = run["final_size"] + gained
        curves.infected[row, column] = run["infected"] + gained - lost
        run["reported"] += 1
    run["final_size"] += count
    run["infected"] += count - recovered
    run["recoveries"] -= recovered


@compiled_lean
def _open(
    sampler: Sampler,
    calendar: Calendar,
    rules: Rules,
    run: np.void,
    openings: Openings,
    row: int,
    stream: np.uint64,
) -> np.uint64:
    """File the events of the initial cases."""
    run["final_size"] = run["infected"] = run["peak_infected"] = rules.initial_cases
    share = _share(rules, rules.initial_cases)
    if len(openings.offsets) == 0:
        for _ in range(rules.initial_cases):
            stream = _add_case(sampler, calendar, rules, run, _BEFORE, 0.0, share, stream)
        return stream
    for time in openings.contacts[openings.offsets[row] : openings.offsets[row + 1]]:
        mark, stream = uniform(stream)
        _add_contact(calendar, rules, run, _BEFORE, time, mark)
    for time in openings.recoveries[row]:
        if sampler.recovers:
            _add_recovery(calendar, rules, run, _BEFORE, time)
    return stream


@compiled_lean
def play_runs(
    sampler: Sampler,
    space: Workspace,
    rules: Rules,
    openings: Openings,
    streams: np.ndarray,
    runs: np.ndarray,
    curves: Curves,
) -> bool:
    """Fill in `runs`, which start as zeros, and `curves`. False if the workspace is too small."""
    calendar = space.calendar
    ring = calendar.cursors.shape[1] - 1
    for row in range(len(runs)):
        run = runs[row]
        stream = _open(sampler, calendar, rules, run, openings, row, streams[row])
        slot = _BEFORE + 1
        while run["contacts"] + run["recoveries"] and run["final_size"] < rules.max_infections:
            if calendar.counters[FULL] or space.cancelled[0]:
                return False
            if calendar.cursors[CONTACT, slot & ring] | calendar.cursors[RECOVERY, slot & ring]:
                count, stream = _play_contacts(sampler, space, rules, run, slot, stream)
                _tally(space, rules, run, slot, count, curves, row)
                run["end"] = (slot + 1) / calendar.slots_per_day
                if run["final_size"] == rules.max_infections:
                    run["end"] = space.infections[count - 1]
            slot += 1
        if calendar.counters[FULL]:
            return False
        if run["final_size"] >= rules.max_infections:
            run["unplayed"] += run["contacts"]
            clear(calendar)
        curves.cumulative[row, run["reported"] :] = run["final_size"]
        curves.infected[row, run["reported"] :] = run["infected"]
    return True
