"""The equilibria other than the most likely.

Where travelers can trade places, a figure such as the eligible share of a lane has a range over the
equilibria, and agents may settle anywhere in it. Linear programs over the ties give that range, and
the equilibrium against which a run is fairly judged.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from agents.tolerances import FIXED_BY_LIMITS
from analysis.equilibrium.candidates import Candidate
from analysis.equilibrium.linear import cheapest_change, fixed_sums
from analysis.equilibrium.solver import Equilibrium, as_equilibrium, method_for
from analysis.equilibrium.ties import Ties, TooManyTies
from simulation.flows import Flows
from simulation.road import Matrix
from simulation.spec import link_index

Aim: TypeAlias = tuple[Matrix, Floats]
"""Figures that are linear in the entries' trips: their matrix, and the changes wanted in them."""

_DENSE = 100_000  # Below so many numbers in a matrix, least squares is quicker than a program.


def all_ties(exact: Equilibrium, most: int = 100_000) -> Ties | None:
    """The ties that span all equilibria, if there are any.

    Raises `TooManyTies` if they have more than `most` entries, or some may be missing.
    """
    method = method_for(exact.flows.scenario)
    ties = method.all_ties(Candidate(exact.flows, exact.solution), exact.relative_gap)
    if ties and (len(ties.commodity) > most or not ties.whole):
        raise TooManyTies
    return ties


def flow_range(exact: Equilibrium, link: str, eligible: bool = True) -> tuple[float, float]:
    """Find the range of one class's flow on a link, over all equilibria with these travel times.

    The paper shows that link flows are unique (Section 4.1). Who makes them up need not be, since
    travelers who find two alternatives equally good can trade places.

    Parameters
    ----------
    exact : Equilibrium, or a result that has one
        From `solve`.
    link : str
        The link's id.
    eligible : bool
        Whether to count the eligible travelers, or the others.

    Returns
    -------
    low, high : float
        The fewest and the most vehicles a day, in all periods together. Both are NaN where the
        ties are too many to list.

    Examples
    --------
    >>> import analysis, scenarios
    >>> low, high = flow_range(analysis.solve(scenarios.load("tiny")), "express")
    >>> 0 < low <= high
    True
    """
    exact = as_equilibrium(exact)
    flows, days = exact.flows, len(exact.flows.flow)
    # The link recurs at this stride, once in each period of each day.
    own = slice(link_index(flows.scenario, link), None, len(flows.scenario.road.links))
    try:
        ties = all_ties(exact)
    except TooManyTies:
        return np.nan, np.nan
    fall = rise = 0.0
    if ties:
        in_class = flows.travelers.eligible[ties.row] == bool(eligible)
        fall, rise = extremes(ties, ties.links[own].sum(axis=0) * in_class / days)
    flow = float(flows.class_flow[0 if eligible else 1, :, own].sum(axis=1).mean())
    return flow + fall, flow + rise


def nearest(ties: Ties, aims: Sequence[Aim]) -> Flows:
    """The equilibrium with the least sum, over the aims, of each one's largest miss.

    Raises `TooManyTies` if the program fails, since any other equilibrium may be far off.
    """
    # Each aim adds one unknown, which is no less than any of its figures' misses either way.
    rows, bounds = [], []
    for place, (matrix, wanted) in enumerate(aims):
        figures = sparse.csr_array(matrix)
        movable = np.flatnonzero(np.diff(figures.indptr))
        miss = np.tile(-np.eye(len(aims))[place], (len(movable), 1))
        for sign in (1, -1):
            rows.append(sparse.hstack([sign * figures[movable], miss]))
            bounds.append(sign * wanted[movable])
    cost = np.concatenate([np.zeros(len(ties.commodity)), np.ones(len(aims))])
    change = cheapest_change(ties, cost, rows, bounds)
    if change is None:
        raise TooManyTies
    return ties.candidate_with(np.maximum(ties.trips + change, 0)).flows


def extremes(ties: Ties, weights: Floats) -> tuple[float, float]:
    """How far `weights @ trips` can fall, and rise, among the equilibria. NaN if not found."""
    fixed = fixed_sums(ties)
    if math.prod(fixed.shape) < _DENSE:
        # A figure that is a combination of fixed sums is fixed too, and needs no program.
        sums = fixed.toarray().T
        combination = np.linalg.lstsq(sums, weights)[0]
        if np.allclose(sums @ combination, weights, atol=FIXED_BY_LIMITS):
            return 0.0, 0.0

    def change_at_least(cost: Floats) -> float:
        change = cheapest_change(ties, cost)
        return np.nan if change is None else float(weights @ change)

    return change_at_least(weights), change_at_least(-weights)
