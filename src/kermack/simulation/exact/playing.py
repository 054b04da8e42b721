"""Whole runs: their events are played in order of time, a slot of the calendar at a time."""

import math
from typing import NamedTuple

import numpy as np

from kermack.runtime.arrays import Floats, Integers
from kermack.runtime.compiled import compiled_inline, compiled_lean, compiled_part
from kermack.simulation.exact.calendar import (
    FULL,
    HEAP_SIZE,
    clear,
    heap_pop,
    sort_events,
    take_slot,
)
from kermack.simulation.exact.events import (
    GROUP,
    IMPORT,
    RETURN,
    VACCINE,
    Run,
    World,
    add_case,
    add_contact,
    add_event,
    add_next,
    add_recovery,
    play_other,
    proves_protected,
    share_of,
)
from kermack.simulation.exact.tally import CONTACT, RECOVERY, RunCurves, Workspace, tally
from kermack.simulation.sampling import uniform


class Openings(NamedTuple):
    """The events of initial cases that are not new; run i has offsets[i] to offsets[i + 1]."""

    contacts: Floats
    infectors: Integers
    """The group of the case that makes each."""
    offsets: Integers
    recoveries: Floats
    """Indexed [run, case], with the cases in order of their groups."""
    returns: Floats


@compiled_lean
def play_runs(
    world: World,
    space: Workspace,
    openings: Openings,
    records: np.ndarray,
    curves: RunCurves,
    interrupted: Integers,
) -> bool:
    """Fill in `records`, which hold the state at time 0, and `curves`. False if cut short."""
    calendar, rules, logged = world.calendar, world.rules, 0
    ring, first_part = calendar.cursors.shape[1] - 1, min(records.shape[1] - 1, 1)
    for row in range(len(records)):
        whole = records[row, 0]
        run = Run(whole, records[row][first_part:])
        _open(world, run, openings, row)
        while (
            whole["contacts"] + whole["recoveries"] and whole["final_size"] < rules.max_infections
        ):
            if calendar.counters[FULL] or interrupted[0]:
                return False
            place = whole["slot"] & ring
            if calendar.cursors[CONTACT, place] | calendar.cursors[RECOVERY, place]:
                count = _play_contacts(world, space, run)
                tally(calendar, space, records[row], count, curves, row, rules.tie)
                whole["end"] = (whole["slot"] + 1) / calendar.slots_per_day
                if whole["final_size"] == rules.max_infections:
                    whole["end"] = space.infections[count - 1]
                if len(space.log):
                    if logged + count > len(space.log):
                        return False
                    for i in range(count):
                        space.log[logged + i] = complex(space.infections[i], space.groups[i])
                    logged += count
            whole["slot"] += 1
        if calendar.counters[FULL]:
            return False
        _close(world, records[row], curves, row)
    return True


@compiled_part
def _open(world: World, run: Run, openings: Openings, row: int) -> None:
    """File what is under way at time 0."""
    rules, case = world.rules, 0
    run.whole["slot"] = -1
    if len(openings.offsets):
        for contact in range(openings.offsets[row], openings.offsets[row + 1]):
            time, infector = openings.contacts[contact], openings.infectors[contact]
            mark, run.whole["stream"] = uniform(run.whole["stream"])
            if len(run.parts) == 1:
                add_event(world, run, time, mark, infector)
            else:
                target, run.whole["stream"] = uniform(run.whole["stream"])
                add_contact(world, run, time, mark, target, infector)
    for group in range(len(run.parts)):
        for _ in range(run.parts[group]["initial"]):
            if len(openings.offsets) == 0:
                add_case(world, run, 0.0, group)
                continue
            add_recovery(world, run, openings.recoveries[row, case], group)
            if openings.returns[row, case] < math.inf:
                add_event(world, run, openings.returns[row, case], RETURN, group)
            case += 1
        for _ in range(world.groups.immune[group] if rules.mortality else 0):
            add_next(world, run, 0.0, RETURN, group)
        if world.groups.imports[group]:
            add_next(world, run, 0.0, IMPORT, group)
        if rules.wanes or rules.mortality:
            add_next(world, run, 0.0, VACCINE, group)
    run.whole["slot"] = 0


@compiled_part
def _play_contacts(world: World, space: Workspace, run: Run) -> int:
    """Play the slot's contacts in order of time, and return the number of infections."""
    calendar, rules, schedule, ordered = world.calendar, world.rules, world.schedule, space.ordered
    count = take_slot(calendar, CONTACT, run.whole["slot"], space.taken)
    sort_events(space.taken, count, ordered, space.bins)
    room = min(len(space.infections), rules.max_infections - run.whole["final_size"])
    played = infections = period = 0
    while infections < room:
        if calendar.counters[HEAP_SIZE] and (
            played == count or calendar.heap[0].real < ordered[played].real
        ):
            event = heap_pop(calendar)
        elif played < count:
            event = ordered[np.uint64(played)]
            played += 1
        else:
            break
        group = int(event.imag * (1 / GROUP)) if len(run.parts) > 1 else 0
        time, mark, part = event.real, event.imag - GROUP * group, run.parts[np.uint64(group)]
        run.whole["contacts"] -= 1
        part["unplayed"] -= 1
        while time + rules.tie >= schedule.changes[np.uint64(period)]:
            period += 1
        if mark < share_of(world, run, group) * schedule.factors[np.uint64(period)] or (
            mark >= IMPORT and play_other(world, run, time, mark, group)
        ):
            part["susceptible"] -= rules.finite
            if proves_protected(world, run, time, group):
                continue
            space.infections[np.uint64(infections)] = time
            space.groups[np.uint64(infections)] = group
            infections += 1
            add_case(world, run, time, group)
    if infections == len(space.infections):
        calendar.counters[FULL] = 1
    return infections


@compiled_inline
def _close(world: World, records: np.ndarray, curves: RunCurves, row: int) -> None:
    whole = records[0]
    if whole["contacts"] + whole["recoveries"] + whole["others"]:
        clear(world.calendar)
    for index in range(len(records)):
        record = records[index]
        curves.cumulative[row, index, record["reported"] :] = record["final_size"]
        curves.infected[row, index, record["reported"] :] = record["infected"]
        if index:
            whole["unplayed"] += record["unplayed"]
