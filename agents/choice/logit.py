"""The logit response: the best response made smooth, for travelers who are not perfect judges.

Each traveler spreads a day's trip over all their alternatives, with shares in proportion to

    exp(-(minutes + m x price / value of time) / scale)

For a cash payer m is 1. For a credit holder it is the shadow price of the budget, which holds in
expectation: the least m at which they spend no more than it. On a tariff it is the rate of the
band in which they expect to end, or at a threshold the m between two rates that just keeps them
there. As the scale goes to 0, all of a share goes to the least of those sums, which is the bang per
buck of `response`.

These shares minimise value of time x (expected minutes + scale x sum of share x ln share) + cash.
That least value is the logsum, and it is what a traveler is said to bear.

Shapes use K alternatives, T days and n travelers.
"""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice.costs import Costs, per_dollar
from agents.choice.modes import NEVER
from agents.choice.options import Options
from agents.choice.response import in_cash
from agents.choice.tariffs import OnTariffs, Stretch, after_tariffs
from agents.choice.travelers import Travelers
from agents.tolerances import EXPECTED_SPENDING, ROUNDING, SAME_SUM

_SEARCH_STEPS = 200  # Halving alone would pin a shadow price to its last digit in fewer.
_WALL = 1e6  # The m that stands for a threshold that cannot be passed.


@dataclass(frozen=True, eq=False)
class LogitResponse:
    """The shares of n travelers, with all that they were worked out from.

    Attributes
    ----------
    shares : (K, T, n) float
        The part of each day's trip on each alternative. They are all 0 on a day without a trip.
    shadow_price : (n,) float
        What a dollar of credit is worth to each, in dollars of cash. It is 1 for a cash payer, and
        on a tariff it is what a further dollar of toll weighs.
    is_bound : (n,) bool
        Whose shadow price is held where it is by a budget or a threshold that they just meet.
    minutes : (K, T, n) float
        All that each would bear besides tolls and fares, as time.
    toll, fare : (K, T, n) float
        The dollars that each would be charged.
    vot : (T, n) float
        The value of time in dollars an hour, or 0 on a day that is not being planned.
    credit : (n,) float
        The dollars in each wallet.
    credit_pays : (2, n) bool
        Whether each one's credit may pay for tolls, and for fares.
    scale : float
        The logit scale, in minutes.
    tariffs, run_up
        As in `Buyers`.
    """

    shares: Floats
    shadow_price: Floats
    is_bound: Bools
    minutes: Floats
    toll: Floats
    fare: Floats
    vot: Floats
    credit: Floats
    credit_pays: Bools
    scale: float
    tariffs: OnTariffs
    run_up: Floats | None

    def cost(self, shares: Floats | None = None) -> Floats:
        """The dollars that each bears over the cycle with these shares, or with other ones."""
        shares = self.shares if shares is None else shares
        time = ((shares * self.minutes).sum(axis=0) * self.vot).sum(axis=0) / 60
        tolls, fares = (shares * self.toll).sum(axis=(0, 1)), (shares * self.fare).sum(axis=(0, 1))
        cash_tolls, cash_fares = in_cash(tolls, fares, self.credit, self.credit_pays)
        cash_tolls = after_tariffs(cash_tolls, self.tariffs, self.run_up)
        return np.asarray(time + cash_tolls + cash_fares - self.worth_of_choice(shares))

    def worth_of_choice(self, shares: Floats) -> Floats:
        """The (n,) dollars by which the entropy of these shares lowers the cost."""
        return np.asarray(-self.scale * (x_log_x(shares).sum(axis=0) * self.vot).sum(axis=0) / 60)

    @property
    def unavoidable(self) -> Floats:
        """The (n,) dollars of tolls that each would be charged on their cheapest alternatives."""
        return np.asarray(_least_open(self.toll, self.minutes).sum(axis=0))


