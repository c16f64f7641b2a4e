"""This module searches for the logit scale and lane constant that give a share and an elasticity.

The constant is the express lane's `extra_minutes` less the general lane's. At any one scale, the
express share falls as the constant rises, so the share settles the constant. That leaves one
unknown, the scale. The elasticity need not move one way with it, so scales are scanned from small
to large before any root is sought.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from agents.tolerances import (
    ELASTICITY_FITS,
    ELASTICITY_SOUGHT,
    FITTED_DIGITS,
    LEAST_SHARE,
    ODDS_FIT,
)
from analysis.equilibrium import solve
from analysis.measures import metrics
from simulation.spec import Scenario

TOLL_STEP = 0.01  # An elasticity is measured between tolls that are this much lower and higher.

# These scales are in minutes. The sharp ones solve slowly, and so are tried only if need be.
SCALES = tuple(2.0**power for power in range(-1, 11))
SHARP_SCALES = (1 / 8, 1 / 32)

# A constant of a whole day and 20 scales has moved everyone who can be moved.
_DAY, _SCALES_TO_MOVE_ALL = 1440, 20
_LONGEST_STRIDE = 4  # A step toward a root is at most so many times the last one.
_MOST_STEPS = 40
_CLOSER_LOOKS = 5  # The scales beside the nearest miss are halved so many times.


@dataclass(frozen=True)
class Trial:
    """One `scale`, with the `constant` that came nearest to the wanted share, and its results.

    The `elasticity` is NaN unless that share was reached, and the `share` is NaN if an equilibrium
    was not found.
    """

    scale: float
    constant: float
    share: float
    elasticity: float = math.nan

    @property
    def has_the_share(self) -> bool:
        return not math.isnan(self.elasticity)


class _NoAnswer(Exception):
    """A root finder asked for a value that does not exist."""


def with_choice(scenario: Scenario, scale: float, constant: float) -> Scenario:
    """The corridor with this scale, and with this constant in place of its lanes' own."""
    links = [
        replace(link, extra_minutes=max(0.0, constant if tolled else -constant))
        for link, tolled in zip(scenario.road.links, scenario.road.tolled, strict=True)
    ]
    road, choice = replace(scenario.road, links=tuple(links)), scenario.choice
    return replace(scenario, road=road, choice=replace(choice, logit_scale=scale))


def share_at(scenario: Scenario, factor: float = 1.0) -> float:
    """The express share with every toll times this factor, or NaN if the solve falls short."""
    toll = np.multiply(scenario.policy.toll, factor).tolist()
    exact = solve(scenario.with_policy(toll=toll))
    return metrics(exact.flows).express_share if exact.converged else math.nan


def elasticity_of(scenario: Scenario, share: float) -> float:
    """The percent change in the scenario's express share for one percent more on every toll."""
    change = share_at(scenario, 1 + TOLL_STEP) - share_at(scenario, 1 - TOLL_STEP)
    return change / (2 * TOLL_STEP * share) if share else math.nan


