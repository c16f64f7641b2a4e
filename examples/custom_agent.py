"""A traveler who remembers slow trips, and sometimes pays to avoid another."""

import agents
import analysis
import scenarios
import simulation


class Wary(agents.IneligibleTraveler):
    """After a trip of over `patience` minutes, one in five takes the fastest way next."""

    patience = 16.5

    def __init__(self, model, index):
        super().__init__(model, index)
        self.slow_trips = self.changes_of_mind = 0  # checkpoints save these

    def choose(self, options, planned):
        if self.minutes > self.patience and self.random.random() < 0.2:
            self.changes_of_mind += options.minutes.argmin() != planned
            return options.minutes.argmin()
        return planned

    def step(self):
        self.slow_trips += self.minutes > self.patience


def main():
    scenario = scenarios.load("tiny")
    run = simulation.simulate(scenario, seed=1, agent_types={"ineligible": Wary}, max_cycles=100)
    print("Slow trips, at most:", run.model.agents_by_type[Wary].agg("slow_trips", max))
    print("Revenue:", round(analysis.metrics(run).revenue))
    print("Revenue at the equilibrium:", round(analysis.metrics(analysis.solve(scenario)).revenue))
    return run


if __name__ == "__main__":
    main()
