"""Panel after panel, for as long as the conditions stay the same and nothing jumps."""

import math
from typing import NamedTuple

import numpy as np

from kermack.deterministic.panel import (
    CONTACTS,
    GAIN,
    GAINED,
    HAZARD,
    RATE,
    RETURNS,
    SHARE,
    SHARE_LEFT,
    Panel,
    Stock,
    Work,
    earlier_outflow,
    outflow_matrix,
    solve_panel,
)
from kermack.numerics.marching import Pace, judged, next_end
from kermack.numerics.measure import COINCIDENCE, Measure
from kermack.numerics.piecewise import Piecewise
from kermack.runtime.arrays import Floats
from kermack.runtime.compiled import compiled_inline, compiled_lean, compiled_part
from kermack.runtime.lanes import load, store

SUSCEPTIBLE, CUMULATIVE, PENDING, RETURNING = range(4)
"""The rows of a state, which has a column for each group: S/N, the infections so far, the contacts
still to come, and those who have yet to lose their immunity."""
_CONTACTS, _RETURNS = np.array([CONTACTS, RETURNS])
"""Numba would compile a function again for each plain integer that is passed to it."""
_SWEEPS_TIGHTER = 1e-3
"""The sweeps through the groups stop at this share of the tolerance, or at rounding."""
_ROUNDING = 1e-15
_UNSEEDED = 1e-9
"""Of all the infections in a panel: a group that has fewer need not follow them as closely."""


class Setting(NamedTuple):
    populations: Floats
    matrix: Floats
    """With the multiplier."""
    imports: Floats
    initial_shares: Floats
    """Of the initial cases."""
    mortality: float
    wanes: bool
    jumps: bool
    settled: bool
    """Whether conditions never change again, and S only falls."""
    tolerance: float


class Log(NamedTuple):
    """The panels so far, with room for more, and the infections at instants."""

    edges: Floats
    series: Floats
    """Of the running total, its rate and S/N, indexed [GAIN, RATE or SHARE, group, panel, term]."""
    atoms: Floats
    masses: Floats
    """Indexed [group, atom]."""


class Limits(NamedTuple):
    boundary: float
    """The next break, on which a panel must end."""
    until: float
    """Stop after passing this."""
    watching: bool
    """Whether to stop as soon as the epidemic may be over."""
    attempts: int


@compiled_part
def margin_at(time: float, scale: float) -> float:
    return 10 * COINCIDENCE * max(time, scale)


@compiled_part
def clearance(setting: Setting, pace: Pace, end: float, boundary: float) -> float:
    """How far the next panel keeps clear of its end. That errs, so it is only for a jump."""
    margin = margin_at(end, 2 * pace.scale)
    if setting.jumps and boundary - end < margin:
        return min(margin, (end - pace.time) / 100)
    return 0.0


@compiled_part
def infections_since(log: Log, group: int, stock: Stock, panels: int) -> Measure:
    """Those to which the stock's kernel applies."""
    first, atom = stock.first_panel, stock.first_atom
    edges, rates = log.edges[first : panels + 1], log.series[RATE, group][first:panels]
    density = Piecewise(edges, rates, edges[:0], 0.0)
    return Measure(density, log.atoms[atom:], log.masses[group][atom:])


@compiled_part
def negligible(cumulative: float) -> float:
    """The infections to come at which an epidemic is over: too few to show in any figure."""
    return min(0.1, 1e-7 * cumulative)


@compiled_inline
def _effect(setting: Setting, state: Floats, group: int) -> float:
    """The infections that one of the group's contacts causes."""
    effect = 0.0
    for other in range(state.shape[1]):
        effect += setting.matrix[group, other] * state[SUSCEPTIBLE, other]
    return effect


@compiled_inline
def _may_be_over(setting: Setting, state: Floats) -> bool:
    """Whether the next generation is negligible. Those after it may not be."""
    coming = pending = cumulative = 0.0
    for group in range(state.shape[1]):
        coming += state[PENDING, group] * _effect(setting, state, group)
        pending += abs(state[PENDING, group])
        cumulative += state[CUMULATIVE, group]
    return (setting.settled and coming < negligible(cumulative)) or pending < 1e-290


