"""The built-in rules that answer by best response, and the table of all the built-in rules.

If everyone answers the last cycle, they all crowd into whichever lane was faster, and flows swing
for ever. The rules that converge damp this, by averaging beliefs or by having ever fewer revise.

Cycles are numbered k = 1, 2, ... Shapes use T days, L links and n travelers.
"""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from agents.arrays import Floats
from agents.learning.accelerated import Accelerated
from agents.learning.experience import Experience
from agents.learning.rule import Rule


@dataclass(frozen=True)
class BestResponse(Rule):
    """Everyone answers the last cycle (Cournot 1838). As a rule, flows then swing for ever."""

    name: ClassVar[str] = "best-response"


@dataclass(frozen=True)
class Fictitious(Rule):
    """Everyone answers the mean of past cycles (Brown 1951). Only that mean settles.

    Examples
    --------
    >>> import numpy as np
    >>> Fictitious().believe(belief=np.array([[300.0]]), seen=np.array([[700.0]]), cycle=4)
    array([[400.]])
    """

    name: ClassVar[str] = "fictitious"
    reports_mean: ClassVar[bool] = True

    def believe(self, belief: Floats, seen: Floats, cycle: int) -> Floats:
        """Expect the mean of all cycles so far, which is belief + (seen - belief) / k.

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
        return belief + (seen - belief) / cycle


@dataclass(frozen=True)
class Inertial(Rule):
    """In cycle k each traveler answers the last cycle with chance 1/k.

    This is the method of successive averages (Sheffi 1985), carried out by individuals.
    """

    name: ClassVar[str] = "inertial"

    def chance(self, experience: Experience) -> float:
        """Give the probability of revising one's plan, which is 1/k.

        Parameters
        ----------
        experience : Experience
            What the n travelers who follow the rule know as cycle k starts.

        Returns
        -------
        float
            The probability, which is the same for all.
        """
        return 1 / experience.cycle


# The constants of `Responsive`. They were chosen on other corridors than those on which
# benchmarks/seeds.py tests the rule.
_WARM_UP_CYCLES = 50
_REGRET_WEIGHT = 25
_USUAL_IDLE = 0.25
_GREATEST_CHANCE = 0.04
_CALM_AFTER_CYCLE = 900


@dataclass(frozen=True)
class Responsive(Rule):
    """As `Inertial` for 50 cycles. Then the more one stands to gain, the sooner one revises.

    Travelers who are badly placed soon move, and those at the margin hardly stir the flows. This is
    the default rule wherever `Accelerated` does not serve. After cycle 50,

        chance = min(max(25 x sqrt(regret), idle) / k, 0.04)

    Parameters
    ----------
    idle : float
        k times the chance that a traveler with no regret revises all the same. After cycle 900 it
        counts as 0.25 at most, so that the stir which they make dies down.
    """

    name: ClassVar[str] = "responsive"
    idle: float = _USUAL_IDLE

    def chance(self, experience: Experience) -> float | Floats:
        """Give the probability of revising one's plan, which grows with the root of one's regret.

        Parameters
        ----------
        experience : Experience
            What the n travelers who follow the rule know as cycle k starts.

        Returns
        -------
        float or (n,) float
            One probability for all, or one for each traveler.
        """
        if experience.cycle <= _WARM_UP_CYCLES:
            return 1 / experience.cycle
        idle = self.idle
        if experience.cycle > _CALM_AFTER_CYCLE:
            idle = min(idle, _USUAL_IDLE)
        urge = np.maximum(_REGRET_WEIGHT * np.sqrt(experience.regret), idle)
        return np.asarray(np.minimum(urge / experience.cycle, _GREATEST_CHANCE))


def greatest_chance(rule: Rule, cycle: int) -> float:
    """A bound on the rule's chance. Travelers who draw above it need not work out their regret."""
    is_responsive = type(rule).chance is Responsive.chance  # A subclass may have its own chance.
    return _GREATEST_CHANCE if is_responsive and cycle > _WARM_UP_CYCLES else 1.0


