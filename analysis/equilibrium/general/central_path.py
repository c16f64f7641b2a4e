"""The primal-dual interior-point method, which finds the shares and the budgets' shadow prices.

Each condition of equilibrium pairs a primal variable with a dual one. Neither may be below 0, and
one of the two must be 0:

    primal                              dual
    an entry's share                    its reduced cost: the minutes that it costs over the best
    a wallet's shadow price             the credit that it has left
    that price's headroom to its cap    the cash that it pays beyond its budget
    a buyer's part of a row on a tariff the minutes a trip that its cycle costs over the best

A market's markup is like a shadow price, with the room under its limit for the credit left.

The method keeps every variable above 0, and asks instead that each pair's product be a small
number, the barrier. The points that meet this form the central path. Newton steps follow it while
the barrier shrinks to 0. What else a point misses by is its residual.

So no formula sets a shadow price. It starts at 1, or at half its cap if that is less. Each step
raises it if the wallet overspends and lowers it if credit is left (see `NewtonSystem.solve`). It
ends where the budget is just spent, or at 0 with credit left, or at its cap with cash paid.

The path needs some credit left in every wallet. One that unavoidable tolls may empty is therefore
allowed a little more than it has, by a grace that shrinks with the barrier.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from agents.tolerances import (
    EARLY_BARRIER,
    FIRST_BARRIER_PART,
    LEAST_BARRIER,
    LEAST_FIRST_BARRIER,
    STEP_DAMPING,
)
from analysis.equilibrium.general.newton import NewtonSystem
from analysis.equilibrium.general.program import Program
from simulation.road import Latencies

_STEPS = 200
_PATIENCE = 25  # The barrier must halve within so many steps.
_HALVINGS = 8  # A step that does not lower the residual is tried at so many lengths.
_TO_BOUNDARY = 0.99  # A step goes no more than this part of the way to where a variable is 0.
_MOST_CLIPPED = 0.8  # A clipped step takes no more than this part of any variable.

# The barrier's weights are the prior's to this power. Each start so has a path of its own, but not
# one so lopsided that its steps are short.
_TEMPERING = 0.25

# The grace starts at so many minutes, and is never more than so many barriers. It has to stay well
# above the barrier, which holds tolls off their floors and would otherwise empty the wallets.
_FIRST_GRACE = 0.3
_GRACE_IN_BARRIERS = 100


class Point(NamedTuple):
    """A point near the central path."""

    share: Floats  # Each entry's part of its commodity.
    reduced_cost: Floats  # Each entry's minutes over the best in its commodity.
    part: Floats  # The part of its row that each buyer on a tariff has.
    regret: Floats  # Its minutes a trip over the best in its row.
    shadow_price: Floats  # What a dollar more at each threshold is worth in cash.
    markup: Floats  # A market's prices, in dollars over their floors.
    flow: Floats  # The cars on each cell.
    trip_minutes: float  # What a usual trip costs, which is the scale of all errors.
    error: float  # The barrier plus the residual, as a part of that.


class _State(NamedTuple):
    """The variables at one step, and all that follows from them."""

    primal: Floats  # Shares, shadow prices and markups, the headroom of those, and parts.
    dual: Floats  # In the same order.
    grace: float  # The minutes' worth, on each trip, that a captive wallet may overspend.
    program: Program  # At these markups.
    barrier: float  # The mean product of a primal and its dual, in minutes.
    flow: Floats
    slope: Floats  # The minutes that one more car adds to each cell.
    cost_residual: Floats  # Each entry's cost less its reduced cost, less its commodity's mean.
    part_residual: Floats  # The same for each buyer on a tariff, less its row's mean.
    excess: Floats  # Each wallet's spending over what it is allowed, and then each limit's.
    residual: float  # The most that any condition misses by, in minutes.
    trip_minutes: float


class _Direction(NamedTuple):
    """A Newton step, and the `length` of it, up to 1, that keeps every variable above 0."""

    primal: Floats
    dual: Floats
    length: float
    grace: float  # The grace at its far end.


def follow_path(program: Program, prior: Floats) -> Iterator[Point]:
    """Yield points ever nearer to an equilibrium, from shares in proportion to the `prior`.

    A market's prices start at the program's, or up to a dollar over their floors if that is more.
    """
    path = _CentralPath(program, prior)
    state = path.start()
    last_halved, waited = np.inf, 0
    for _ in range(_STEPS):
        yield path.point(state)
        if state.barrier < last_halved / 2:
            last_halved, waited = state.barrier, 0
        else:
            waited += 1
        lost_in_rounding = state.barrier < LEAST_BARRIER * state.trip_minutes
        if waited > _PATIENCE or (lost_in_rounding and waited > 2):
            return
        try:
            state = path.step(state)
        except np.linalg.LinAlgError:
            return
        if not np.isfinite(state.residual):
            return


class _CentralPath:
    """The steps along one path, with the scales and the damping that they share."""

    def __init__(self, program: Program, prior: Floats) -> None:
        self.program, self.damping = program, STEP_DAMPING
        self.least_damping = STEP_DAMPING / 1000
        self.cap, self.budget = program.cap, program.budget
        if program.prices:
            self.cap = np.concatenate([program.cap, program.prices.limits.most_markup])

        # These are the places of the variables. `prices` are the shadow prices and the markups.
        entries = program.size
        first_markup, first_headroom = entries + program.thresholds, entries + len(self.cap)
        self.shares = slice(entries)
        self.shadow_prices = slice(entries, first_markup)
        self.markups = slice(first_markup, first_headroom)
        self.prices = slice(entries, first_headroom)
        self.headrooms = slice(first_headroom, first_headroom + len(self.cap))
        self.parts = slice(self.headrooms.stop, None)

        # Each price's conditions are in dollars, and are weighed by its payers' usual VoT.
        ones = np.ones(entries)
        of_wallets = program.wallet_sum(program.minutes_per_dollar) / program.wallet_sum(ones)
        trips = program.wallet_sum(program.repeats / program.commodity_sum(ones))[program.owner]
        of_wallets = of_wallets[program.owner]
        of_market = np.full(len(program.markup), np.median(program.minutes_per_dollar))
        self.minutes_per_dollar = np.concatenate([of_wallets, of_market])
        self.dollars_per_grace = program.captive * trips / of_wallets

        # On the path, each primal times its dual is the barrier times the pair's weight.
        of_prices = 1 / self.minutes_per_dollar
        self.first_share, weight = prior / program.commodity_sum(prior), prior**_TEMPERING
        of_shares, of_parts = weight / program.commodity_sum(weight), _first_parts(program, prior)
        self.weights = np.concatenate([of_shares, of_prices, of_prices, of_parts])
        self.markup_scale = _markup_scale(program)
        self.weights[self.markups] *= self.markup_scale

    def start(self) -> _State:
        """The prior's shares and the first shadow prices, with duals that are well above 0."""
        share, part = self.first_share, self.weights[self.parts]
        wallets = self.program.thresholds
        first_prices = np.minimum(self.cap / 2, 1)
        shadow_price = first_prices[:wallets]
        markup = np.maximum(first_prices[wallets:] * self.markup_scale, self.program.markup)

        program = self.program.at(markup)
        flow = (program.cars * program.of_rows(share, part)) @ program.uses
        cost = program.fixed_minutes + program.uses @ program.latencies.minutes(flow)
        cost += program.credit_cost(program.net(shadow_price))
        reduced_cost = cost - program.commodity_min(cost)
        mean_regret = float(share @ reduced_cost) / len(program.row)
        barrier = max(mean_regret, FIRST_BARRIER_PART * float(cost.min()), LEAST_FIRST_BARRIER)

        prices = np.concatenate([shadow_price, markup])
        primal = np.concatenate([share, prices, self.cap - prices, part])
        dual = np.empty_like(primal)
        dual[self.shares] = reduced_cost + barrier
        rest = slice(program.size, None)
        dual[rest] = 2 * barrier * self.weights[rest] / primal[rest]
        if program.stretches:
            cycle = _cycle_cost(program, share * (cost - reduced_cost), shadow_price)
            dual[self.parts] = cycle - program.stretches.row_min(cycle) + barrier
        return self._state(primal, dual, _FIRST_GRACE)

    def point(self, state: _State) -> Point:
        return Point(
            share=state.primal[self.shares],
            reduced_cost=state.dual[self.shares],
            part=state.primal[self.parts],
            regret=state.dual[self.parts],
            shadow_price=state.primal[self.shadow_prices],
            markup=state.program.markup,
            flow=state.flow,
            trip_minutes=state.trip_minutes,
            error=(state.barrier + state.residual) / state.trip_minutes,
        )

    def step(self, state: _State) -> _State:
        """Move all the variables, the shadow prices among them, toward a lower barrier."""
        direction = self._direction(state)
        # What the damping holds back is no fault of the step. Where that is most of the residual,
        # alternatives nearly tie, and need less damping if they are to part.
        moves = np.abs(direction.primal)
        furthest = max(moves[self.shares].max(), moves[self.parts].max(initial=0))
        held = self.damping * furthest * state.trip_minutes
        if held > 0.3 * state.residual > 0.1 * state.barrier:
            self.damping = max(self.damping / 30, self.least_damping)
        return self._line_search(state, direction, LEAST_BARRIER * state.trip_minutes + 2 * held)

    def _direction(self, state: _State) -> _Direction:
        """Mehrotra's predictor and corrector: see how far a step for a barrier of 0 would get,
        and choose the next barrier by that.
        """
        primal, dual, program = state.primal, state.dual, state.program
        ratio = dual / primal
        allowed, part_in_cash = self._allowance(program, state.grace)
        system = NewtonSystem(
            program,
            share=primal[self.shares],
            part=primal[self.parts],
            shadow_price=primal[self.shadow_prices],
            mobility=1 / (ratio[self.shares] + self.damping * state.trip_minutes),
            part_mobility=1 / (ratio[self.parts] + self.damping * state.trip_minutes),
            stiffness=ratio[self.prices] + ratio[self.headrooms],
            slope=state.slope,
            exposure=primal[self.shares] - _on_cheapest(program, part_in_cash),
        )

        def toward(products: Floats, grace: float) -> _Direction:
            """The step to where each pair has this product, and no residual is left."""
            wanted_dual = products / primal
            advantage = wanted_dual[self.shares] - dual[self.shares] - state.cost_residual
            excess = state.excess.copy()
            excess[: program.thresholds] += allowed - self._allowance(program, grace)[0]
            excess = excess + wanted_dual[self.prices] - wanted_dual[self.headrooms]
            of_parts = wanted_dual[self.parts] - dual[self.parts] - state.part_residual
            share_change, price_change, part_change = system.solve(advantage, excess, of_parts)
            primal_change = np.concatenate([share_change, price_change, -price_change, part_change])
            dual_change = wanted_dual - dual - ratio * primal_change
            fall = max(_TO_BOUNDARY, -(primal_change / primal).min(), -(dual_change / dual).min())
            return _Direction(primal_change, dual_change, _TO_BOUNDARY / fall, grace)

        predictor = toward(np.zeros_like(primal), 0)
        length = predictor.length
        reached = self._barrier(primal + length * predictor.primal, dual + length * predictor.dual)
        centering = min(max((reached / state.barrier) ** 2, 0.003), 0.4)
        barrier = max(
            state.barrier * centering,
            min(state.barrier, 0.01 * state.residual),  # It may not run far ahead of the residual.
            0.1 * LEAST_BARRIER * state.trip_minutes,
        )
        second_order = length * predictor.primal * predictor.dual
        grace = min(state.grace, _GRACE_IN_BARRIERS * barrier)
        return toward(barrier * self.weights - second_order, grace)

    def _line_search(self, state: _State, direction: _Direction, negligible: float) -> _State:
        """Go as far in a direction as lowers the residual, or keeps it `negligible`."""
        primal, dual, length = state.primal, state.dual, direction.length

        def moved(primal_change: Floats, dual_change: Floats, part: float) -> _State:
            grace = state.grace + part * (direction.grace - state.grace)
            primal_change = self._with_flows_in_line(primal, primal_change)
            return self._state(primal + primal_change, dual + dual_change, grace)

        def is_good(trial: _State, length: float) -> bool:
            enough = max(state.residual * (1 - length / 4), 10 * trial.barrier, negligible)
            return bool(trial.residual <= enough)

        # Early on, a few variables near 0 would hold all the others back. So a longer step is tried
        # first, in which only those few are clipped.
        is_early = state.barrier > EARLY_BARRIER * state.trip_minutes
        if is_early and not self.program.markup.any():
            for longer in (1, 0.5):
                if length < min(longer, 0.8):
                    primal_change, dual_change = self._clipped(state, direction, longer)
                    trial = moved(primal_change, dual_change, longer)
                    if is_good(trial, length) and trial.barrier < state.barrier:
                        return trial

        # Travel times are not linear in flow, so a full step may overshoot.
        for _ in range(_HALVINGS):
            trial = moved(length * direction.primal, length * direction.dual, length)
            if is_good(trial, length):
                return trial
            length /= 2
        if self.damping < STEP_DAMPING:  # With so little damping, rounding has spoilt the step.
            self.damping = self.least_damping = min(30 * self.damping, STEP_DAMPING)
        return trial

    def _with_flows_in_line(self, primal: Floats, change: Floats) -> Floats:
        """The change, with shares adjusted so that flows move just as Newton's method expects.

        A flow is a buyer's part times its share, so where both move, their product moves by a
        little more. Among tied equilibria both keep moving, and that error would never die away.
        """
        if not (stretches := self.program.stretches):
            return change
        growth = change[self.parts] / primal[self.parts]
        factor = stretches.of_buyer(np.where(abs(growth) < 0.5, 1 / (1 + growth), 1), 1)
        change, most_lost = change.copy(), (1 + _TO_BOUNDARY) / 2 * primal[self.shares]
        change[self.shares] = np.maximum(factor * change[self.shares], -most_lost)
        return change

    def _clipped(
        self, state: _State, direction: _Direction, length: float
    ) -> tuple[Floats, Floats]:
        """The primal and dual changes of a step, each cut short where it would come near 0."""
        primal_change = np.maximum(length * direction.primal, -_MOST_CLIPPED * state.primal)
        most_rise = _MOST_CLIPPED * state.primal[self.headrooms]
        primal_change[self.prices] = np.minimum(primal_change[self.prices], most_rise)
        primal_change[self.headrooms] = -primal_change[self.prices]
        return primal_change, np.maximum(length * direction.dual, -_MOST_CLIPPED * state.dual)

    def _state(self, primal: Floats, dual: Floats, grace: float) -> _State:
        """Work out the flows and residuals. The shares and reduced costs are tidied in place."""
        program, barrier = self.program.at(primal[self.markups]), self._barrier(primal, dual)
        share, reduced_cost = primal[self.shares], dual[self.shares]
        shadow_price = primal[self.shadow_prices]
        share /= program.commodity_sum(share)
        if program.stretches:
            primal[self.parts] /= program.stretches.row_sum(primal[self.parts])
        share_of_row = program.of_rows(share, primal[self.parts])
        flow = (program.cars * share_of_row) @ program.uses
        minutes, slope = _smoothed(program.latencies, flow, barrier)

        # An entry's cost less its reduced cost should be the same throughout its commodity.
        borne = program.fixed_minutes + program.uses @ minutes
        cost_residual = borne + program.credit_cost(program.net(shadow_price)) - reduced_cost
        part_residual = self._part_residual(program, share * cost_residual, primal, dual, barrier)
        cost_residual -= program.commodity_sum(share * cost_residual)
        # An entry that is far from the best can take its residual into its reduced cost.
        is_far = (np.abs(cost_residual) < 0.1 * reduced_cost) & (reduced_cost > 100 * barrier)
        absorbed = cost_residual * is_far
        reduced_cost += absorbed
        cost_residual -= absorbed

        # A wallet's spending, plus the credit left, less the cash paid, should be its budget.
        # A miss there matters only as far as credit is worth anything.
        excess = program.spent(share) - self._allowance(program, grace)[0]
        worth = np.minimum(shadow_price, 1)
        if program.prices:
            excess = np.concatenate([excess, program.prices.limits.excess(share_of_row)])
            worth = np.concatenate([worth, np.ones(len(program.markup))])
            # A markup may be huge on the way, and so is left out of a usual trip's minutes.
            borne = borne - program.fixed_minutes + program.prices.floor_minutes
        budget_residual = excess + dual[self.prices] - dual[self.headrooms]
        residuals = [
            cost_residual,
            part_residual,
            budget_residual * self.minutes_per_dollar * worth,
        ]

        return _State(
            primal=primal,
            dual=dual,
            grace=grace,
            program=program,
            barrier=barrier,
            flow=flow,
            slope=slope,
            cost_residual=cost_residual,
            part_residual=part_residual,
            excess=excess,
            residual=float(np.abs(np.concatenate(residuals)).max()),
            trip_minutes=float(np.minimum.reduceat(borne, program.starts).mean()) or 1.0,
        )

    def _part_residual(
        self, program: Program, least_cost: Floats, primal: Floats, dual: Floats, barrier: float
    ) -> Floats:
        """A buyer's cost less its regret should be the same throughout its row."""
        part, regret = primal[self.parts], dual[self.parts]
        if not program.stretches:
            return part
        residual = _cycle_cost(program, least_cost, primal[self.shadow_prices]) - regret
        residual -= program.stretches.row_sum(part * residual)
        absorbed = residual * ((np.abs(residual) < 0.1 * regret) & (regret > 100 * barrier))
        regret += absorbed
        return np.asarray(residual - absorbed)

    def _barrier(self, primal: Floats, dual: Floats) -> float:
        return float((primal / self.weights) @ dual) / len(primal)

    def _allowance(self, program: Program, grace: float) -> tuple[Floats, Floats]:
        """What each wallet may spend over its cheapest entries, and the part of a further dollar
        on those that is paid in cash. The bend where credit runs out is rounded off by the grace.
        """
        if not program.prices:  # Only a market makes a wallet captive.
            return self.budget, 0 * self.budget
        width = grace * self.dollars_per_grace
        root = np.hypot(program.spare, width)
        rounding = np.divide(width**2, root + abs(program.spare), out=0 * root, where=root > 0) / 2
        budget = program.budget + rounding
        part_in_cash = program.captive - program.captive * budget / np.where(root > 0, root, 1)
        return budget + width, part_in_cash


