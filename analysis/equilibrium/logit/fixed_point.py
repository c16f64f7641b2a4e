"""Finding the loads that bring about themselves, by Newton's method.

Where the paper's program exists, this fixed point is the minimum of that program plus an entropy
term (Fisk 1980). Newton's method needs no program, so it also serves carpools and varying values
of time.

At a small scale the response is nearly a step, and Newton's method can lose its way. It then starts
at a larger scale, and comes down by stages.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats
from agents.tolerances import LOADS_FOUND, LOADS_NEAR, LOADS_STALLED, LOGIT_CLEARS, SAME_LOGIT_FLOWS
from analysis.equilibrium.general import check_met
from analysis.equilibrium.logit.loading import Answer, Loading
from analysis.equilibrium.logit.pricing import Pricing
from simulation.flows import Flows
from simulation.spec import Scenario

_NEWTON_STEPS, _HALVINGS = 40, 12
_KRYLOV_STEPS = 400
_PRICE_ROUNDS = 40

# At most so many scales are tried, and each stage divides the scale by a ratio within these bounds.
_STAGES = 100
_LEAST_RATIO, _FIRST_RATIO, _LARGEST_RATIO = 1.02, 4.0, 10.0
_LEAST_EASY_SCALE = 1 / 16  # Minutes. A scale below this is not worth stopping at on the way up.
_FURTHEST_UP = 1e4  # Times the scale that is wanted.

Watch = Callable[[float], bool]


@dataclass(frozen=True, eq=False)
class _Point:
    """The `loads` that are believed, the `answer` to them, and how far apart those two are."""

    loads: Floats
    answer: Answer
    miss: float


class _Newton:
    """Seeks the fixed point of one scenario, under prices that follow its `pricing`, if any."""

    def __init__(self, loading: Loading, watch: Watch) -> None:
        self.loading, self.watch, self.stopped = loading, watch, False
        self.scenario = scenario = loading.scenario
        self.pricing = Pricing.first(scenario)
        self.shape = scenario.link_tolls.shape

        # Misses are parts of all the people, or of all the credits that they could use.
        people = float(loading.travelers.count.sum()) or 1.0
        self.unit = np.full(scenario.link_tolls.size, people)
        if scenario.policy.tradable:
            self.unit = np.append(self.unit, people * (scenario.link_tolls.sum() or 1))

    def equilibrium(self, start: Floats | None) -> Flows:
        """The flows at the fixed point that these loads lead to, or as near as was reached."""
        point = self._by_stages(self._spread() if start is None else start)
        if self.pricing is None:
            return self.loading.flows(point.answer, None)
        for _ in range(_PRICE_ROUNDS):
            clears = self.pricing.unmet(point.loads) <= LOGIT_CLEARS
            if clears or point.miss > LOADS_STALLED or self.stopped:
                break
            self.pricing, loads = self.pricing.next_round(point.loads)
            point = self._by_stages(loads)
        return self.loading.flows(point.answer, self.pricing.prices(point.loads))

    def _spread(self) -> Floats:
        """The loads of travelers who hardly tell one alternative from another."""
        empty = self.scenario.arrays.latencies.minutes(np.zeros(self.shape))
        toll = self.pricing.toll(self.pricing.last) if self.pricing else self.scenario.link_tolls
        scale = max(self.scenario.choice.logit_scale, float(empty.max()))
        return self.loading.answer(empty, toll, scale).loads

    def _by_stages(self, loads: Floats) -> _Point:
        """Solve at the scenario's scale, by way of larger ones if that fails."""
        wanted = self.scenario.choice.logit_scale
        best = self._at(loads, wanted)
        scale, solved_at, ratio = wanted, None, _FIRST_RATIO
        for _ in range(_STAGES):
            point = self._solve(loads, scale, LOADS_FOUND if scale == wanted else LOADS_NEAR)
            if scale == wanted and point.miss < best.miss:
                best = point
            if best.miss <= LOADS_STALLED or self.stopped:
                break

            if point.miss <= LOADS_NEAR and scale > wanted:  # Go on down, by a longer stage.
                loads, solved_at, ratio = point.loads, scale, min(ratio**1.5, _LARGEST_RATIO)
            elif solved_at is None:  # No scale has been solved yet, so go further up.
                scale = _FIRST_RATIO * max(scale, _LEAST_EASY_SCALE)
                if scale > _FURTHEST_UP * max(wanted, 1):
                    break
                continue
            else:  # That stage was too long, so try one of half the length.
                ratio = min(ratio, solved_at / scale) ** 0.5
                if ratio < _LEAST_RATIO:
                    break
            scale = max(solved_at / ratio, wanted)
        return best

    def _solve(self, loads: Floats, scale: float, aim: float) -> _Point:
        """Newton's method, with each step halved until it brings belief and answer closer."""
        here = self._at(loads, scale)
        for _ in range(_NEWTON_STEPS):
            self.stopped = self.watch(here.miss)
            if here.miss <= aim or self.stopped:
                break
            step = self._step(here)
            for halving in range(_HALVINGS if here.miss > LOADS_STALLED else 1):
                length = 0.5**halving
                there = self._at(here.loads + length * step, scale)
                if there.miss < here.miss * (1 - length / 10):
                    break
            else:
                break
            here = there
        return here

    def _at(self, loads: Floats, scale: float) -> _Point:
        minutes = self.scenario.arrays.latencies.minutes(self._cars(loads))
        toll = self.scenario.link_tolls
        if self.pricing:
            toll = self.pricing.toll(self.pricing.prices(loads))
        answer = self.loading.answer(minutes, toll, scale)
        return _Point(loads, answer, float(np.linalg.norm((answer.loads - loads) / self.unit)))

    def _step(self, here: _Point) -> Floats:
        """The change in belief after which, to first order, the answer would equal it."""
        from scipy.sparse.linalg import LinearOperator, gmres

        slope = self.scenario.arrays.latencies.slope(self._cars(here.loads))
        derivative, pricing = self.loading.derivative(here.answer), self.pricing

        def closes(scaled: Floats) -> Floats:
            change = scaled * self.unit
            dearer = pricing.toll_change(here.loads, change) if pricing else None
            answered = derivative(slope * self._cars(change), dearer)
            return np.asarray((change - answered) / self.unit)

        size = len(self.unit)
        operator = LinearOperator((size, size), closes, dtype=float)
        wanted, restart = (here.answer.loads - here.loads) / self.unit, min(size, _KRYLOV_STEPS)
        accuracy = min(LOADS_NEAR, here.miss)
        step, _ = gmres(
            operator, wanted, rtol=accuracy, atol=LOADS_FOUND / 10, restart=restart, maxiter=2
        )
        return np.asarray(step * self.unit)

    def _cars(self, loads: Floats) -> Floats:
        return loads[: self.scenario.link_tolls.size].reshape(self.shape)


def logit_equilibria(scenario: Scenario, watch: Watch) -> list[Flows]:
    """The flows that different starts lead to. The first is the one to report.

    Only where people can choose their load on the road, as by sharing a car, can there be more than
    one equilibrium. The search then starts again from an empty road and from a full one.
    """
    loading = Loading(scenario)
    newton = _Newton(loading, watch)
    found = [newton.equilibrium(None)]
    check_met(found[0])
    modes = loading.travelers.modes
    if len(np.unique(modes.load[modes.on_road])) > 1 and not newton.stopped:
        people = loading.travelers.count.sum() or 1
        for loads in (0 * newton.unit, 1.5 * np.resize(found[0].flow.ravel(), len(newton.unit))):
            other = _Newton(loading, watch).equilibrium(loads)
            if all(np.abs(other.flow - f.flow).max() > SAME_LOGIT_FLOWS * people for f in found):
                found.append(other)
    return found
