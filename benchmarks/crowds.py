"""The agents' speed and memory. Run: python benchmarks/crowds.py"""

import dataclasses
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import agents
import scenarios
import simulation


class OneByOne(agents.Traveler):
    def decide(self, options):
        return super().decide(options)


def large_run(size, distinct, **options):
    """The run's cost in words. With `distinct`, each agent has values of time of their own."""
    scenario = scenarios.load("us101")
    if distinct:
        factor = size / scenario.population.count
        links = [
            dataclasses.replace(
                link,
                latency=dataclasses.replace(
                    link.latency,
                    threshold=link.latency.threshold * factor,
                    slope=link.latency.slope / factor,
                ),
            )
            for link in scenario.road.links
        ]
        population = dataclasses.replace(scenario.population, count=size)
        scenario = dataclasses.replace(
            scenario, road=simulation.Road(links=links), population=population
        )
    start = time.process_time()
    run = simulation.simulate(scenario, agents=size, **options)
    took = time.process_time() - start
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    ending = "converged" if run.converged else "stopped"
    return f"{run.model.rule}, {ending} after {run.cycles} cycles: {took:.1f} s, {memory:.0f} MB"


def main():
    from common import machine, report, seconds

    machine()
    # Each in a new process, so that peak memory is its own.
    for size, distinct, options in (
        (100_000, False, {}),
        (1_000_000, False, {}),
        (1_000_000, False, {"rule": "responsive"}),
        (1_000_000, True, {"max_cycles": 100}),
    ):
        with ProcessPoolExecutor(1) as pool:
            cost = pool.submit(large_run, size, distinct, **options).result()
        report(f"{size:,} agents{', all distinct' * distinct}", cost)
    us101 = scenarios.load("us101")
    report("us101, a default run", f"{seconds(simulation.simulate, 5, lambda: us101):.2f} s")
    own = {"eligible": OneByOne, "ineligible": OneByOne}
    for rule, cycles in (("responsive", 100), ("fictitious", 20)):

        def run(types, rule=rule, cycles=cycles):
            simulation.simulate(us101, rule=rule, max_cycles=cycles, agent_types=types)

        batch, alone = seconds(run, 3), seconds(run, 1, lambda: own)
        label = f"us101, {rule}, {cycles} cycles: batched, one by one"
        report(label, f"{batch:.2f} s, {alone:.2f} s ({alone / batch:.0f}x)")


if __name__ == "__main__":
    main()