def _first_parts(program: Program, prior: Floats) -> Floats:
    """Each buyer's first part of its row, in proportion to the mean prior of its entries."""
    if not (stretches := program.stretches):
        return np.zeros(0)
    mean = (stretches.members @ prior) / (stretches.members @ np.ones(program.size))
    return np.asarray(mean / stretches.row_sum(mean))


def _cycle_cost(program: Program, least_cost: Floats, shadow_price: Floats) -> Floats:
    """What a cycle costs each buyer on a tariff, in minutes a trip.

    `least_cost` sums over each commodity to the cost of its best entry. That counts every dollar of
    toll at the shadow prices, so the dollars up to each threshold are given back.
    """
    assert program.stretches
    fee = program.stretches.fee * program.stretches.minutes_per_dollar
    return fee + program.stretches.cost(least_cost, shadow_price * program.budget)


def _markup_scale(program: Program) -> float:
    """The part of its usual height at which the barrier holds a market's tolls off their floors.

    Those with no credit shun the least toll. At the usual height they would keep off a link until
    the path had all but ended, and its steps were too short to bring them back. A height that they
    would not feel at all leaves the tolls too little room to move, so this is between the two.
    """
    prices = program.prices
    if not prices:
        return 1.0
    is_billed = prices.limits.bills @ np.ones(len(program.markup)) > 0
    heaviest = (prices.cash_minutes / program.minutes_per_dollar)[is_billed].max(initial=1)
    return float(heaviest**-0.6)


