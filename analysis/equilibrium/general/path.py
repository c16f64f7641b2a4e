"""Following the equilibrium conditions, with each "either or" loosened by a barrier `mu`.

Each amount has a partner, and one of the two must end at 0: an entry's share and what it costs over
the best; a shadow price and the credit left; that price's room under its cap and the cash paid.
A market's price is like a shadow price, with the spare room under its limit for the credit left.

The path needs some credit left in every wallet. One that unavoidable tolls may empty is therefore
allowed a little more than it has, by a grace that shrinks with the barrier.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from analysis.equilibrium.general.newton import stepper
from analysis.equilibrium.general.program import Program
from simulation.road import Latencies

_STEPS = 200
_MOST = 0.8  # of an amount, that a bold step takes
_PATIENCE = 25  # steps in which the error must halve
# As parts of a trip's minutes: a barrier that is lost in rounding, and a drag on each step, without
# which shares would wander among equilibria that are all as good.
_FLOOR, _DRAG = 1e-14, 2e-9
# The grace starts at so many minutes, and is never more than so many barriers. It has to stay well
# above the barrier, which holds tolls off their floors and would otherwise empty the wallets.
_FIRST_GRACE, _GRACE = 0.3, 100


class Point(NamedTuple):
    share: Floats
    behind: Floats  # each entry's minutes over its commodity's best
    shadow: Floats
    flow: Floats  # of each cell
    minutes: float  # of a usual trip
    error: float  # the barrier and what the conditions miss by, as a part of those
    above: Floats  # a market's prices, over their floors


class _State(NamedTuple):
    amounts: Floats  # shares, shadow prices, and those prices' room
    partners: Floats
    mu: float
    wrong: Floats  # each entry's cost less its partner, but for its commodity's mean
    excess: Floats  # each wallet's spending over its budget, and then a market's
    flow: Floats
    slope: Floats
    minutes: float
    miss: float
    program: Program  # at its prices
    grace: float  # the minutes' worth, on each trip, that a captive wallet may overspend


def follow_path(program: Program, prior: Floats) -> Iterator[Point]:
    """Yield points ever nearer to an equilibrium, from shares in proportion to the `prior`.

    A market's prices start at the program's, or up to a dollar over their floors if that is more.
    """
    path = _Path(program, prior)
    here, mark, waited = path.start(), np.inf, 0
    for _ in range(_STEPS):
        error = (here.mu + here.miss) / here.minutes
        share, behind = here.amounts[path.shares], here.partners[path.shares]
        shadow, above = here.amounts[path.shadows], here.program.above
        yield Point(share, behind, shadow, here.flow, here.minutes, error, above)
        mark, waited = (here.mu, 0) if here.mu < mark / 2 else (mark, waited + 1)
        if waited > _PATIENCE or (here.mu < _FLOOR * here.minutes and waited > 2):
            return
        try:
            here = path.step(here)
        except np.linalg.LinAlgError:
            return
        if not np.isfinite(here.miss):
            return


class _Path:
    def __init__(self, program: Program, prior: Floats) -> None:
        p, entries, wallets = program, len(program.k), len(program.budget)
        self.program, self.shares = p, slice(entries)
        self.cap = np.concatenate([p.cap, p.prices.room]) if p.prices else p.cap
        end = entries + len(self.cap)
        self.prices, self.rooms = slice(entries, end), slice(end, None)
        self.shadows, self.market = slice(entries, entries + wallets), slice(entries + wallets, end)
        self.drag = _DRAG
        own = p.by_wallet(p.dollar) / p.by_wallet(np.ones(entries))
        self.dollar = np.concatenate([own, np.full(len(p.above), np.median(p.dollar))])
        days = p.by_wallet(p.repeats / p.summed(np.ones(entries)))
        self.lent = p.captive * days / own  # dollars, for each minute of grace
        # On the path, each amount times its partner is mu times its weight.
        self.weights = np.concatenate([prior / p.summed(prior), 1 / self.dollar, 1 / self.dollar])
        self.toll_scale = _toll_scale(p)
        self.weights[self.market] *= self.toll_scale

    def start(self) -> _State:
        share, shadow = self.weights[self.shares], np.minimum(self.cap / 2, 1)
        wallets = len(self.program.budget)
        shadow[wallets:] = np.maximum(shadow[wallets:] * self.toll_scale, self.program.above)
        p = self.program.at(shadow[wallets:])
        cost = p.fixed + p.uses @ p.latencies.minutes((p.cars * share) @ p.uses)
        cost += _credit(p, shadow[:wallets])
        behind = cost - p.least(cost)
        mu = max(float(share @ behind) / len(p.row), 1e-3 * float(cost.min()), 1e-6)
        prices = np.concatenate([shadow, self.cap - shadow])
        partners = np.concatenate([behind + mu, 2 * mu * self.weights[len(share) :] / prices])
        return self._state(np.concatenate([share, prices]), partners, _FIRST_GRACE)

    def step(self, here: _State) -> _State:
        amounts, partners, mu = here.amounts, here.partners, here.mu
        ratio = partners / amounts
        give = 1 / (ratio[self.shares] + self.drag * here.minutes)
        stiffness, p = ratio[self.prices] + ratio[self.rooms], here.program
        allowed, in_cash = self._allowed(p, here.grace)
        charged = amounts[self.shares] - _cheapest(p, in_cash)
        solve = stepper(p, charged, amounts[self.shadows], give, stiffness, here.slope)

        def toward(products: Floats, grace: float) -> tuple[Floats, Floats, float]:
            aim, excess = products / amounts, here.excess.copy()
            excess[: len(allowed)] += allowed - self._allowed(p, grace)[0]
            pull = aim[self.shares] - partners[self.shares] - here.wrong
            more, dearer = solve(pull, excess + aim[self.prices] - aim[self.rooms])
            move = np.concatenate([more, dearer, -dearer])
            other = aim - partners - ratio * move
            return move, other, 0.99 / max(0.99, -(move / amounts).min(), -(other / partners).min())

        # Mehrotra's rule: see how far a step for mu = 0 would get, and aim by that.
        move, other, length = toward(np.zeros_like(amounts), 0)
        reached = self._barrier(amounts + length * move, partners + length * other)
        target = max(mu * min(max((reached / mu) ** 2, 0.003), 0.4), min(mu, 0.01 * here.miss))
        target = max(target, 0.1 * _FLOOR * here.minutes)
        grace = min(here.grace, _GRACE * target)
        move, other, length = toward(target * self.weights - length * move * other, grace)
        # What the drag holds back is no fault of the step. Where that is all that is left, ways
        # nearly tie, and need less of it to part.
        held = self.drag * np.abs(move[self.shares]).max() * here.minutes
        least = _FLOOR * here.minutes + 2 * held
        if held > 0.3 * here.miss > 0.1 * mu:
            self.drag = max(self.drag / 30, _DRAG / 1000)

        def eased(length: float) -> float:
            return here.grace + length * (grace - here.grace)

        def is_good(there: _State) -> bool:
            return bool(there.miss <= max(here.miss * (1 - length / 4), 10 * there.mu, least))

        # A few amounts near 0 would hold all back, so first go past them, and stop those alone.
        early = mu > 1e-6 * here.minutes and not self.program.above.any()
        for bold in [b for b in (1, 0.5) if length < min(b, 0.8) and early]:
            kept = np.maximum(bold * move, -_MOST * amounts)
            kept[self.prices] = np.minimum(kept[self.prices], _MOST * amounts[self.rooms])
            kept[self.rooms] = -kept[self.prices]
            bounded = np.maximum(bold * other, -_MOST * partners)
            there = self._state(amounts + kept, partners + bounded, eased(bold))
            if is_good(there) and there.mu < mu:
                return there
        for _halving in range(8):  # the road is not straight
            there = self._state(amounts + length * move, partners + length * other, eased(length))
            if is_good(there):
                break
            length /= 2
        return there

    def _allowed(self, p: Program, grace: float) -> tuple[Floats, Floats]:
        """What each wallet may spend over its cheapest ways; and of a further dollar on those
        ways, the part that is paid in cash. The bend where credit runs out is rounded off.
        """
        width = grace * self.lent
        root = np.hypot(p.spare, width)
        rounding = np.divide(width**2, root + abs(p.spare), out=0 * root, where=root > 0) / 2
        allowed = p.budget + rounding
        return allowed + width, p.captive - p.captive * allowed / np.where(root > 0, root, 1)

    def _barrier(self, amounts: Floats, partners: Floats) -> float:
        return float((amounts / self.weights) @ partners) / len(amounts)

    def _state(self, amounts: Floats, partners: Floats, grace: float) -> _State:
        p, mu = self.program.at(amounts[self.market]), self._barrier(amounts, partners)
        share, shadow, behind = amounts[self.shares], amounts[self.shadows], partners[self.shares]
        share /= p.summed(share)
        flow = (p.cars * share) @ p.uses
        minutes, slope = _rounded(p.latencies, flow, mu)
        borne = p.fixed + p.uses @ minutes
        wrong = borne + _credit(p, shadow) - behind
        wrong -= p.summed(share * wrong)
        # A way that is far behind the best can take up its own error.
        taken = wrong * (np.abs(wrong) < 0.1 * behind) * (behind > 100 * mu)
        behind += taken
        wrong -= taken
        excess = p.by_wallet(p.spends * share) - self._allowed(p, grace)[0]
        matters = np.minimum(shadow, 1)
        if p.prices:
            excess = np.concatenate([excess, share @ p.prices.fills - p.prices.limit])
            matters = np.concatenate([matters, np.ones(len(p.above))])
            borne = borne - p.fixed + p.prices.fixed
        unmet = excess + partners[self.prices] - partners[self.rooms]
        miss = float(np.abs(np.concatenate([wrong, unmet * self.dollar * matters])).max())
        usual = float(np.minimum.reduceat(borne, p.starts).mean()) or 1.0
        return _State(amounts, partners, mu, wrong, excess, flow, slope, usual, miss, p, grace)


def _toll_scale(program: Program) -> float:
    """The part of its usual height at which the barrier holds a market's tolls off their floors.

    Those with no credit shun the least toll. At the usual height they would keep off a link until
    the path had all but ended, and its steps were too short to bring them back. A height that they
    would not feel at all leaves the tolls too little room to move, so this is between the two.
    """
    if not (prices := program.prices):
        return 1.0
    billed = prices.bills @ np.ones(len(program.above)) > 0
    return float((prices.in_cash / program.dollar)[billed].max(initial=1) ** -0.6)


def _cheapest(program: Program, by_wallet: Floats) -> Floats:
    """A wallet's value, shared among the cheapest entries of each of its commodities."""
    if not program.captive.any():
        return np.zeros(len(program.k))
    cheapest = (program.price == program.least(program.price)) * 1.0
    return np.asarray(np.append(by_wallet, 0)[program.owner] * cheapest / program.summed(cheapest))


def _credit(program: Program, shadow: Floats) -> Floats:
    return np.asarray(np.append(shadow, 0)[program.owner] * program.deters)


def _rounded(latencies: Latencies, flow: Floats, mu: float) -> tuple[Floats, Floats]:
    """Minutes and their slopes, with each bend rounded off by about `mu` minutes."""
    bent = (latencies.threshold > 0) & (latencies.rise > 0)
    if not (mu and bent.any()):
        return latencies.minutes(flow), latencies.slope(flow)
    width = np.minimum(
        mu * latencies.scale / np.where(bent, latencies.rise, 1), latencies.threshold
    )
    over = flow - latencies.threshold
    root = np.hypot(over, 0.1 * width)
    flow = np.where(bent, latencies.threshold + (over + root) / 2, flow)
    part = np.divide(over + root, 2 * root, out=np.ones_like(root), where=bent)
    return latencies.minutes(flow), latencies.slope(flow) * part
