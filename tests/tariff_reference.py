"""Tariffs, take-up and a trip cap, written plainly for CVXPY. It shares no code with the product.

Each band of a tariff is a set of people with their own plans, who must stay within that band. It
serves groups who drive alone, on any road whose routes can be listed.
"""

import math
from dataclasses import replace

import cvxpy as cp
import networkx as nx
import numpy as np

from tests.reference import _integral, _tolls, daily, minutes


def paid(tariff, tolls):
    """The cash for a cycle's tolls, band by band as the manual tells it."""
    cash, rate, reached = 0.0, 1.0, 0.0
    for band in tariff:
        if tolls < band.above:
            break
        cash = band.pays * band.above if band.retroactive else cash + rate * (band.above - reached)
        rate, reached = band.pays, band.above
    return cash + rate * (tolls - reached)


def _bands(scenario, group):
    """Each band's least and most tolls, its cash at the least, and its rate."""
    if group.tariff:
        starts = [0, *(band.above for band in group.tariff)]
        rates = [1, *(band.pays for band in group.tariff)]
        ends = [*starts[1:], math.inf]
        return [
            (start, end, paid(group.tariff, start) * (start > 0), rate)
            for start, end, rate in zip(starts, ends, rates, strict=True)
            if end > 0
        ]
    if not group.eligible:
        return [(0, math.inf, 0, 1)]
    budget = scenario.policy.budget if group.budget is None else group.budget
    return [(0, budget, 0, 0), *[(budget, math.inf, 0, 1)] * group.top_up]


def _groups(scenario):
    """The groups, with those who do not enrol as cash payers of their own."""
    take_up = scenario.policy.take_up
    plain = {"eligible": False, "budget": None, "top_up": False, "discount": 0, "tariff": None}
    for group in scenario.travelers:
        yield replace(group, count=group.count * (take_up if group.eligible else 1))
        if group.eligible and take_up < 1:
            yield replace(group, count=group.count * (1 - take_up), **plain)


def _routes(scenario, group):
    """(route, link): 1 where a route of the group's trip uses a link."""
    links = scenario.road.links
    graph = nx.MultiDiGraph((k.from_node, k.to_node, i, {}) for i, k in enumerate(links))
    ends = group.origin or links[0].from_node, group.destination or links[0].to_node
    paths = nx.all_simple_edge_paths(graph, *ends)
    return np.array([np.isin(range(len(links)), [key for *_, key in p]) for p in paths], float)


def _plan(scenario, group, posted):
    """One traveler's (day, link) use, its constraints, and the cash of a cycle."""
    routes, days, cap = _routes(scenario, group), scenario.days, scenario.policy.trip_cap
    travels = np.isin(np.arange(1, days + 1), group.travel_days or range(1, days + 1))
    toll = np.minimum(posted @ routes.T, math.inf if cap is None else cap) * (1 - group.discount)
    bands = _bands(scenario, group)
    part = cp.Variable(len(bands), nonneg=True)
    use, cash, constraints = 0, 0, [cp.sum(part) == 1]
    for place, (start, end, at_start, rate) in enumerate(bands):
        share = cp.Variable(toll.shape, nonneg=True)
        run_up = cp.sum(cp.multiply(share, toll))
        constraints += [
            cp.sum(share, axis=1) == part[place] * travels,
            run_up >= start * part[place],
        ]
        if end < math.inf:
            constraints.append(run_up <= end * part[place])
        use += share @ routes
        cash += at_start * part[place] + rate * (run_up - start * part[place])
    return use, constraints, cash


def convex_program(scenario):
    """The (day, link) flows and the least value, where each group has one value of time."""
    flow, constraints, objective = 0, [], 0
    for group in _groups(scenario):
        use, own, cash = _plan(scenario, group, _tolls(scenario))
        flow += group.count * use
        constraints += own
        objective += group.count * cash * 60 / group.vot
    for index, link in enumerate(scenario.road.links):
        objective += _integral(link.latency, flow[:, index])
    scale = scenario.total_demand
    problem = cp.Problem(cp.Minimize(objective / scale), constraints)
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return flow.value, problem.value * scale


def least_cost(flows):
    """The least that all travelers could bear on the flows' road, by a linear program for each."""
    scenario, total = flows.scenario, 0
    links = enumerate(scenario.road.links)
    time = np.array([minutes(link.latency, flows.flow[:, i]) for i, link in links]).T
    for group in _groups(scenario):
        use, constraints, cash = _plan(scenario, group, flows.toll)
        value = time * daily(group.vot, scenario.days)[:, None] / 60
        cost = cp.Minimize(cp.sum(cp.multiply(value, use)) + cash)
        total += group.count * cp.Problem(cost, constraints).solve(cp.SCIPY)
    return total
