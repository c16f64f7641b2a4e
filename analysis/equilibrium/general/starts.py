"""From several starts to equilibria, finding a network's routes on the way."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from agents.tolerances import CLEARS, ROUNDING
from analysis.equilibrium.general.path import Point, follow_path
from analysis.equilibrium.general.prices import check_met
from analysis.equilibrium.general.program import Program, formulate
from simulation.alternatives import AlternativeSearch, GeneralPath
from simulation.flows import Flows, certify, relative_gap
from simulation.road import TooManyRoutes, all_routes
from simulation.spec import Scenario

_EXACT = 1e-12
_ROUNDS = 100
_SMALL, _ROUTES = 200, 31  # links, and routes of a trip, up to which all routes are listed
_SPARE_STARTS = 5  # random ones, for when the usual have all failed
_SAME = 1e-4  # of a link's minutes, within which two equilibria are one
_NOWHERE = Point(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0), 1, np.inf, np.zeros(0))


@dataclass(frozen=True, eq=False)
class Solution:
    """Where a path ended. It is `whole` if no route was left out."""

    flows: Flows
    program: Program
    point: Point
    share: Floats
    whole: bool

    def with_shares(self, share: Floats) -> "Solution":
        return replace(self, share=share, flows=self.program.flows(share))


def solutions(scenario: Scenario, gap: float, watch: Callable[[float], bool]) -> list[Solution]:
    """Those that meet the gap and differ in travel times, or else the nearest that was reached.

    The first is from an even start. Where no convex program stands behind the conditions, others
    start with few cars, with many, and at random. `watch` is told how far each step is from an
    equilibrium, and ends the search by returning true.
    """
    finder, rng = _Finder(scenario, gap, watch), np.random.default_rng(0)
    first, reached = finder.settle(_evenly, [])
    if reached > gap and not finder.stopped and (emptied := first.program.emptied):
        # The path is simpler once it is known whom the unavoidable tolls leave with no credit.
        other, nearer = _Finder(scenario, gap, watch, emptied).settle(_evenly, [])
        first, reached = (other, nearer) if nearer < reached else (first, reached)
    if reached > gap and first.program.prices:  # a path that starts low may not get up to a cap
        finder.dear = True
        other, nearer = finder.settle(_evenly, [])
        check_met(other.flows)
        first, reached = (other, nearer) if nearer < reached else (first, reached)
    check_met(first.flows)
    found, nearest = [first] * (reached <= gap), (reached, first)

    def at_random(program: Program) -> Floats:
        return rng.lognormal(0, 2, len(program.k))

    mixed, varying = _not_convex(first.program)
    priors: list[Callable[[Program], Floats]] = [at_random] * (mixed or varying)
    priors += [functools.partial(_by_load, factor) for factor in (1e-3, 1e3) if mixed]
    for place, prior in enumerate([*priors, *[at_random] * _SPARE_STARTS]):
        if finder.stopped or (found and place >= len(priors)):
            break
        if place >= len(priors):  # the spare starts take turns with low and high prices
            finder.dear = not finder.dear
        solution, reached = finder.settle(prior, found)
        if reached <= gap and not any(_is_alike(solution.flows, s.flows, gap) for s in found):
            found.append(solution)
        nearest = min(nearest, (reached, solution), key=lambda pair: pair[0])
    return found or [nearest[1]]


def _evenly(program: Program) -> Floats:
    return np.ones(len(program.k))


def _by_load(factor: float, program: Program) -> Floats:
    return np.asarray(factor ** (program.load / program.load.max()))


def _not_convex(program: Program) -> tuple[bool, bool]:
    """Whether anyone can choose their load on the road; and whether any wallet's VoT varies,
    or the prices that it pays.
    """
    p, on_road = program, program.load > 0
    mixed = on_road & (p.load != p.least(np.where(on_road, p.load, np.inf)))
    typical = np.zeros(len(p.budget) + 1)
    typical[p.owner] = p.dollar
    varies = (p.dollar != typical[p.owner]) | bool(p.prices)
    return bool(mixed.any()), bool((varies & (p.owner < len(p.budget))).any())


def _is_alike(one: Flows, other: Flows, gap: float) -> bool:
    return _same(one.minutes, other.minutes, gap) and _same(100 + one.toll, 100 + other.toll, gap)


def _same(minutes: Floats, others: Floats, gap: float) -> bool:
    return np.allclose(minutes, others, rtol=max(_SAME, 10 * gap**0.5), atol=0)


class _Finder:
    def __init__(
        self,
        scenario: Scenario,
        gap: float,
        watch: Callable[[float], bool],
        emptied: Sequence[int] = (),
    ) -> None:
        arrays = scenario.arrays
        assert isinstance(arrays.path, GeneralPath)
        self.scenario, self.gap, self.emptied = scenario, gap, emptied
        self.watch, self.stopped = watch, False
        self.dear = False  # whether a market's prices start halfway to their caps
        listed = _list_all(scenario)
        self.search, self.whole = listed or arrays.path.search(), listed is not None
        if not self.whole:
            toll = arrays.toll_factors if arrays.market else scenario.link_tolls
            self.search.options(arrays.latencies.minutes(0 * toll), toll)
        self.program = formulate(scenario, self.search.table, emptied)

    def settle(
        self, prior: Callable[[Program], Floats], known: Sequence[Solution]
    ) -> tuple[Solution, float]:
        """Where a start leads, and its gap. A path that nears a `known` solution is left there."""
        exact = min(self.gap, _EXACT)
        aim = exact if self.whole or known else 1e-4
        for _ in range(_ROUNDS):
            program, best = self.program, _NOWHERE
            if self.dear and program.prices:
                program = program.at(program.prices.room / 2)
            for point in follow_path(program, prior(program)) if len(program.k) else ():
                best = point if point.error < best.error else best
                self.stopped = self.watch(point.error)
                if point.error <= aim or self.stopped:
                    break
                for other in known if point.error < 1e-6 and not program.prices else ():
                    minutes = other.flows.minutes[program.first_day].ravel()[program.cells]
                    if _same(program.latencies.minutes(point.flow), minutes, 0):
                        return other, np.inf
            priced = program.at(_on_bounds(program, best))
            share = _cleaned(priced, best)
            priced, best = _lowest(priced, best, share)
            solution = Solution(flows := priced.flows(share), priced, best, share, self.whole)
            # With every route listed and no price to clear, the path's error bounds the gap.
            if self.whole and best.error <= exact and not program.prices:
                return solution, best.error
            reached = abs(relative_gap(flows, self.search.options(flows.minutes, flows.toll)))
            if program.prices and not (proof := certify(flows)).holds(self.gap):
                # A gap below 0 comes of an overdraft, which is the better measure of the miss.
                off = proof.clearing_error * (proof.clearing_error > CLEARS)
                reached = max(proof.relative_gap, proof.overdraft, off, 2 * self.gap)
            grown = len(self.search.table) > len(program.table)
            done = reached <= self.gap and aim == exact
            if done or self.stopped or not (grown or aim > exact):
                break
            aim = max(min(aim, 1e-3 * reached), exact) if grown and reached > self.gap else exact
            if grown:
                program = formulate(self.scenario, self.search.table, self.emptied)
            self.program = program
        return solution, reached


def _list_all(scenario: Scenario) -> AlternativeSearch | None:
    """A search that already knows every route, or None if they are too many."""
    path, layout = scenario.arrays.path, scenario.arrays.layout
    assert isinstance(path, GeneralPath)
    if layout.lanes:
        return path.search()
    if len(scenario.road.links) > _SMALL:
        return None
    try:
        return path.search_from(all_routes(layout, _ROUTES))
    except TooManyRoutes:
        return None


def _on_bounds(program: Program, point: Point) -> Floats:
    """A market's prices, without what the barrier alone keeps them off a floor or a cap."""
    if not (prices := program.prices) or not len(point.share):
        return program.above
    excess, above = point.share @ prices.fills - prices.limit, point.above
    above = np.where(above < np.minimum(-excess, 1e-6), 0, above)
    return np.asarray(np.where(prices.room - above < np.minimum(excess, 1e-6), prices.room, above))


