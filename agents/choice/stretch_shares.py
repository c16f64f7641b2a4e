"""Plans of shares for rows of travelers who may part ways under a tariff.

A mixture of a plan that buys few trips and one that buys enough for a rebate would earn no rebate.
So such plans are never mixed. A row's plan instead gives a share to each alternative in each
stretch of its tariff, and every traveler in the row then keeps to one stretch.

Shapes use S stretches, K alternatives, T days, n rows and N agents.
"""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice.shares import Offer
from agents.choice.travelers import GOLDEN


@dataclass(frozen=True, eq=False)
class StretchOffer:
    """An `offer` whose responses are (S x K, T, n): the shares of each stretch, one after another.

    With one stretch they are the offer's own.
    """

    offer: Offer

    def response(self, scale: float) -> Floats:
        """The logit shares in each stretch, each times the logit share of that stretch."""
        if self.offer.travelers.most_stretches == 1:
            return self.offer.response(scale)
        shares, costs = self.offer.in_each_stretch(scale)
        # A stretch is chosen for the whole cycle, so its scale is that of all the trips together.
        dollars = scale * self.offer.vot.sum(axis=0) / 60
        part = np.exp((costs.min(axis=0) - costs) / dollars)
        return np.concatenate(list(shares * (part / part.sum(axis=0))[:, None, None]))

    def affordable(self, shares: Floats) -> Floats:
        """The shares, held to each budget and to the bounds of each stretch at these tolls."""
        stretches = self.offer.travelers.most_stretches
        if stretches == 1:
            return self.offer.affordable(shares)
        own = np.array(np.split(shares, stretches))
        own[0] = self.offer.affordable(own[0])  # Credit holders are all in the first stretch.
        for tariff, who in self.offer.travelers.on_tariffs(self.offer.rows):
            for rank, stretch in enumerate(tariff.stretches):
                if stretch.bounds != (0, np.inf):
                    own[rank][..., who] = self._within(own[rank][..., who], who, *stretch.bounds)
        return np.concatenate(list(own))

    def _within(self, shares: Floats, who: Ints, least: float, most: float) -> Floats:
        """Mix in just enough of the dearest plan, or of the cheapest, to be within the bounds."""
        is_open, toll = self.offer.is_open[..., who], self.offer.own.toll[..., who]
        toll, part = np.where(is_open, toll, 0), shares.sum(axis=0).max(axis=0)
        run_up = (shares * toll).sum(axis=(0, 1))
        missing = run_up.clip(least * part, np.where(part > 0, most, 0) * part) - run_up
        wanted = np.where(is_open, toll * np.sign(missing), -np.inf)
        extreme = (np.arange(len(toll))[:, None, None] == wanted.argmax(axis=0)) * is_open * part
        room = (extreme * toll).sum(axis=(0, 1)) - run_up
        mixed = np.divide(missing, room, out=np.zeros(len(who)), where=room != 0).clip(0, 1)
        return np.asarray(shares + mixed * (extreme - shares))


def apart(shares: Floats, stretches: int) -> tuple[Floats, Floats]:
    """The (S, n) part of each row in each stretch, and the (K, T, S x n) plans of those parts."""
    own = np.array(np.split(shares, stretches))
    daily = own.sum(axis=1, keepdims=True)
    plans = np.divide(own, daily, out=np.zeros_like(own), where=daily > 0)
    return daily.max(axis=(1, 2)), np.concatenate(list(plans), axis=-1)


def places_in_rows(row: Ints, weight: Floats) -> Floats:
    """A number from 0 to 1 for each agent, such that those of each row are spread evenly.

    Rows start at different points, so that rows of one agent each do not all round the same way.
    """
    order = np.argsort(row, kind="stable")
    in_row = np.bincount(row, weight)
    before = np.empty(len(row))
    before[order] = np.cumsum(weight[order]) - weight[order]
    before -= (np.cumsum(in_row) - in_row)[row]
    return np.asarray((before + weight * (0.05 + 0.9 * ((0.5 + row * GOLDEN) % 1))) / in_row[row])


def stretch_at(part: Floats, places: Floats) -> Ints:
    """The stretch that agents at these `places` keep to, given their rows' (S, N) parts."""
    reached = part.cumsum(axis=0)
    return np.asarray((reached <= places * reached[-1]).sum(axis=0))
