"""What a learning rule is: the base class, and the questions that the model asks of it.

The paper shows that an equilibrium exists, but not how travelers would find it. Here they try,
cycle after cycle. Those who revise their plan answer the flows that they believe, and the others
keep the plan that they had. So a rule answers four questions, and each has a plain default:

- `believe`: what flows are expected, after the cycles seen so far?
- `chance`: how likely is each traveler to revise their plan?
- `respond`: what plan do they then take, if not the best response?
- `misjudge`: what errors do they make in reckoning a trip's minutes?

Cycles are numbered k = 1, 2, ... Shapes use K alternatives, T days, L links and n travelers.
"""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from agents.arrays import Floats
from agents.learning.experience import Experience


class Rule:
    """A learning rule, to be subclassed. As it stands, everyone answers the last cycle.

    The model holds the beliefs. A rule may remember more in attributes of its own, which
    checkpoints save; give each run a new one.

    Attributes
    ----------
    name : str
        What the rule is called in results.
    reports_mean : bool
        Whether a run reports the mean of its cycles, because single cycles never settle.

    Examples
    --------
    >>> import scenarios, simulation
    >>> class Slow(Rule):
    ...     def chance(self, experience):
    ...         return 0.5 / experience.cycle
    >>> simulation.simulate(scenarios.load("tiny"), rule=Slow(), max_cycles=5).cycles
    5
    """

    name: ClassVar[str] = "custom"
    reports_mean: ClassVar[bool] = False

    def believe(self, belief: Floats, seen: Floats, cycle: int) -> Floats:
        """Say what flows to expect next. Unless overridden, they are those just seen.

        Parameters
        ----------
        belief : (T, L) float
            The vehicles that were expected on each day and link. At first there are none.
        seen : (T, L) float
            The vehicles that drove there in the cycle just ended.
        cycle : int
            That cycle's number k, from 1.

        Returns
        -------
        (T, L) float
            The vehicles to expect in the next cycle.
        """
        return seen

    def chance(self, experience: Experience) -> float | Floats:
        """Give the probability of revising one's plan. Unless overridden, it is 1.

        Parameters
        ----------
        experience : Experience
            What the n travelers who follow the rule know as cycle k starts.

        Returns
        -------
        float or (n,) float
            One probability for all, or one for each traveler.
        """
        return 1.0

    def respond(self, experience: Experience) -> ArrayLike:
        """Give the shares to drive in this cycle. Unless overridden, they are the best response.

        A rule that overrides this is shown every alternative, so all routes must be few enough to
        list. It answers for all its travelers, and those who revise by `chance` take the answer.

        Parameters
        ----------
        experience : Experience
            What the n travelers who follow the rule know as cycle k starts.

        Returns
        -------
        (K, T, n) array_like
            The part of each day's trip that takes each alternative. The parts of a trip are at
            least 0, and add up to 1 over its open alternatives. Days without a trip are passed
            over, and a plan that would overdraw a wallet is cut back.
        """
        return experience.best_response(experience.minutes, experience.logit_scale)

    def misjudge(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Draw errors in the minutes that trips are thought to take. Unless overridden, they are 0.

        Parameters
        ----------
        rng : numpy.random.Generator
            The model's own. Draw from no other, so that the same seed gives the same run.
        shape : tuple of int
            That of the errors wanted.

        Returns
        -------
        float array
            Minutes of that shape, to be added to the believed ones.
        """
        return np.zeros(shape)


def overrides(rule: Rule, method: str) -> bool:
    """Whether a rule has its own version of this method of `Rule`."""
    return getattr(type(rule), method) is not getattr(Rule, method)