class ChoiceSearch:
    """The search for one corridor's scale and constant. It keeps its `trials`, by their scale."""

    def __init__(
        self,
        scenario: Scenario,
        share: float,
        elasticity: float,
        on_progress: Callable[[int], object] | None,
    ) -> None:
        self.scenario, self.share, self.elasticity = scenario, share, elasticity
        self._on_progress = on_progress
        self.trials: dict[float, Trial] = {}
        # Congestion and unlike values of time blunt the response as so many minutes of scale would.
        self._blunting = 10.0

    def best(self) -> Trial | None:
        """The trial of the smallest scale that was found to give both figures, if there is one."""
        for scale in SCALES:
            too_gentle = self._miss(self._trial(scale)) > 0
            # Drivers react ever less at large scales, so no further root is expected beyond this.
            if too_gentle and self.brackets():
                break
        for scale in SHARP_SCALES:
            if not self.brackets():
                self._trial(scale)
        for _ in range(_CLOSER_LOOKS):
            if not self.brackets():
                self._look_closer(lambda trial: abs(self._miss(trial)))

        for low, high in self.brackets():
            if found := self._between(low, high):
                return found
        near = [trial for trial in self.trials.values() if self._fits(trial)]
        return min(near, key=lambda trial: abs(self._miss(trial)), default=None)

    def brackets(self) -> list[tuple[float, float]]:
        """The pairs of neighbouring scales whose elasticities lie on both sides of the wanted."""
        return [
            (low, high)
            for low, high in itertools.pairwise(sorted(self.trials))
            if self._miss(self.trials[low]) * self._miss(self.trials[high]) <= 0
        ]

    def elasticities(self) -> list[float]:
        """The elasticities found at the wanted share, in order, after a closer look at each end."""
        for _ in range(_CLOSER_LOOKS):
            self._look_closer(lambda trial: trial.elasticity)
            self._look_closer(lambda trial: -trial.elasticity)
        return sorted(trial.elasticity for trial in self.trials.values() if trial.has_the_share)

    def _miss(self, trial: Trial) -> float:
        return trial.elasticity - self.elasticity

    def _fits(self, trial: Trial) -> bool:
        return abs(self._miss(trial)) <= ELASTICITY_FITS

    def _look_closer(self, badness: Callable[[Trial], float]) -> None:
        """Try halfway to each neighbour of the best scale, unless the scan ends at that scale."""
        scales = sorted(self.trials)
        usable = [scale for scale in scales if self.trials[scale].has_the_share]
        if usable:
            place = scales.index(min(usable, key=lambda scale: badness(self.trials[scale])))
            if 0 < place < len(scales) - 1:
                for neighbour in (place - 1, place + 1):
                    self._trial(math.sqrt(scales[place] * scales[neighbour]))

    def _between(self, low: float, high: float) -> Trial | None:
        """The trial that fits between two scales, unless the elasticity jumps past its mark."""

        def miss(log_scale: float) -> float:
            return self._miss(self._trial(math.exp(log_scale)))

        try:
            root = _root(miss, math.log(low), math.log(high), ELASTICITY_SOUGHT)
        except _NoAnswer:
            return None
        trial = self._trial(math.exp(root))
        return trial if self._fits(trial) else None

    def _trial(self, scale: float) -> Trial:
        # Both numbers are rounded before they are tried, so that what is written is what was tried.
        scale = float(f"{scale:.{FITTED_DIGITS}g}")
        if scale not in self.trials:
            self.trials[scale] = self._fit_constant(scale)
            if self._on_progress:
                self._on_progress(1)
        return self.trials[scale]

    def _fit_constant(self, scale: float) -> Trial:
        """Find the constant that gives the share at this scale, and measure the elasticity."""
        shares: dict[float, float] = {}

        def excess(constant: float) -> float:
            """The log odds of an express trip, less those wanted. It is nearly a straight line."""
            constant = round(constant, FITTED_DIGITS)
            if constant not in shares:
                shares[constant] = share_at(with_choice(self.scenario, scale, constant))
            return _log_odds(shares[constant]) - _log_odds(self.share)

        limit = _DAY + _SCALES_TO_MOVE_ALL * scale
        try:
            found = _falling_root(excess, self._guess(scale), scale + self._blunting, limit)
        except _NoAnswer:
            return Trial(scale, math.nan, math.nan)
        constant = round(found, FITTED_DIGITS)
        if abs(excess(constant)) > ODDS_FIT:
            return Trial(scale, constant, shares[constant])

        first = next(iter(shares))
        if abs(excess(first)) > 2 * ODDS_FIT:
            minutes_per_odds = (constant - first) / (excess(first) - excess(constant))
            self._blunting = float(np.clip(minutes_per_odds - scale, 0, _DAY))
        fitted, share = with_choice(self.scenario, scale, constant), shares[constant]
        return Trial(scale, constant, share, elasticity_of(fitted, share))

    def _guess(self, scale: float) -> float:
        """The constant on the straight line through those of the two nearest scales."""
        solved = [trial for trial in self.trials.values() if not math.isnan(trial.share)]
        nearest: Sequence[Trial] = sorted(solved, key=lambda trial: abs(trial.scale - scale))[:2]
        if len(nearest) < 2 or not all(trial.has_the_share for trial in nearest):
            return nearest[0].constant if nearest else 0.0
        one, other = nearest
        slope = (other.constant - one.constant) / (other.scale - one.scale)
        return one.constant + slope * (scale - one.scale)


def _log_odds(share: float) -> float:
    inside = float(np.clip(share, LEAST_SHARE, 1 - LEAST_SHARE))
    return math.log(inside / (1 - inside))


def _falling_root(
    excess: Callable[[float], float], start: float, run: float, limit: float
) -> float:
    """Where a falling function is 0, or else the end of -limit to limit at which it is nearest.

    The function is thought to fall by 1 over a length of `run`. Secant steps go on until they pass
    the root, which Brent's method then closes in on.
    """
    here = float(np.clip(start, -limit, limit))
    step = _known(excess(here)) * run
    for _ in range(_MOST_STEPS):
        there = float(np.clip(here + step, -limit, limit))
        if abs(excess(here)) <= ODDS_FIT or there == here:
            break
        if excess(here) * _known(excess(there)) <= 0:
            return _root(excess, here, there, ODDS_FIT)
        left = excess(there) / excess(here)
        step *= min(left / (1 - left), _LONGEST_STRIDE) if left < 1 else _LONGEST_STRIDE
        here = there
    return here


def _root(function: Callable[[float], float], one: float, other: float, near: float) -> float:
    """A point between two others at which the function is within `near` of 0, if it has one."""
    from scipy.optimize import brentq

    def snapped(point: float) -> float:
        # Brent's method stops at an exact 0, so this spares the solves that would only add digits.
        value = _known(function(point))
        return 0.0 if abs(value) <= near else value

    return float(brentq(snapped, one, other, maxiter=_MOST_STEPS, disp=False))


def _known(value: float) -> float:
    if math.isnan(value):
        raise _NoAnswer
    return value