def _lowest(program: Program, point: Point, share: Floats) -> tuple[Program, Point]:
    """Where a range of prices would clear the market, and no credit pays them, its lowest."""
    p, prices, used = program, program.prices, share > 0
    if not prices or point.error > 1e-9:
        return program, point
    above, behind, bills = p.above.copy(), point.behind, sparse.csc_array(prices.bills)
    held = (p.owner < len(p.budget)) * prices.on_credit
    for place in np.flatnonzero((above > 0) & (held @ bills == 0)):
        weighs = bills[:, [place]].toarray()[:, 0] * prices.in_cash
        more = weighs - p.least(np.where(used, weighs, np.inf))
        fall = (behind[more > 0] / more[more > 0]).min(initial=above[place])
        over = share @ prices.fills[:, [place]] > prices.limit[place] + 1e-9
        if fall > 1e-6 and not over.any():
            above[place], behind = above[place] - fall, behind - fall * more
    return p.at(above), point._replace(behind=behind)


def _cleaned(program: Program, point: Point) -> Floats:
    """Shares without what the barrier alone keeps up, and within every budget that binds."""
    p, share = program, point.share
    if not len(share):
        return share
    share = share * ((share * point.minutes > point.behind) | (share > 1e-7))
    share /= p.summed(share)
    spent = p.by_wallet(p.spends * share)
    over = (spent > p.budget + 0.1 * ROUNDING * p.captive) & (p.cap > 1)
    # At its cap, a wallet's holders are rationed by a toll next to 0, and no equilibrium is near.
    # They keep their places, and the certificate tells of the overdraft.
    over &= ~(p.captive & (point.shadow > p.cap / 2))
    kept = np.append(np.divide(p.budget, spent, out=np.ones_like(spent), where=over), 1)[p.owner]
    free = np.where(p.price > 0, 0, point.share)
    total = p.summed(free)  # which is 0 where every way has a toll that floats
    return np.asarray(
        kept * share + (1 - kept) * np.divide(free, total, share.copy(), where=total > 0)
    )