def logit_response(
    offered: Options,
    travelers: Travelers,
    rows: Ints,
    credit: Floats,
    scale: float,
    first_day: int = 0,
    run_up: Floats | None = None,
    stretch: int = 0,
) -> LogitResponse:
    """The response of some `rows` of travelers, each with so much credit.

    `offered` has every alternative of their trips, as (K, T, n) or (K, T, 1), with the minutes on
    the road and the posted tolls. Days before `first_day` have been driven, and get no shares.
    Those on a tariff keep to this `stretch` of it, or to its last, after the tolls `run_up` so far.
    """
    vot = travelers.vot[:, rows]
    vot[:first_day] = 0
    travels, dollar = vot > 0, per_dollar(vot)
    own = Costs.of(travelers).charged(offered, rows)
    toll = np.where(own.minutes < NEVER, own.toll, 0) * travels
    fare = travelers.modes.fare[travelers.modes.mode_period(offered.route)] * travels

    # A cash payer weighs every dollar at their own value of time.
    weighed = own.minutes + (toll + fare) * dollar
    shadow_price, pays = np.ones(len(rows)), travelers.credit_pays[:, rows]

    holders = np.flatnonzero(travelers.holds_credit[rows])
    if len(holders):
        weighed[..., holders], shadow_price[holders] = _weighed_with_credit(
            own.minutes[..., holders],
            toll[..., holders],
            fare[..., holders],
            dollar[:, holders],
            credit[holders],
            pays[:, holders],
            travelers.top_up[rows[holders]],
            scale,
        )
    is_bound = (shadow_price > 0) & (shadow_price != 1)

    tariffs = travelers.on_tariffs(rows)
    for tariff, who in tariffs:
        weighed[..., who], shadow_price[who], is_bound[who] = _weighed_on_a_tariff(
            tariff.stretches[min(stretch, len(tariff.stretches) - 1)],
            own.minutes[..., who] + fare[..., who] * dollar[:, who],
            toll[..., who],
            dollar[:, who],
            np.zeros(len(who)) if run_up is None else run_up[who],
            scale,
        )
    shares = _shares(weighed, scale) * travels
    terms = own.minutes, toll, fare, vot, credit, pays, scale, tariffs, run_up
    return LogitResponse(shares, shadow_price, is_bound, *terms)


def _weighed_on_a_tariff(
    stretch: Stretch, minutes: Floats, toll: Floats, dollar: Floats, run_up: Floats, scale: float
) -> tuple[Floats, Floats, Bools]:
    """Each alternative's minutes with its toll weighed in, each m, and who stops at a threshold.

    Each threshold acts as a budget does, but its shadow price goes no higher than its rise.
    """
    weighed = minutes + stretch.rate * toll * dollar
    rate, is_bound = np.full(len(run_up), stretch.rate), np.zeros(len(run_up), dtype=bool)
    for at, rise, side in stretch.thresholds:
        price, most = side * toll, min(rise, _WALL)
        more = _least_shadow_price(weighed, price, dollar, side * (at - run_up), scale, most)
        weighed += more * (price - _least_open(price, minutes)) * dollar
        rate += side * more
        is_bound |= (more > 0) & (more < most)
    return weighed, rate, is_bound


