"""The accelerated rule: fictitious play with a softened answer, and means that favour late cycles.

The other rules move whole agents at random, so their error is the size of the last few who moved.
Here everyone moves a little in every cycle, and nothing is random. It is the accelerated method of
Nesterov (2005), with entropy as the measure of distance, carried out by travelers who each use only
their own values and the minutes seen on the road.

Shapes use K alternatives, T days, L links and n travelers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from agents.arrays import Floats
from agents.choice import StretchOffer
from agents.learning.rule import Rule
from agents.tolerances import NO_MOVEMENT

# A swing is told from so many changes in the minutes, each of which is correlated so with the last.
_CHANGES, _UNDOING = 12, -0.25
RESTART = 20
"""The cycles that count as past at a shock. The softest answers are only for an unknown road."""

_SETTLING_IN = 50  # Cycles. The first large steps may swing on any road.


@dataclass(frozen=True)
class Accelerated(Rule):
    """Everyone holds a plan of shares, and moves it a little in each cycle.

    In cycle k, with step = 3 / (k + 2), each traveler

    1. drives plan + step x (last answer - plan);
    2. moves their belief about minutes by step x (minutes seen - belief);
    3. answers that belief by logit, at the scenario's scale + `scale` x step²;
    4. moves their plan by step x (answer - plan).

    Plan and answer both start as the response to the empty road, at `scale`. As the step shrinks,
    the answer hardens into bang per buck. Where minutes rise so steeply with flow that they swing
    from one cycle to the next, travelers double the scale until they no longer do. A shock sets
    k back to 21, where steps are long again but the answer is still sharp.

    Parameters
    ----------
    scale : float
        Minutes. A smaller one settles sooner, unless it swings.

    Examples
    --------
    >>> import scenarios, simulation
    >>> simulation.simulate(scenarios.load("tiny"), rule=Accelerated()).converged
    True
    """

    name: ClassVar[str] = "accelerated"
    scale: float = 80.0


@dataclass(eq=False)
class AcceleratedTravelers:
    """What the followers of the rule carry from one cycle to the next.

    Attributes
    ----------
    softness : float
        The rule's `scale`, doubled for each time that they have seen the road swing.
    minutes : (T, L) float
        Their belief about each link.
    toll : (T, L) float
        The tolls that they answer. After a change that is no shock, these move towards the posted
        ones as `minutes` do. A hard answer to a new toll at the old minutes would turn everyone who
        was indifferent, and the flows would overshoot for as long as that belief took to catch up.
    plan : (K, T, n) float
        Where a tariff has several stretches, it has K shares for each.
    lately : (cycles, T, L) float
        The minutes seen in the last few cycles, since the scale last changed.
    """

    softness: float
    minutes: Floats
    toll: Floats
    plan: Floats
    lately: Floats

    def shares_to_drive(
        self,
        offer_at: Callable[[Floats, Floats], StretchOffer],
        posted: Floats,
        logit_scale: float,
        cycle: int,
    ) -> Floats:
        """Finish steps 3 and 4 of the last cycle, and take step 1 of this one.

        The answer waits until now so that it can be held to this cycle's wallets and `posted`
        tolls. `offer_at` gives their alternatives at any minutes and tolls of the links.
        """
        offer, last_step = offer_at(self.minutes, self.toll), _step(max(cycle - 1, 1))
        answer = offer.response(logit_scale + self.softness * last_step**2)
        if not np.array_equal(self.toll, posted):
            offer = offer_at(self.minutes, posted)
            answer = offer.affordable(answer)
        # Answers are within the budget, and so are their mixtures, until the tolls change.
        self.plan = offer.affordable(self.plan + last_step * (answer - self.plan))
        return self.plan + _step(cycle) * (answer - self.plan)

    def learn(self, minutes: Floats, posted: Floats, cycle: int, jitter: float = 0) -> None:
        """Take step 2, given the (T, L) minutes seen in this cycle and the tolls posted.

        Minutes may move by `jitter` from cycle to cycle without that counting as a swing.
        """
        self.minutes = self.minutes + _step(cycle) * (minutes - self.minutes)
        self.toll = self.toll + _step(cycle) * (posted - self.toll)
        if cycle <= _SETTLING_IN:
            self.excuse_swings()
        self.lately = np.concatenate([self.lately[-_CHANGES:], minutes[None]])
        if len(self.lately) > _CHANGES and _swings(self.lately, jitter):
            self.softness, self.lately = 2 * self.softness, self.lately[:0]

    def excuse_swings(self) -> None:
        """Forget the last few cycles, because something besides these travelers moves the minutes.

        A softer answer does nothing to calm such swings, so the scale would double without end.
        """
        self.lately = self.lately[:0]


def _swings(minutes: Floats, jitter: float) -> bool:
    """Whether the changes in these cycles' minutes tend to undo one another, and do not fade."""
    changes = np.diff(minutes, axis=0).reshape(len(minutes) - 1, -1)
    earlier, later = (np.linalg.norm(half) for half in np.split(changes, 2))
    correlation = np.vdot(changes[1:], changes[:-1]) / (earlier**2 + later**2 or 1)
    is_large = np.abs(changes[_CHANGES // 2 :]).max() >= jitter
    return bool(is_large and correlation < _UNDOING and later > earlier / 2 + NO_MOVEMENT)


def _step(cycle: int) -> float:
    return 3 / (cycle + 2)
