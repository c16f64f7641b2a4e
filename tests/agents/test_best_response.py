import numpy as np
import pytest
from scipy.optimize import linprog

from agents import Options
from agents.choice import Buyers, best_cost, best_response


def problem(saved, toll, vot, credit, *, eligible=True, top_up=False, price=1.0):
    saved, toll, vot = (np.array(a, dtype=float)[:, None] for a in (saved, toll, vot))
    options = Options(np.array([0 * saved + 30, 30 - saved]), np.array([0 * toll, toll]), None)
    return options, Buyers(vot, *(np.array([v]) for v in (price, credit, eligible, top_up)))


def plan(*arguments, **terms):
    return list(best_response(*problem(*arguments, **terms))[:, 0])


def test_days_are_bought_in_order_of_bang_per_buck():
    # Minutes a dollar: 1, 2, 0.5. $7 buys day 2 for $4, and half of day 1.
    assert plan([6, 8, 1], [6, 4, 2], [10] * 3, 7.0) == [0.5, 1, 0]


def test_a_losing_day_is_never_bought_and_a_free_one_always():
    assert plan([-1, 0, 3], [1, 1, 0], [10] * 3, 100.0) == [0, 0, 1]
    assert plan([5, 3, -3], [1, 0, 0], [10] * 3, 0.0) == [0, 1, 0]


def test_cash_is_paid_where_the_time_is_worth_more():
    assert plan([6, 6], [5, 7], [60, 60], 0.0, eligible=False) == [1, 0]


@pytest.mark.parametrize("seed", range(60))
def test_bang_per_buck_solves_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    days = rng.integers(1, 12)
    saved, vot = rng.integers(-2, 9, days), rng.choice([20, 60, 90], days)
    toll, credit = rng.integers(0, 8, days), rng.uniform(0, 3 * days)
    top_up, price = rng.random() < 0.4, rng.choice([1, 1, 0.5, 0])
    bounds = [(0, 1)] * days + [(0, None if top_up else 0)]
    best = linprog([*(-vot * saved / 60), 1], [[*(toll * price), -1]], [credit], bounds=bounds)
    arguments = problem(saved, toll, vot, credit, top_up=top_up, price=price)
    bought = best_response(*arguments)[:, 0]
    cash = max(0, bought @ toll * price - credit)
    assert top_up or cash < 1e-12
    assert cash - bought @ (vot * saved / 60) == pytest.approx(best.fun, abs=1e-9)
    assert best_cost(*arguments)[0] == pytest.approx(best.fun + vot.sum() / 2)