@compiled_part
def _error(setting: Setting, contacts: Stock, state: Floats, found: Floats) -> float:
    """The last terms of the series, relative to the infections in progress and to S."""
    groups, worst, gained, strongest = state.shape[1], 0.0, 0.0, 0.0
    # Losses of immunity are differences of a large stock, so S/N is known only to its rounding.
    blur = _ROUNDING / setting.tolerance if setting.wanes else 0.0
    for group in range(groups):
        gained += abs(found[group, GAINED, -1])
        strongest = max(strongest, contacts.each * _effect(setting, state, group))
    for group in range(groups):
        gain, share, in_progress = found[group, GAIN], found[group, SHARE], 0.0
        for other in range(groups):
            pending = state[PENDING, other]
            later = pending + _growth(contacts, found[other], CONTACTS)
            weight = setting.matrix[other, group] if groups > 1 else 1.0
            in_progress += weight * min(abs(pending), abs(later))
        if setting.settled and strongest < 1:  # what is left can never matter again
            in_progress += 1e-10 * state[CUMULATIVE, group]
        scale = max(state[SUSCEPTIBLE, group], blur) * in_progress + abs(found[group, GAINED, -1])
        error = (abs(gain[-1]) + abs(gain[-2])) / (max(scale, _UNSEEDED * gained) + 1e-300)
        error += (abs(share[-1]) + abs(share[-2])) / (max(abs(share[0]), blur) + 1e-9) / 10
        worst = max(worst, error) if error < math.inf else math.inf
    return worst


@compiled_inline
def _growth(stock: Stock, found: Floats, outflow: int) -> float:
    """Of a group's stock over the panel."""
    return float(stock.each * found[GAINED, -1] - found[outflow, -1])


@compiled_part
def _set_outflows(
    matrices: Floats,
    stock: Stock,
    initial_shares: Floats,
    log: Log,
    panel: Panel,
    count: int,
    sizes: Floats,
    found: Floats,
    row: np.int64,
) -> None:
    for group in range(len(sizes)):
        history, share = infections_since(log, group, stock, count), initial_shares[group]
        earlier_outflow(matrices, stock, history, share, panel, sizes[group], found[group, row])


@compiled_lean
def cover(
    matrices: Floats,
    setting: Setting,
    contacts: Stock,
    returns: Stock,
    outside: Floats,
    log: Log,
    state: Floats,
    pace: Pace,
    limits: Limits,
    work: Work,
) -> tuple[float, float, float, int, int, int]:
    """Add panels to `log` and move `state` on, until one of the limits is reached.

    `outside` holds, for each group at the nodes of the first attempt, the contacts that earlier
    regimes have still to make and vaccination's hazard. Unless they are 0, only one attempt may
    be made.
    """
    found, shares, groups = work.found, setting.initial_shares, state.shape[1]
    sweeps = max(_SWEEPS_TIGHTER * setting.tolerance, 1e-14)
    rates = setting.populations, setting.matrix, setting.imports, setting.mortality, sweeps
    for _ in range(limits.attempts):
        start, end, count = pace.time, next_end(pace, limits.boundary), pace.panels
        margin = clearance(setting, pace, end, limits.boundary)
        panel = Panel(start, end, margin, state[SUSCEPTIBLE], *rates)
        outflow_matrix(matrices, contacts, end - start, work.contacts)
        sizes = state[PENDING]
        _set_outflows(matrices, contacts, shares, log, panel, count, sizes, found, _CONTACTS)
        for group in range(groups):
            store(found[group, CONTACTS], load(found[group, CONTACTS]) - load(outside[0, group]))
            store(found[group, HAZARD], load(outside[1, group]))
            store(found[group, RETURNS], 0.0 * load(outside[1, group]))
        if setting.wanes:
            outflow_matrix(matrices, returns, end - start, work.returns)
            sizes = state[RETURNING]
            _set_outflows(matrices, returns, shares, log, panel, count, sizes, found, _RETURNS)
        solve_panel(matrices, panel, work)
        error = _error(setting, contacts, state, found)
        pace = judged(pace, end, limits.boundary, error / setting.tolerance)
        if not pace.width > 0:
            break
        if pace.failures:
            continue
        log.edges[count + 1] = end
        for group in range(groups):
            for row in range(SHARE + 1):
                store(log.series[row, group, count], load(found[group, row]))
            log.series[GAIN, group, count, 0] += state[CUMULATIVE, group]
            # Not the sum of its series, whose rounding is biased.
            state[SUSCEPTIBLE, group] = max(found[group, SHARE_LEFT, -1], 0.0)
            state[CUMULATIVE, group] += found[group, GAINED, -1]
            state[PENDING, group] += _growth(contacts, found[group], CONTACTS)
            if setting.wanes:
                state[RETURNING, group] += _growth(returns, found[group], RETURNS)
        if end == limits.boundary or end > limits.until:
            break
        if limits.watching and _may_be_over(setting, state):
            break
    return pace[:]  # a plain tuple, which is safe from Ctrl-C