def _weighed_with_credit(
    minutes: Floats,
    toll: Floats,
    fare: Floats,
    dollar: Floats,
    credit: Floats,
    pays: Bools,
    top_up: Bools,
    scale: float,
) -> tuple[Floats, Floats]:
    """Each alternative's minutes with its price weighed in, and each holder's shadow price."""
    on_credit = toll * pays[0] + fare * pays[1]
    weighed = minutes + (toll * ~pays[0] + fare * ~pays[1]) * dollar

    # Without top-up, cash may go only to the tolls that no alternative avoids. If those leave no
    # credit, every alternative with a higher toll is closed.
    least_toll = _least_open(toll, minutes)
    spare = credit * pays[0] - least_toll.sum(axis=0)
    has_spare = spare > ROUNDING
    weighed[(toll > least_toll * (1 + SAME_SUM)) & ~top_up & ~has_spare] = NEVER

    # Credit is worth at most cash to anyone who can pay cash in its place.
    shadow_price = _least_shadow_price(weighed, on_credit, dollar, credit, scale, most=1)
    weighed += shadow_price * on_credit * dollar

    # To those who cannot, it may be worth more. It then all goes to tolls, and fares are cash.
    short = np.flatnonzero((shadow_price == 1) & ~top_up & has_spare)
    if len(short):
        own = weighed[..., short], toll[..., short], dollar[:, short]
        more = _least_shadow_price(*own, credit[short], scale, most=np.inf)
        weighed[..., short] += more * (toll - least_toll)[..., short] * dollar[:, short]
        shadow_price[short] += more
    return weighed, shadow_price


def _least_shadow_price(
    minutes: Floats, price: Floats, dollar: Floats, budget: Floats, scale: float, most: float
) -> Floats:
    """The least m, up to `most`, at which each traveler's expected spending is within the budget.

    Spending falls as m rises, and its logarithm falls nearly in a line. So this is Newton's method
    on that logarithm, which halves a bracket around m whenever a step would leave it.
    """
    cheapest = _least_open(price, minutes)
    price = np.where(minutes < NEVER, price - cheapest, 0)
    spare = budget - cheapest.sum(axis=0)

    def spending(who: Ints, m: Floats | float) -> tuple[Floats, Floats]:
        """What these travelers would spend above the least, and how fast that falls with m."""
        own_price, own_dollar = price[..., who], dollar[:, who]
        shares = _shares(minutes[..., who] + m * own_price * own_dollar, scale)
        daily = (shares * own_price).sum(axis=0)
        variance = (shares * (own_price - daily) ** 2).sum(axis=0)
        return daily.sum(axis=0), (variance * own_dollar).sum(axis=0) / scale

    everyone = np.arange(len(budget))
    short = spending(everyone, 0.0)[0] > spare
    found, who = np.where(short, float(most), 0.0), np.flatnonzero(short & (spare > 0))
    if np.isfinite(most):
        who = who[spending(who, most)[0] < spare[who]]

    low, high = np.zeros(len(who)), np.full(len(who), float(most))
    m = np.minimum(high / 2, 1)
    for _ in range(_SEARCH_STEPS):
        if not len(who):
            break
        spent, fall = spending(who, m)
        over = spent > spare[who]
        low, high = np.where(over, m, low), np.where(over, high, m)
        is_spent = np.abs(spent - spare[who]) <= EXPECTED_SPENDING * spare[who]
        found[who] = np.where(is_spent, m, high)  # The top of the bracket never overspends.
        with np.errstate(all="ignore"):  # Where spending is flat the step is no number.
            step = m + np.log(spent / spare[who]) * spent / fall
        halved = np.where(np.isfinite(high), (low + high) / 2, 4 * m)
        m = np.where((step > low) & (step < np.minimum(high, 4 * m + 1)), step, halved)
        going = ~is_spent & (m > low) & (m < high)
        who, m, low, high = who[going], m[going], low[going], high[going]
    return found


def _shares(minutes: Floats, scale: float) -> Floats:
    weights = np.exp((minutes.min(axis=0) - minutes) / scale)
    return np.asarray(weights / weights.sum(axis=0))


def _least_open(values: Floats, minutes: Floats) -> Floats:
    """The (T, n) least of the values of the alternatives that are open."""
    is_open = minutes < NEVER
    return np.asarray(
        np.where(is_open.any(axis=0), np.where(is_open, values, np.inf).min(axis=0), 0)
    )


def x_log_x(shares: Floats) -> Floats:
    """Each share times its logarithm, which is 0 for a share of 0."""
    return np.asarray(shares * np.log(shares, out=np.zeros_like(shares), where=shares > 0))
