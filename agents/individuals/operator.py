"""The Mesa agent who sets prices, where they are not fixed.

A toll that holds a target flow, or the price of a tradable credit, is the shadow price of a limit.
The operator does not know it, and gropes towards it: after each cycle a price rises where its limit
was passed, and falls where there was room.
"""

import mesa
import numpy as np
from numpy.typing import ArrayLike

from agents.arrays import Floats
from agents.individuals.protocol import TravelModel

_GAIN = 5  # A hundredth too many cars takes about a twentieth more toll.
_MOST_EXCESS = 0.5  # A limit that is missed by more than this moves a price no further.


class Operator(mesa.Agent):  # type: ignore[misc]
    """Moves the tolls that hold a target, or the price of a tradable credit, between cycles.

    It sees only what was driven. Override `adjust` for a rule of your own, and give your class to
    the model as `agent_types={"operator": ...}`. Such a class may also move tolls that would
    otherwise be fixed, by the flows in `self.model.driven`.

    Parameters
    ----------
    model : CreditModel
        The model, which makes its operator itself.
    """

    model: TravelModel

    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)

    def adjust(self, prices: Floats, excess: Floats, cycle: int) -> ArrayLike:
        """Set the next cycle's prices.

        This rule multiplies price + 1 by exp(5 x min(1, 3 / cycle^0.7) x excess), with the excess
        kept within a half. It raises no price past a ceiling that nobody would pay.

        Parameters
        ----------
        prices : (T, L) or (1, 1) float
            The dollars of the cycle just driven. Tolls are (day, link), with the links repeated for
            each period. A tradable credit has one price, for the credits of the dearest link.
        excess : numpy.ndarray
            In the same shape, the part by which each flow passed the target, so that -0.1 is a
            tenth under it. For a tradable credit it is the part by which use passed issue. It
            is NaN where the policy has neither.
        cycle : int
            The cycle just driven, counted from 1 at the start and at each shock.

        Returns
        -------
        array_like
            Dollars, in the shape of `prices`. The policy's floor and cap then apply.
        """
        damping = min(1, 3 / cycle**0.7)
        step = _GAIN * damping * np.clip(excess, -_MOST_EXCESS, _MOST_EXCESS)
        # A price moves by a part of itself, and the added dollar lets it leave 0.
        return self.model.engine.plausible_prices((prices + 1) * np.exp(step) - 1)
