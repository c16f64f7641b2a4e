"""From the loads that travelers expect to the loads that they then make, with its derivative.

Loads stand in one flat array: the cars on each link and day, and then, where credits are tradable,
the credits used. Shapes use K alternatives, T days, L links and R rows of travelers.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from agents.choice import LogitResponse, logit_response, per_dollar
from simulation.alternatives import Listing
from simulation.flows import Flows
from simulation.road import rows_scaled
from simulation.spec import Scenario


@dataclass(frozen=True, eq=False)
class Answer:
    """The travelers' `response` to some minutes and tolls, and the `loads` that it makes."""

    response: LogitResponse
    loads: Floats


class Loading:
    """One scenario's travelers and alternatives, laid out for responding many times."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, arrays = scenario, scenario.arrays
        self.travelers = travelers = arrays.travelers
        self.listing = Listing.of(arrays.search())
        self._rows, modes = np.arange(len(travelers)), travelers.modes
        alternatives = self.listing.alternatives
        entry = modes.mode_period(alternatives)

        # These two matrices take shares to the people on each trip, and those to cars on links.
        on_trip = travelers.count, (self._rows, travelers.trip)
        self._people = sparse.csr_array(on_trip, shape=(len(travelers), alternatives.shape[1]))
        uses = self.listing.search.incidence[alternatives.ravel()]
        self._cars = rows_scaled(uses, modes.load[entry].ravel()).T

        self._charged_part = self._of_rows(modes.toll_share[entry][:, None]) * travelers.price
        self._credits = None
        if scenario.policy.tradable:
            stated = self._of_rows(self.listing.along(scenario.link_tolls))
            self._credits = stated * self._charged_part * travelers.count

    def answer(self, minutes: Floats, toll: Floats, scale: float) -> Answer:
        """Everyone's logit response to (T, L) minutes and tolls."""
        travelers = self.travelers
        offered = self.listing.offered(minutes, toll).on_trips(travelers.trip)
        credit = travelers.budget(self.scenario.policy.budget)
        response = logit_response(offered, travelers, self._rows, credit, scale)
        return Answer(response, self._loads(response.shares))

    def derivative(self, answer: Answer) -> Callable[[Floats, Floats | None], Floats]:
        """A function from small (T, L) changes in minutes and tolls to the change in the loads."""
        response = answer.response
        shares, shadow_price = response.shares, response.shadow_price
        pays_tolls, pays_fares = response.credit_pays
        pays_tolls = pays_tolls | self.travelers.has_tariff  # A threshold acts as a budget does.
        dollar, give = per_dollar(response.vot), shares / -response.scale
        toll_weight = np.where(pays_tolls, shadow_price, 1) * dollar

        # Where a budget binds, its shadow price moves too, by just enough to keep it spent. Above
        # 1, the whole budget goes to tolls.
        bound = np.flatnonzero(response.is_bound)
        own_shares = shares[..., bound]
        on_credit = response.toll[..., bound] * pays_tolls[bound]
        on_credit += response.fare[..., bound] * (pays_fares & (shadow_price < 1))[bound]
        weighs = on_credit * dollar[:, bound]
        by_shadow_price = give[..., bound] * (weighs - (own_shares * weighs).sum(axis=0))
        saves = (by_shadow_price * on_credit).sum(axis=(0, 1))

        def change(minutes: Floats, toll: Floats | None) -> Floats:
            worse, more_spent = self._of_rows(self.listing.along(minutes)), np.zeros(len(bound))
            if toll is not None:
                dearer = self._of_rows(self.listing.along(toll)) * self._charged_part
                worse = worse + dearer * toll_weight
                more_spent = (own_shares * dearer[..., bound]).sum(axis=(0, 1)) * pays_tolls[bound]
            moved = give * (worse - (shares * worse).sum(axis=0))
            more_spent += (moved[..., bound] * on_credit).sum(axis=(0, 1))
            rise = np.divide(-more_spent, saves, out=np.zeros(len(bound)), where=saves < 0)
            moved[..., bound] += by_shadow_price * rise
            return self._loads(moved)

        return change

    def flows(self, answer: Answer, prices: Floats | None) -> Flows:
        """The answer as a result, at any market's prices."""
        choices = self.listing.choices(self.travelers, answer.response.shares)
        return Flows(self.scenario, self.travelers, choices, prices=prices)

    def _of_rows(self, by_trip: Floats) -> Floats:
        """Spread values by trip over the rows. Those of a lone trip broadcast instead."""
        return by_trip if by_trip.shape[-1] == 1 else by_trip[..., self.travelers.trip]

    def _loads(self, shares: Floats) -> Floats:
        options, days, rows = shares.shape
        if self._people.shape[1] == 1:
            people = shares @ self.travelers.count
        else:
            people = shares.reshape(options * days, rows) @ self._people
            people = people.reshape(options, days, self._people.shape[1])
            people = people.swapaxes(1, 2).reshape(-1, days)
        cars = np.asarray(self._cars @ people).T.ravel()
        return cars if self._credits is None else np.append(cars, np.vdot(self._credits, shares))
