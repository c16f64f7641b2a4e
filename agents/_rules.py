"""Learning rules: what travelers believe about the road, and when they act on it."""

from dataclasses import dataclass
from typing import ClassVar

from agents._arrays import Floats


@dataclass(frozen=True, eq=False)
class Experience:
    """What the travelers who follow a rule know as they start a cycle."""

    cycle: int  # the one about to start, from 1


class Rule:
    """A learning rule. As it stands, everyone answers the last cycle.

    A rule keeps no state: the model holds the beliefs.
    """

    name: ClassVar[str] = "custom"
    reports_mean: ClassVar[bool] = False  # True where only the mean of cycles can settle

    def believe(self, belief: Floats, seen: Floats, cycle: int) -> Floats:
        """The (day, link) flows to expect, once the flows `seen` have been driven in `cycle`."""
        return seen

    def chance(self, experience: Experience) -> float | Floats:
        """The probability of revising one's plan: one for all, or one for each traveler."""
        return 1.0


@dataclass(frozen=True)
class Inertial(Rule):
    """In cycle k each traveler answers the last cycle with chance 1/k.

    The method of successive averages (Sheffi 1985), carried out by individuals.
    """

    name: ClassVar[str] = "inertial"

    def chance(self, experience: Experience) -> float:
        return 1 / experience.cycle


@dataclass(frozen=True)
class Fictitious(Rule):
    """Everyone answers the mean of past cycles (Brown 1951). Only that mean settles."""

    name: ClassVar[str] = "fictitious"
    reports_mean: ClassVar[bool] = True

    def believe(self, belief: Floats, seen: Floats, cycle: int) -> Floats:
        return belief + (seen - belief) / cycle


RULES: dict[str, type[Rule]] = {rule.name: rule for rule in (Inertial, Fictitious)}
