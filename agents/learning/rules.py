"""Learning rules: what travelers believe about the road, and when they act on it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from agents.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Experience:
    """What the travelers who follow a rule know as a cycle starts. Arrays have one value each."""

    cycle: int  # the one about to start, counted from 1 at the run's start and at each shock
    eligible: Bools
    _costs: Callable[[], tuple[Floats, Floats]] = field(repr=False)
    # Each one's number, from 0, for a rule that remembers something of each traveler.
    agents: Ints = field(default_factory=lambda: np.zeros(0, dtype=int), repr=False)

    @property
    def cost(self) -> Floats:
        """The dollars that one's present plan would cost, on the road as one believes it."""
        return self._own_and_best[0]

    @property
    def regret(self) -> Floats:
        """The part of that cost that a best response would save."""
        own, best = self._own_and_best
        return np.divide(own - best, own, out=np.zeros_like(own), where=own > best * (1 + 1e-12))

    @cached_property
    def _own_and_best(self) -> tuple[Floats, Floats]:
        return self._costs()


class Rule:
    """A learning rule. As it stands, everyone answers the last cycle.

    The model holds the beliefs. A rule may remember more in attributes of its own, which
    checkpoints save; give each run a new one.
    """

    name: ClassVar[str] = "custom"
    reports_mean: ClassVar[bool] = False  # True where only the mean of cycles can settle

    def believe(self, belief: Floats, seen: Floats, cycle: int) -> Floats:
        """The (day, link) flows to expect, once the flows `seen` have been driven in `cycle`."""
        return seen

    def chance(self, experience: Experience) -> float | Floats:
        """The probability of revising one's plan: one for all, or one for each traveler."""
        return 1.0

    def misjudge(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Errors in the minutes that a trip is thought to take."""
        return np.zeros(shape)


@dataclass(frozen=True)
class BestResponse(Rule):
    """Everyone answers the last cycle (Cournot 1838)."""

    name: ClassVar[str] = "best-response"


@dataclass(frozen=True)
class Inertial(Rule):
    """In cycle k each traveler answers the last cycle with chance 1/k.

    The method of successive averages (Sheffi 1985), carried out by individuals.
    """

    name: ClassVar[str] = "inertial"

    def chance(self, experience: Experience) -> float:
        return 1 / experience.cycle


# Chosen on other corridors than those of benchmarks/seeds.py.
_WARM_UP, _URGE, _IDLE, _EAGER = 50, 25, 0.25, 0.04
_COOLS = 900


@dataclass(frozen=True)
class Responsive(Rule):
    """As `Inertial` for 50 cycles. Then the more one stands to gain, the sooner one revises.

    The chance in cycle k is 25 x the root of one's regret, or `idle` if that is more, over k; and
    at most 4%. The badly placed soon leave, and those at the margin hardly stir the flows.
    After 900 cycles `idle` is at most 1/4, so that the stir dies down.
    """

    name: ClassVar[str] = "responsive"
    idle: float = _IDLE

    def chance(self, experience: Experience) -> float | Floats:
        if experience.cycle <= _WARM_UP:
            return 1 / experience.cycle
        idle = self.idle if experience.cycle <= _COOLS else min(self.idle, _IDLE)
        urge = np.maximum(_URGE * np.sqrt(experience.regret), idle)
        return np.asarray(np.minimum(urge / experience.cycle, _EAGER))


def greatest_chance(rule: Rule, cycle: int) -> float:
    """A bound on the rule's chance, so that most travelers need not work out their regret."""
    return _EAGER if type(rule).chance is Responsive.chance and cycle > _WARM_UP else 1.0


@dataclass(frozen=True)
class Fictitious(Rule):
    """Everyone answers the mean of past cycles (Brown 1951). Only that mean settles."""

    name: ClassVar[str] = "fictitious"
    reports_mean: ClassVar[bool] = True

    def believe(self, belief: Floats, seen: Floats, cycle: int) -> Floats:
        return belief + (seen - belief) / cycle


@dataclass(frozen=True)
class Smoothing(Rule):
    """Everyone answers a belief that moves `gain` of the way to each cycle (Horowitz 1984)."""

    name: ClassVar[str] = "smoothing"
    gain: float = field(default=0.1, metadata={"most": 1})

    def believe(self, belief: Floats, seen: Floats, cycle: int) -> Floats:
        return belief + (seen - belief) * (self.gain if cycle > 1 else 1)


@dataclass(frozen=True)
class Logit(Inertial):
    """Inertial travelers who misjudge trips by Gumbel errors of `scale` minutes.

    That is the logit model over routes, and flows approach its stochastic equilibrium
    (Daganzo and Sheffi 1977), not the exact one.
    """

    name: ClassVar[str] = "logit"
    scale: float = 0.5

    def misjudge(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return self.scale * (np.euler_gamma - rng.gumbel(size=shape))


@dataclass(frozen=True)
class Regret(Rule):
    """The chance of answering the last cycle is `gain` times one's regret (Smith 1984)."""

    name: ClassVar[str] = "regret"
    gain: float = 1.0

    def chance(self, experience: Experience) -> Floats:
        return self.gain * experience.regret


@dataclass(frozen=True)
class Cautious(Rule):
    """As `Inertial`, but those with little to gain hold back, and the chance stays above `floor`.

    Cash payers near the margin have tiny regrets, so theirs counts by its square root.
    """

    name: ClassVar[str] = "cautious"
    floor: float = field(default=0.04, metadata={"most": 1})

    def chance(self, experience: Experience) -> Floats:
        urge = 3 * experience.regret ** np.where(experience.eligible, 1, 0.5)
        return np.asarray(np.minimum(urge, max(1 / experience.cycle, self.floor)))


@dataclass(frozen=True)
class Experiential(Inertial):
    """Inertial travelers who know only the routes that they have driven, as they last found them.

    With chance `exploration` / k one tries a route from the map, hoping to find it nearly empty,
    and then decides whether to keep it.
    """

    name: ClassVar[str] = "experience"
    exploration: float = 2.0

    def believe(self, belief: Floats, seen: Floats, cycle: int) -> Floats:
        return belief  # all that they share is the map


RULES: dict[str, type[Rule]] = {
    rule.name: rule
    for rule in (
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
