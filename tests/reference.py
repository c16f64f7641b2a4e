"""The model written plainly for general-purpose solvers. It shares no code with the product's."""

import itertools

import cvxpy as cp
import numpy as np


def daily(value, days):
    return np.broadcast_to(np.asarray(value, dtype=float), days)


def minutes(latency, flow):
    if latency.kind == "bpr":
        return latency.free_flow * (1 + latency.alpha * (flow / latency.capacity) ** latency.beta)
    return latency.free_flow + latency.slope * np.maximum(0, flow - latency.threshold)


def _integral(latency, flow):
    if latency.kind == "bpr":
        power = latency.beta + 1
        delay = latency.alpha * latency.capacity / power * cp.power(flow / latency.capacity, power)
        return latency.free_flow * cp.sum(flow + delay)
    over = cp.pos(flow - latency.threshold) / 1000
    return cp.sum(latency.free_flow * flow + latency.slope * 1e6 / 2 * cp.square(over))


def _tolls(scenario):
    factors = np.array([daily(link.toll_factor, scenario.days) for link in scenario.road.links])
    return factors.T * daily(scenario.policy.toll, scenario.days)[:, None]


def _plan(scenario, group):
    """One traveler's (day, link) use, its constraints, and the cash paid on each day."""
    links, days = scenario.road.links, scenario.days
    use = cp.Variable((days, len(links)), nonneg=True)
    travels = np.isin(np.arange(1, days + 1), group.travel_days or range(1, days + 1))
    origin, destination = group.origin or links[0].from_node, group.destination or links[0].to_node
    constraints = []
    for node in sorted({link.from_node for link in links} | {link.to_node for link in links}):
        out = np.array([(link.from_node == node) - (link.to_node == node) for link in links])
        constraints.append(use @ out == travels * ((node == origin) - (node == destination)))
    cash = cp.sum(cp.multiply(use, _tolls(scenario) * (1 - group.discount)), axis=1)
    if group.eligible:
        budget = scenario.policy.budget if group.budget is None else group.budget
        charged, cash = cash, cp.Variable(days, nonneg=True)
        constraints.append(cp.sum(charged - cash) <= budget)
        if not group.top_up:
            constraints.append(cash == 0)
    return use, constraints, cash


def convex_program(scenario):
    """The paper's program: (day, link) flows, and the optimal value."""
    flow, constraints, objective = 0, [], 0
    for group in scenario.travelers:
        use, own, cash = _plan(scenario, group)
        flow += group.count * use
        constraints += own
        objective += group.count * cash @ (60 / daily(group.vot, scenario.days))
    for index, link in enumerate(scenario.road.links):
        objective += _integral(link.latency, flow[:, index])
    scale = sum(group.count for group in scenario.travelers)
    problem = cp.Problem(cp.Minimize(objective / scale), constraints)
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return flow.value, problem.value * scale


def gap_by_linear_programs(flows):
    """The relative gap, from the tables that users get and one linear program for each group."""
    scenario = flows.scenario
    ids = [link.id for link in scenario.road.links]
    table = flows.by_group()
    used = {group.name: np.zeros((scenario.days, len(ids))) for group in scenario.travelers}
    for name, link, day, flow in table.itertuples(index=False):
        used[name][day - 1, ids.index(link)] = flow
    total = sum(used.values())
    time = np.array([minutes(k.latency, total[:, i]) for i, k in enumerate(scenario.road.links)]).T
    borne = best = 0
    for group in scenario.travelers:
        value = time * daily(group.vot, scenario.days)[:, None] / 60
        use, constraints, cash = _plan(scenario, group)
        cost = cp.Minimize(cp.sum(cp.multiply(value, use)) + cp.sum(cash))
        best += group.count * cp.Problem(cost, constraints).solve(cp.SCIPY)
        # With the group's own flows imposed, the program is feasible only if they are.
        own = [cp.abs(use - used[group.name] / group.count) <= 1e-11]
        borne += group.count * cp.Problem(cost, constraints + own).solve(cp.SCIPY)
    return (borne - best) / borne


def _ways(scenario, group):
    """On a corridor: each way's mode, period, link, and minutes besides those on the road."""
    periods = scenario.periods
    for mode in scenario.modes:
        if group.modes and mode.name not in group.modes:
            continue
        extra = (group.extra_minutes or {}).get(mode.name, mode.extra_minutes)
        if mode.minutes is not None:
            yield mode, None, None, extra + mode.minutes
            continue
        for period in range(periods.count):
            late = (period - periods.names.index(group.arrives)) * periods.minutes
            rate = 0 if not late else group.late if late > 0 else group.early
            for place, link in enumerate(scenario.road.links):
                if rate is not None and link.id not in mode.barred:
                    yield mode, period, place, extra + rate * abs(late)


def least_cost_with_ways(flows):
    """What all travelers of a corridor could bear, by one linear program for each group."""
    scenario, total = flows.scenario, 0
    days, periods, policy = scenario.days, scenario.periods, scenario.policy
    table = flows.by_link().set_index(["link", "day", "period"])
    for group in scenario.travelers:
        ways, vot = list(_ways(scenario, group)), daily(group.vot, days)
        borne, toll = np.zeros((2, days, len(ways)))
        for day, (at, (mode, period, place, extra)) in itertools.product(
            range(days), enumerate(ways)
        ):
            if period is not None:
                link = scenario.road.links[place]
                row = table.loc[link.id, day + 1, periods.names[period]]
                extra += minutes(link.latency, row.flow * 60 / periods.minutes)
                toll[day, at] = (
                    row.toll * (1 - group.discount) * (1 - mode.discount) / mode.occupancy
                )
            borne[day, at] = extra * vot[day] / 60 + mode.cost
        use, credit = cp.Variable(borne.shape, nonneg=True), cp.Variable(2, nonneg=True)
        tolls = cp.sum(cp.multiply(toll, use))
        fares = cp.sum(use @ np.array([mode.fare for mode, *_ in ways]))
        pays = (group.credit_pays or policy.credit_pays) if group.eligible else ()
        budget = policy.budget if group.budget is None else group.budget
        limits = [
            cp.sum(use, axis=1)
            == np.isin(range(1, days + 1), group.travel_days or range(days + 1)),
            cp.sum(credit) <= budget,
            credit[0] <= tolls * float("tolls" in pays),
            credit[1] <= fares * float("fares" in pays),
            *[credit[0] == tolls] * (group.eligible and not group.top_up),
        ]
        cost = cp.sum(cp.multiply(borne, use)) + tolls + fares - cp.sum(credit)
        total += group.count * cp.Problem(cp.Minimize(cost), limits).solve(cp.SCIPY)
    return total
