"""Three classic learning dynamics, each as a rule with its own `respond`.

Arrays are shaped (alternative, day, traveler). Each rule keeps a credit holder within the budget,
and comes to rest at the paper's equilibrium, which is the one with no logit scale. The steps suit
`tiny`; on a steeper road they must be smaller, or flows will swing.

The first two rest on one fact. `experience.best_response(minutes, scale)` gives shares in
proportion to exp(-cost / scale), where the cost is those minutes plus the price as minutes. It
weighs a credit holder's price by the shadow price that keeps them within the budget.
"""

from dataclasses import dataclass

import numpy as np

import agents
import analysis
import scenarios
import simulation


@dataclass
class Replicator(agents.Rule):
    """Each share is multiplied by exp(-step x cost), so those that beat the average grow.

    This is the replicator dynamics (Taylor and Jonker 1978) in discrete time.
    """

    name = "replicator"
    step: float = 0.2  # For each minute of cost.

    def respond(self, experience):
        log_plan = np.log(np.maximum(experience.plan, np.finfo(float).tiny))
        return experience.best_response(experience.minutes - log_plan / self.step, 1 / self.step)


@dataclass
class MultiplicativeWeights(agents.Rule):
    """After k cycles, shares go as exp(-step / sqrt(k) x the sum of their costs so far).

    This is Hedge (Freund and Schapire 1997), with the falling step that leaves no regret.
    """

    name = "multiplicative-weights"
    step: float = 1.0  # For each minute of cost.

    def respond(self, experience):
        k = experience.cycle  # It is 1 again after a shock, and the mean then starts afresh.
        mean = getattr(self, "mean", experience.minutes)
        self.mean = mean + (experience.minutes - mean) / k
        return experience.best_response(self.mean, 1 / (self.step * np.sqrt(k)))


@dataclass
class Projection(agents.Rule):
    """The plan steps against its costs, and goes to the nearest plan that the budget allows.

    This is the projection dynamics (Nagurney and Zhang 1997). It is written for the paper's credit,
    which pays every price and cannot be topped up.
    """

    name = "projection"
    step: float = 0.05  # The share that moves for each minute of cost.

    def respond(self, experience):
        price, holds_credit = experience.price, experience.eligible
        price_in_minutes = 60 * price / np.where(experience.vot > 0, experience.vot, np.inf)

        def plan_at(shadow_price):
            cost = experience.minutes + np.where(holds_credit, shadow_price, 1) * price_in_minutes
            return nearest_shares(experience.plan - self.step * cost, experience.is_open)

        def overspends(shadow_price):
            return (plan_at(shadow_price) * price).sum(axis=(0, 1)) > experience.credit

        return plan_at(least_without(overspends))


def nearest_shares(point, is_open):
    """The shares of the open alternatives that are nearest to a point (Held et al. 1974)."""
    falling = -np.sort(np.where(is_open, -point, np.inf), axis=0)
    rank = np.arange(1, len(point) + 1)[:, None, None]
    level = ((falling.cumsum(axis=0) - 1) / rank).max(axis=0)
    return np.where(is_open, np.maximum(point - level, 0), 0)


def least_without(overspends):
    """Each traveler's least shadow price that stops overspending, by halving m / (1 + m)."""
    low, high = 0.0, 1 - 1e-9
    for _ in range(30):
        middle = (low + high) / 2
        over = overspends(middle / (1 - middle))
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    return high / (1 - high)


def main():
    scenario = scenarios.load("tiny")
    exact = analysis.solve(scenario).flows.flow
    print(f"{'exact':24}express lane {exact[:, 0].round(1)}")
    runs = {}
    for rule in (Replicator(), MultiplicativeWeights(), Projection()):
        # These rules have no randomness, so one agent can stand for each of the two groups.
        runs[rule.name] = run = simulation.simulate(scenario, rule=rule, agents=2, max_cycles=300)
        flow = run.flows.flow[:, 0].round(1)
        print(f"{rule.name:24}express lane {flow}, relative gap {run.relative_gap:.0e}")
    return runs


if __name__ == "__main__":
    main()