def _on_cheapest(program: Program, by_wallet: Floats) -> Floats:
    """A value for each wallet, shared among the cheapest entries of each of its commodities."""
    if not program.captive.any():
        return np.zeros(program.size)
    cheapest = (program.credit == program.commodity_min(program.credit)).astype(float)
    return np.asarray(program.of_wallet(by_wallet) * cheapest / program.commodity_sum(cheapest))


def _smoothed(latencies: Latencies, flow: Floats, barrier: float) -> tuple[Floats, Floats]:
    """Minutes and their slopes, with each bend rounded off by about the barrier's minutes."""
    bends = (latencies.threshold > 0) & (latencies.rise > 0)
    if not (barrier and bends.any()):
        return latencies.minutes(flow), latencies.slope(flow)
    width = barrier * latencies.scale / np.where(bends, latencies.rise, 1)
    width = np.minimum(width, latencies.threshold)
    # (over + root) / 2 is a smooth form of max(over, 0), and `steepness` is its derivative.
    over = flow - latencies.threshold
    root = np.hypot(over, 0.1 * width)
    flow = np.where(bends, latencies.threshold + (over + root) / 2, flow)
    steepness = np.divide(over + root, 2 * root, out=np.ones_like(root), where=bends)
    return latencies.minutes(flow), latencies.slope(flow) * steepness
