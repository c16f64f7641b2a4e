"""The whole model in one file: read this first.

A highway has a tolled express lane beside free general lanes. Ineligible travelers pay the toll in
cash. Eligible travelers pay it only from a budget of credit, which they are given each week. This
is the model of Jalota, Lazarus, Bayen and Pavone (2022), Section 3.

Nobody is told the equilibrium. Each week, everyone makes the plan that is best against the mean
traffic of the weeks before, which is called fictitious play. That mean approaches the equilibrium.

The model needs only Mesa and numpy. creditlanes comes in at the end, to check the answer.
Run: python examples/reference_model.py
"""

import mesa
import numpy as np

import analysis
from simulation import BPR, Group, Link, Policy, Road, Scenario

TOLLS = np.array([2.0, 3.0, 5.0, 4.0, 1.5])  # dollars, from Monday to Friday
BUDGET = 4.0  # dollars of credit a week
ELIGIBLE_VOTS = np.linspace(5, 15, 40)  # each traveler's value of time, in dollars an hour
INELIGIBLE_VOTS = np.linspace(15, 90, 160)
FREE_FLOW = 20  # minutes on an empty road
CAPACITY = np.array([40, 120])  # vehicles, in the express lane and in the general lanes
DAYS = len(TOLLS)


def minutes(flow):
    """The travel time in the express and the general lanes, given the vehicles in each."""
    return FREE_FLOW * (1 + 0.15 * (flow / CAPACITY) ** 4)


class Traveler(mesa.Agent):
    """Someone who drives every day, by a plan that they make once a week."""

    def __init__(self, model, vot):
        super().__init__(model)
        self.vot = vot
        self.express = np.zeros(DAYS)  # the part of each day's trip that is in the express lane

    def bang_per_buck(self, hours_saved):
        """For each day, the dollars' worth of time that a dollar of toll buys."""
        return self.vot * hours_saved / TOLLS


class Ineligible(Traveler):
    def plan(self, hours_saved):
        """Pay cash on every day when the time saved is worth more than the toll."""
        self.express = np.where(self.bang_per_buck(hours_saved) > 1, 1.0, 0.0)


class Eligible(Traveler):
    def plan(self, hours_saved):
        """Spend credit on the best days first. What is left at the end buys a part of a trip."""
        bang = self.bang_per_buck(hours_saved)
        credit = BUDGET
        self.express = np.zeros(DAYS)
        for day in np.argsort(-bang):
            if bang[day] > 0:  # Credit has no other use, so any saving is worth it.
                spent = min(credit, TOLLS[day])
                self.express[day] = spent / TOLLS[day]
                credit -= spent


class Highway(mesa.Model):
    """One step is one day. Flows have a row for each day, of express and general vehicles."""

    def __init__(self):
        super().__init__()
        for vot in ELIGIBLE_VOTS:
            Eligible(self, vot)
        for vot in INELIGIBLE_VOTS:
            Ineligible(self, vot)
        self.day = 0
        self.weeks = []  # the flows that were driven in each
        self.belief = np.zeros((DAYS, 2))  # At first, everyone expects an empty road.

    def step(self):
        if self.day == 0:
            self.plan()
        self.drive()
        if self.day == DAYS - 1:
            self.learn()
        self.day = (self.day + 1) % DAYS

    def plan(self):
        """Everyone plans the week, from the travel times that they expect."""
        express_minutes, general_minutes = minutes(self.belief).T
        self.agents.do("plan", hours_saved=(general_minutes - express_minutes) / 60)
        self.weeks.append(np.zeros((DAYS, 2)))

    def drive(self):
        """Everyone follows their plan for today."""
        in_express = sum(traveler.express[self.day] for traveler in self.agents)
        self.weeks[-1][self.day] = in_express, len(self.agents) - in_express

    def learn(self):
        """Fictitious play: expect the mean of all the weeks so far."""
        self.belief = np.mean(self.weeks, axis=0)


def as_scenario():
    """The same road, travelers and policy, as creditlanes describes them."""
    links = []
    for name, capacity, tolled in (("express", CAPACITY[0], 1), ("general", CAPACITY[1], 0)):
        latency = BPR(free_flow=FREE_FLOW, capacity=capacity)
        links.append(Link(id=name, from_node="a", to_node="b", latency=latency, toll_factor=tolled))
    groups = [
        Group(name=f"traveler{number}", count=1, vot=vot, eligible=number < len(ELIGIBLE_VOTS))
        for number, vot in enumerate([*ELIGIBLE_VOTS, *INELIGIBLE_VOTS])
    ]
    policy = Policy(toll=TOLLS, budget=BUDGET)
    return Scenario(days=DAYS, road=Road(links=links), travelers=groups, policy=policy)


def main():
    model = Highway()
    for _ in range(500 * DAYS):
        model.step()

    exact = analysis.solve(as_scenario()).flows.flow
    print("Vehicles in the express lane, from Monday to Friday")
    print("  as the agents learned:", model.belief[:, 0].round(1))
    print("  at the equilibrium:   ", exact[:, 0].round(1))
    assert np.abs(model.belief - exact).max() < 0.5  # of a vehicle
    return model


if __name__ == "__main__":
    main()
