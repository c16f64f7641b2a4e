"""From several starts to equilibria, finding a network's routes as it goes.

Where a convex program stands behind the conditions, one start finds the only travel times there
are. Otherwise there may be several equilibria, or a path may fail, so other starts are tried too.

A small network has all its routes listed at once. On a larger one, each round solves over the
routes that are known and then adds the best responses to the result (column generation).
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from agents.tolerances import CLEARS, FIRST_ROUND_ERROR, NEARLY_SETTLED, PATH_END, SAME_EQUILIBRIUM
from analysis.equilibrium.general.central_path import Point, follow_path
from analysis.equilibrium.general.formulation import formulate
from analysis.equilibrium.general.prices import check_met
from analysis.equilibrium.general.program import Program
from analysis.equilibrium.general.solution import Solution
from simulation.alternatives import AlternativeSearch, GeneralPath
from simulation.flows import Flows, certify, relative_gap
from simulation.road import TooManyRoutes, all_routes, all_routes_of
from simulation.spec import Scenario

_ROUNDS = 100
_ROUND_GAIN = 1000  # Each round aims at an error so many times smaller than the last one's gap.
_FEW_LINKS = 200  # All routes are listed on a road of up to so many links,
_FEW_ROUTES = 31  # if no trip has more than so many.
_SPARE_STARTS = 5  # So many more random starts are tried if all the usual ones fail.
_LOAD_BIAS = 1000  # A start with few cars, or many, favours its modes by this factor.
_TOLL_SCALE = 100  # Tolls are compared as parts of so many dollars, since they may be 0.

_EMPTY = np.zeros(0)
_NO_POINT = Point(_EMPTY, _EMPTY, _EMPTY, _EMPTY, _EMPTY, _EMPTY, _EMPTY, 1, error=np.inf)

_Prior = Callable[[Program], Floats]
"""Gives each entry of a program a weight, to which its first share is in proportion."""


class _Attempt(NamedTuple):
    """Where one start led, and the gap that it reached."""

    solution: Solution
    gap: float


def solutions(
    scenario: Scenario, gap: float, watch: Callable[[float], bool], others: bool = True
) -> list[Solution]:
    """Those that meet the gap and differ in travel times or tolls, or else the nearest reached.

    The first is from an even start. `watch` is told how far each step is from an equilibrium, and
    ends the search by returning true. Without `others`, it ends at the first that meets the gap.
    """
    finder = _Finder(scenario, gap, watch)
    nearest = _from_even_shares(finder)
    found = [nearest.solution] if nearest.gap <= gap else []
    rng = np.random.default_rng(0)

    def at_random(program: Program) -> Floats:
        return rng.lognormal(0, 2, program.size)

    usual = _other_starts(nearest.solution.program, at_random)
    for place, prior in enumerate(usual + [at_random] * _SPARE_STARTS):
        is_spare = place >= len(usual)
        if finder.stopped or (found and (is_spare or not others)):
            break
        if is_spare:  # The spare starts take turns with low and high prices.
            finder.prices_start_high = not finder.prices_start_high
        attempt = finder.settle(prior, found)
        flows = attempt.solution.flows
        if attempt.gap <= gap and not any(_are_one(flows, known.flows, gap) for known in found):
            found.append(attempt.solution)
        nearest = _nearer(nearest, attempt)
    return found or [nearest.solution]


def _from_even_shares(finder: "_Finder") -> _Attempt:
    """The first attempt, with two remedies for a path that a market's prices lead astray."""
    best = finder.settle(_evenly)
    if best.gap > finder.gap and not finder.stopped and best.solution.program.emptied:
        # The path is simpler once it is known whom the unavoidable tolls leave with no credit.
        simpler = _Finder(finder.scenario, finder.gap, finder.watch, best.solution.program.emptied)
        best = _nearer(best, simpler.settle(_evenly))
    if best.gap > finder.gap and best.solution.program.prices:
        # A path on which prices start low may not get up to their caps.
        finder.prices_start_high = True
        from_above = finder.settle(_evenly)
        check_met(from_above.solution.flows)
        best = _nearer(best, from_above)
    check_met(best.solution.flows)
    return best


def _nearer(first: _Attempt, second: _Attempt) -> _Attempt:
    return second if second.gap < first.gap else first


def _other_starts(program: Program, at_random: _Prior) -> list[_Prior]:
    """The further starts that are called for where no convex program stands behind this one."""
    on_road = program.load > 0
    lightest = program.commodity_min(np.where(on_road, program.load, np.inf))
    if (on_road & (program.load != lightest)).any():  # Someone can choose their load on the road.
        return [partial(_by_load, factor, at_random) for factor in (1 / _LOAD_BIAS, _LOAD_BIAS)]

    # A wallet or a tariff ties a row's days together.
    row, travelers = program.row[program.commodity], program.scenario.arrays.travelers
    is_tied = (program.wallet < program.wallets) | travelers.has_tariff[row]
    on_one_day = np.zeros(len(travelers))
    on_one_day[row] = program.minutes_per_dollar
    vot_varies = is_tied & (program.minutes_per_dollar != on_one_day[row])
    if vot_varies.any() or (program.prices and is_tied.any()):
        return [at_random]
    return []


