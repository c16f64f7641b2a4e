"""Logit choice written plainly for CVXPY, alternative by alternative.

The solver and the certificate both use the product's logit response. This shares no code with it,
and knows neither a formula for shares nor a shadow price: it only minimises cost.
"""

from pathlib import Path
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd

import scenarios
from simulation import Mode
from tests.reference import _integral, _tolls, daily, minutes

FOLDER = Path(__file__).parent / "logit"
NAMES = ("corridor", "top-up", "network", "modes")


def logit_case(name):
    """A case of tests/logit, its known link flows, and its row of known cash and cost."""
    totals = pd.read_csv(FOLDER / "exact.csv", index_col="case").loc[name]
    return (
        scenarios.load(FOLDER / f"{name}.toml"),
        pd.read_csv(FOLDER / f"{name}.flows.csv"),
        totals,
    )


def flow_error(flows, known):
    """The most vehicles by which any link is off."""
    places = [key for key in ("link", "day", "period") if key in known]
    ours, theirs = (table.set_index(places).flow for table in (flows.by_link(), known))
    return ours.sub(theirs, fill_value=0).abs().max()


def cash_paid(flows):
    """The dollars of tolls and fares that are paid in cash."""
    return flows.travelers.count @ (flows.cash + flows.fare_cash)


def routes(links, start, end, seen=()):
    """Every loop-free route, as the places of its links."""
    if start == end:
        yield ()
        return
    for place, link in enumerate(links):
        if link.from_node == start and link.to_node not in seen:
            for rest in routes(links, link.to_node, end, (*seen, start)):
                yield (place, *rest)


def _alternatives(scenario, group):
    """Each one's mode, the (period x link) places that it uses, and its minutes off the road."""
    links, periods = scenario.road.links, scenario.periods
    count = periods.count if periods else 1
    ends = group.origin or links[0].from_node, group.destination or links[0].to_node
    for mode in scenario.modes or [Mode(name="solo")]:
        if group.modes and mode.name not in group.modes:
            continue
        extra = (group.extra_minutes or {}).get(mode.name, mode.extra_minutes)
        if mode.minutes is not None:
            yield mode, np.zeros(count * len(links)), extra + mode.minutes
            continue
        for period in range(count):
            late = (period - periods.names.index(group.arrives)) * periods.minutes if periods else 0
            rate = 0 if not late else group.late if late > 0 else group.early
            for route in routes(links, *ends):
                if rate is not None and not any(links[k].id in mode.barred for k in route):
                    uses = np.zeros((count, len(links)))
                    uses[period, list(route)] = 1
                    disliked = sum(links[k].extra_minutes for k in route)
                    yield mode, uses.ravel(), extra + rate * abs(late) + disliked


class Plan(NamedTuple):
    """One traveler's variables. Those by day are 0 on a day without a trip."""

    use: cp.Expression  # The (day, period x link) part of the trip on each link.
    cars: cp.Expression  # The same in cars.
    minutes: cp.Expression  # Each day's minutes off the road, with the entropy term.
    dollars: cp.Expression  # Each day's cash, with the modes' own costs.
    constraints: list


def _plan(scenario, group, toll):
    """The plan of a member of the group, under (day, period x link) tolls."""
    days, policy = scenario.days, scenario.policy
    modes, uses, extra = zip(*_alternatives(scenario, group), strict=True)
    uses = np.array(uses)
    travels = np.isin(np.arange(1, days + 1), group.travel_days or range(1, days + 1))
    part = np.array([(1 - group.discount) * (1 - mode.discount) / mode.occupancy for mode in modes])
    price = toll @ uses.T * part

    odds = cp.Variable((int(travels.sum()), len(modes)), nonneg=True)
    on_days = np.eye(days)[:, travels]
    share, constraints = on_days @ odds, [cp.sum(odds, axis=1) == 1]
    tolls = cp.sum(cp.multiply(share, price), axis=1)
    fares = share @ np.array([mode.fare for mode in modes])
    dollars = tolls + fares + share @ np.array([mode.cost for mode in modes])
    if group.eligible:
        pays = group.credit_pays or policy.credit_pays
        budget = policy.budget if group.budget is None else group.budget
        credit = cp.Variable(days, nonneg=True)
        payable = tolls * int("tolls" in pays) + fares * int("fares" in pays)
        constraints += [credit <= payable, cp.sum(credit) <= budget]
        dollars -= credit
        if not group.top_up:  # Cash may go only to the tolls that no alternative avoids.
            allowed = max(budget * ("tolls" in pays), price.min(axis=1) @ travels)
            constraints.append(cp.sum(tolls) <= allowed)
    entropy = on_days @ cp.sum(cp.entr(odds), axis=1)
    load = np.array([mode.pce / mode.occupancy for mode in modes])
    off_the_road = share @ np.array(extra) - scenario.choice.logit_scale * entropy
    return Plan(share @ uses, share @ (uses * load[:, None]), off_the_road, dollars, constraints)


def _minimum(objective, constraints):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    return problem.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-10, tol_feas=1e-10)


def entropy_program(scenario):
    """The paper's program plus the entropy term: flows, each group's cost, and the optimal value.

    It holds for one period of an hour, and where each holder's VoT is the same on all days.
    """
    groups, links = scenario.travelers, scenario.road.links
    plans = [_plan(scenario, group, _tolls(scenario)) for group in groups]
    vots = [daily(group.vot, scenario.days) / 60 for group in groups]
    flow = sum(group.count * plan.cars for group, plan in zip(groups, plans, strict=True))
    objective = sum(_integral(link.latency, flow[:, k]) for k, link in enumerate(links))
    for group, plan, vot in zip(groups, plans, vots, strict=True):
        objective += group.count * (cp.sum(plan.minutes) + plan.dollars @ (1 / vot))
    people = sum(group.count for group in groups)
    value = _minimum(objective / people, [each for plan in plans for each in plan.constraints])
    time = np.array([minutes(link.latency, flow.value[:, k]) for k, link in enumerate(links)]).T
    costs = [_cost(plan, time, vot).value for plan, vot in zip(plans, vots, strict=True)]
    return flow.value, np.array(costs), value * people


def _cost(plan, time, vot):
    on_the_road = cp.sum(cp.multiply(plan.use, time), axis=1)
    return vot @ (on_the_road + plan.minutes) + cp.sum(plan.dollars)


def responses(flows):
    """The cars, and each group's cost, if all minimised their cost on the road of these flows.

    This needs no program for the equilibrium, so it also serves carpools and a varying VoT.
    """
    scenario, cars, costs = flows.scenario, 0, []
    for group in scenario.travelers:
        plan = _plan(scenario, group, flows.toll)
        cost = _cost(plan, flows.minutes, daily(group.vot, scenario.days) / 60)
        costs.append(_minimum(cost, plan.constraints))
        cars += group.count * plan.cars.value
    return cars, np.array(costs)
