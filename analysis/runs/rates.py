"""How fast a gap falls: the r of gap = c / cycle^r, where the gap follows such a power law.

A power law is a straight line on log-log axes. A line can be fitted to any gap, but its slope is a
rate only if the gap keeps to it. Otherwise the slope says more about the length of the run than
about the rule, so it is withheld.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from agents.tolerances import LEAST_RATE, LEAST_RATE_FIT, RATE_MAY_BEND, ROUNDING

_FIRST_CYCLE = 5  # The cycles before it show the start, and not the rule.
_FEWEST_CYCLES = 30  # Over fewer, a geometric fall looks straight too.


class Rate(NamedTuple):
    """A fitted rate, the R squared of its line, and the reason if the rate is withheld."""

    rate: float
    fit: float
    note: str


def fitted_rate(gaps: Floats) -> Rate:
    """Fit a power law to the gap of each cycle, with each tenfold of cycles weighing the same."""
    cycles = np.arange(1, len(gaps) + 1)
    if len(gaps) < _FEWEST_CYCLES:
        return Rate(math.nan, math.nan, f"the run has under {_FEWEST_CYCLES} cycles")
    used = (cycles >= _FIRST_CYCLE) & (gaps > ROUNDING)
    if not used[len(gaps) // 2 :].any():
        return Rate(math.nan, math.nan, "the gap falls to 0, which no power law does")

    x, y = np.log(cycles[used]), np.log(gaps[used])
    third = np.digitize(x, np.linspace(x[0], x[-1], 4)[1:-1])
    if np.bincount(third, minlength=3).min() < 2:
        return Rate(math.nan, math.nan, "too few cycles have a measured gap")
    rate, fit = _line(x, y)
    early, middle, late = (_line(x[third == part], y[third == part])[0] for part in range(3))

    slowest, fastest = min(early, middle, late), max(early, middle, late)
    if rate < LEAST_RATE:
        note = "the gap does not keep falling"
    elif fit >= LEAST_RATE_FIT and fastest <= RATE_MAY_BEND * slowest:
        return Rate(rate, fit, "")
    elif early < middle < late and late > RATE_MAY_BEND * early:
        note = "the gap falls ever faster, as a geometric fall does"
    elif late < rate / RATE_MAY_BEND:
        note = "the gap levels off"
    else:
        note = "the gap swings or bends too much for a power law"
    return Rate(math.nan, fit, note)


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    """The downward slope and the R squared of log gaps `y` against log cycles `x`."""
    (of_x, both), (_, of_y) = np.cov(x, y, aweights=np.exp(-x))
    return float(-both / of_x), float(both**2 / (of_x * of_y)) if of_y > ROUNDING else 0.0
