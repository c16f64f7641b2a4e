"""Best responses under a tariff, against one linear program for each of its bands."""

import numpy as np
import pytest
from scipy.optimize import linprog

from agents.choice import Buyers, Options, Tariff, best_cost, best_response, lower_hull

TARIFFS = {
    "dearer": [(0, 0.2, False), (5, 1, False)],
    "cheaper": [(4, 0.3, False)],
    "cap": [(6, 0, False)],
    "retroactive": [(8, 0.4, True)],
    "dearer retroactive": [(0, 0.3, False), (6, 1.2, True)],
    "three bands": [(0, 0, False), (3, 1, False), (8, 0.25, False)],
    "four bands": [(1, 1.5, False), (4, 0.5, True), (7, 2, False), (11, 0.1, True)],
}


def least_by_programs(bands, minutes, toll, vot, run_up):
    """The least time and cash over (K, T) alternatives, with what was `run_up` charged too."""
    alternatives, days = minutes.shape
    bands = [(0, 1, False), *bands]
    ends = [above for above, _, _ in bands[1:]] + [1e6]
    least, cash_at_start = np.inf, 0
    for (above, pays, retroactive), end in zip(bands, ends, strict=True):
        if retroactive:
            cash_at_start = pays * above
        found = linprog(
            (minutes * vot / 60 + pays * toll).ravel(),
            A_ub=[toll.ravel(), -toll.ravel()],
            b_ub=[end - run_up, run_up - above],
            A_eq=np.tile(np.eye(days), alternatives),
            b_eq=np.ones(days),
        )
        if found.success:
            least = min(least, found.fun + cash_at_start + pays * (run_up - above))
        cash_at_start += pays * (end - above)
    return least


@pytest.mark.parametrize("name", TARIFFS)
@pytest.mark.parametrize("begun", [False, True], ids=["new cycle", "in mid-cycle"])
def test_the_best_response_is_that_of_the_best_band(name, begun):
    rng, shape = np.random.default_rng(0), (4, 3, 25)
    minutes, toll = rng.uniform(10, 25, shape), rng.uniform(0, 5, shape) * (rng.random(shape) < 0.8)
    vot, n = rng.lognormal(2.5, 1, shape[1:]), shape[-1]
    run_up = rng.uniform(0, 8, n) * begun
    tariff, nobody = Tariff.of(TARIFFS[name]), np.zeros(n, dtype=bool)
    route = np.broadcast_to(np.arange(4)[:, None, None], shape)
    options = lower_hull(Options(minutes, toll, route), tariff.rewards_spending)
    on_tariff = [(tariff, np.arange(n))]
    buyers = Buyers(vot, np.ones(n), np.zeros(n), nobody, nobody, False, on_tariff, run_up)

    wanted = [
        least_by_programs(TARIFFS[name], minutes[..., i], toll[..., i], vot[:, i], run_up[i])
        for i in range(n)
    ]
    assert best_cost(options, buyers) + tariff.cash(run_up) == pytest.approx(wanted, abs=1e-6)

    # The plan itself must bear that cost too.
    ranks = np.arange(len(options.toll))[:, None, None]
    shares = np.maximum(1 - np.abs(best_response(options, buyers) - ranks), 0)
    time = (shares * options.minutes * vot / 60).sum(axis=(0, 1))
    cash = tariff.cash(run_up + (shares * options.toll).sum(axis=(0, 1)))
    assert time + cash == pytest.approx(wanted, abs=1e-6)