@dataclass(frozen=True)
class Smoothing(Rule):
    """Everyone answers a belief that moves a part of the way to each cycle (Horowitz 1984).

    Parameters
    ----------
    gain : float
        That part, up to 1. The smaller it is, the longer past cycles are remembered.
    """

    name: ClassVar[str] = "smoothing"
    gain: float = field(default=0.1, metadata={"most": 1})

    def believe(self, belief: Floats, seen: Floats, cycle: int) -> Floats:
        """Expect belief + gain x (seen - belief). The first cycle is believed in full.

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
        gain = self.gain if cycle > 1 else 1
        return belief + (seen - belief) * gain


@dataclass(frozen=True)
class Logit(Inertial):
    """Inertial travelers who misjudge trips by Gumbel errors.

    That is the logit model over routes, and flows approach its stochastic equilibrium
    (Daganzo and Sheffi 1977), not the exact one.

    Parameters
    ----------
    scale : float
        The scale of the errors, in minutes.
    """

    name: ClassVar[str] = "logit"
    scale: float = 0.5

    def misjudge(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Draw Gumbel errors with a mean of 0, and with the sign turned, since minutes are a cost.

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
        return self.scale * (np.euler_gamma - rng.gumbel(size=shape))


@dataclass(frozen=True)
class Regret(Rule):
    """The chance of answering the last cycle is in proportion to one's regret (Smith 1984).

    Parameters
    ----------
    gain : float
        The chance for each unit of regret.
    """

    name: ClassVar[str] = "regret"
    gain: float = 1.0

    def chance(self, experience: Experience) -> Floats:
        """Give the probability of revising one's plan, which is gain x regret.

        Parameters
        ----------
        experience : Experience
            What the n travelers who follow the rule know as cycle k starts.

        Returns
        -------
        (n,) float
            Each traveler's probability.
        """
        return self.gain * experience.regret


@dataclass(frozen=True)
class Cautious(Rule):
    """As `Inertial`, but those with little to gain hold back, and those with much keep revising.

        chance = min(3 x regret, max(1/k, floor))

    Cash payers near the margin have tiny regrets, so theirs counts by its square root.

    Parameters
    ----------
    floor : float
        The chance, up to 1, that those with much to gain keep however long the run goes on.
    """

    name: ClassVar[str] = "cautious"
    floor: float = field(default=0.04, metadata={"most": 1})

    def chance(self, experience: Experience) -> Floats:
        """Give the probability of revising one's plan, which grows with regret up to a limit.

        Parameters
        ----------
        experience : Experience
            What the n travelers who follow the rule know as cycle k starts.

        Returns
        -------
        (n,) float
            Each traveler's probability.
        """
        urge = 3 * experience.regret ** np.where(experience.eligible, 1, 0.5)
        limit = max(1 / experience.cycle, self.floor)
        return np.asarray(np.minimum(urge, limit))


@dataclass(frozen=True)
class Experiential(Inertial):
    """Inertial travelers who know only the routes that they have driven, as they last found them.

    Now and then one tries a route from the map, hoping to find it nearly empty, and then decides
    whether to keep it.

    Parameters
    ----------
    exploration : float
        k times the chance of trying such a route in cycle k.
    """

    name: ClassVar[str] = "experience"
    exploration: float = 2.0

    def believe(self, belief: Floats, seen: Floats, cycle: int) -> Floats:
        """Leave the shared belief as it was, since all that these travelers share is the map.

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
        return belief


RULES: dict[str, type[Rule]] = {
    rule.name: rule
    for rule in (
        Accelerated,
        Responsive,
        Inertial,
        Fictitious,
        BestResponse,
        Smoothing,
        Logit,
        Regret,
        Cautious,
        Experiential,
    )
}
"""The built-in rules, by the names that users give."""
