"""The Mesa agent who sets prices, where they are not fixed."""

import mesa
import numpy as np
from numpy.typing import ArrayLike

from agents.arrays import Floats
from agents.individuals.protocol import TravelModel

_GAIN = 5  # a hundredth too many cars takes about a twentieth more toll
_MOST = 0.5


class Operator(mesa.Agent):  # type: ignore[misc]
    """Moves the tolls that hold a target, or the price of a tradable credit, between cycles.

    It sees only what was driven. Override `adjust` for a rule of your own.
    """

    model: TravelModel

    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)

    def adjust(self, prices: Floats, excess: Floats, cycle: int) -> ArrayLike:
        """Return the next cycle's prices, from those of `cycle`. The policy's bounds then apply.

        Tolls are (day, link), with links repeated for each period, and `excess` is the part by
        which each flow passed the target: -0.1 is a tenth under it. A tradable credit has one
        price, as (1, 1), for the dearest link's credits; its excess is that of use over issue.

        This rule raises no price past a ceiling that nobody would pay.
        """
        step = _GAIN * min(1, 3 / cycle**0.7) * np.clip(excess, -_MOST, _MOST)
        # A price moves by a part of itself, and the added dollar lets it leave 0.
        return self.model.engine.plausible_prices((prices + 1) * np.exp(step) - 1)