def _evenly(program: Program) -> Floats:
    return np.ones(program.size)


def _by_load(factor: float, at_random: _Prior, program: Program) -> Floats:
    """Random shares that lean far toward few cars, or toward many."""
    return np.asarray(at_random(program) * factor ** (program.load / program.load.max()))


def _are_one(one: Flows, other: Flows, gap: float) -> bool:
    """Whether two solutions differ by no more than their gap would explain."""
    if not _are_close(one.minutes, other.minutes, gap):
        return False
    return _are_close(_TOLL_SCALE + one.toll, _TOLL_SCALE + other.toll, gap)


def _are_close(values: Floats, others: Floats, gap: float) -> bool:
    return np.allclose(values, others, rtol=max(SAME_EQUILIBRIUM, 10 * gap**0.5), atol=0)


class _Finder:
    """Follows paths for one scenario, and keeps the routes that are found from one to the next."""

    def __init__(
        self,
        scenario: Scenario,
        gap: float,
        watch: Callable[[float], bool],
        emptied: Sequence[int] = (),
    ) -> None:
        self.scenario, self.gap, self.watch, self.emptied = scenario, gap, watch, emptied
        self.stopped = False
        self.prices_start_high = False  # A market's prices then start halfway to their caps.
        self.search, self.whole = _first_routes(scenario)
        self.program = formulate(scenario, self.search.table, emptied)

    def settle(self, prior: _Prior, known: Sequence[Solution] = ()) -> _Attempt:
        """Solve from one start, adding routes until none is missing.

        A path that nears a `known` solution is left there, and counts as having an infinite gap.
        """
        final_aim = min(self.gap, PATH_END)
        aim = final_aim if self.whole or known else FIRST_ROUND_ERROR
        for _ in range(_ROUNDS):
            program = self.program
            if self.prices_start_high and program.prices:
                program = program.at(program.prices.limits.most_markup / 2)
            end = self._follow(program, prior, aim, known)
            if isinstance(end, Solution):
                return _Attempt(end, np.inf)
            solution = Solution.at(program, end, self.whole)
            # With every route listed and no price to clear, the path's error bounds the gap.
            if self.whole and end.error <= final_aim and not (program.prices or program.stretches):
                return _Attempt(solution, end.error)

            reached = self._measure(solution)
            has_new_routes = len(self.search.table) > len(program.table)
            if self.stopped or (aim == final_aim and (reached <= self.gap or not has_new_routes)):
                break
            if has_new_routes and reached > self.gap:
                aim = max(min(aim, 1 / _ROUND_GAIN * reached), final_aim)
            else:
                aim = final_aim
            if has_new_routes:
                program = formulate(self.scenario, self.search.table, self.emptied)
            self.program = program
        return _Attempt(solution, reached)

    def _follow(
        self, program: Program, prior: _Prior, aim: float, known: Sequence[Solution]
    ) -> Point | Solution:
        """The best point on a path up to an error of `aim`, or the known solution that it nears."""
        best = _NO_POINT
        if not program.size:
            return best
        for point in follow_path(program, prior(program)):
            if point.error < best.error:
                best = point
            self.stopped = self.watch(point.error)
            if point.error <= aim or self.stopped:
                break
            if point.error < NEARLY_SETTLED and not program.prices:
                for other in known:
                    minutes = other.flows.weighed_minutes[program.first_day].ravel()[program.cells]
                    if _are_close(program.latencies.minutes(point.flow), minutes, 0):
                        return other
        return best

    def _measure(self, solution: Solution) -> float:
        """A solution's gap over all routes. The search keeps any better routes that it finds."""
        flows = solution.flows
        gap = abs(relative_gap(flows, self.search.options(flows.weighed_minutes, flows.toll)))
        if not solution.program.prices:
            return gap
        certificate = certify(flows)
        if certificate.holds(self.gap):
            return gap
        # A gap below 0 comes of an overdraft, which is the better measure of the miss.
        uncleared = certificate.clearing_error if certificate.clearing_error > CLEARS else 0.0
        return max(certificate.relative_gap, certificate.overdraft, uncleared, 2 * self.gap)


def _first_routes(scenario: Scenario) -> tuple[AlternativeSearch, bool]:
    """A search that knows some routes for every trip, and whether those are all there are."""
    arrays, path = scenario.arrays, scenario.arrays.path
    assert isinstance(path, GeneralPath)
    if arrays.layout.lanes:  # A search of two lanes knows both from the start.
        return path.search(), True
    if path.choice.lists_all:
        return path.search_from(all_routes_of(arrays.layout)), True
    if len(scenario.road.links) <= _FEW_LINKS:
        try:
            return path.search_from(all_routes(arrays.layout, _FEW_ROUTES)), True
        except TooManyRoutes:
            pass
    search = path.search()
    toll = arrays.toll_factors if arrays.market else scenario.link_tolls
    search.options(arrays.latencies.minutes(0 * toll), toll)  # These are best on an empty road.
    return search, False
