"""Modes, periods and moving tolls on a region. Run: python benchmarks/region.py FOLDER

FOLDER has the TNTP files of ChicagoSketch and Anaheim, as for networks.py. Times are in plain
solves: ChicagoSketch to a gap of 1e-6 on all cores, timed in this run.
"""

import time
from dataclasses import replace

import numpy as np
from common import machine, report, seconds
from networks import apart, cordon, load, megabytes, region

import analysis
import simulation
from analysis.equilibrium import methods
from simulation import ExpressLane, Group, Mode, Periods, Policy, Toll


def people(terms, groups):
    """The groups, each cut into so many that are a little unlike, so that none can be merged."""
    return [
        Group(
            **own
            | {
                "name": f"{own['vot']}-{i}",
                "share": own["share"] / groups,
                "vot": own["vot"] * (1 + i / 9),
            }
        )
        for own in terms
        for i in range(groups)
    ]


def peak(periods=1, groups=1):
    """ChicagoSketch through three hours, with a toll by the mile, credit, carpools and transit."""
    base, shifts = load("ChicagoSketch"), {"early": 0.05, "late": 0.1}
    terms = [
        {
            "share": 0.17,
            "vot": 9,
            "eligible": True,
            "arrives": "07:00",
            "early": 0.03,
            "late": 0.06,
        },
        {"share": 0.3, "vot": 22, "arrives": "06:00", **shifts},
        {"share": 0.33, "vot": 45, "arrives": "07:00", **shifts},
        {"share": 0.2, "vot": 100, "arrives": "08:00", "modes": ["solo"], **shifts},
    ]
    factors = np.repeat([0.5, 1, 0.5], periods).tolist()
    return replace(
        base,
        demand_scale=2.7,
        road=simulation.with_tolls(base.road, [Toll(types=[2], per_length=True)]),
        policy=Policy(toll=0.12, budget=0.4, credit_pays=["tolls", "fares"]),
        periods=Periods(
            first="06:00", minutes=60 // periods, count=3 * periods, toll_factor=factors
        ),
        modes=[
            Mode(name="solo"),
            Mode(name="two", occupancy=2, discount=0.5, extra_minutes=3),
            Mode(name="transit", minutes=55, fare=2.5),
        ],
        travelers=people(terms, groups),
    )


def managed(periods=1, groups=1):
    """Anaheim with express lanes beside 30 freeway links, whose tolls hold a target."""
    base, shifts = load("Anaheim"), {"early": 0.02, "late": 0.04}
    beside = [103, 116, 137, 139, 142, 143, 179, 205, 206, 207, 209, 214, 215, 217, 220]
    beside += [221, 223, 256, 292, 293, 297, 298, 299, 301, 304, 305, 307, 317, 349, 351]
    terms = [
        {"share": 0.17, "vot": 9, "eligible": True, "top_up": True, "arrives": "07:00", **shifts},
        {"share": 0.53, "vot": 35, "arrives": "07:00", **shifts},
        {"share": 0.3, "vot": 100, "arrives": "08:00", "modes": ["solo"], **shifts},
    ]
    return replace(
        base,
        demand_scale=3,
        road=simulation.with_express_lanes(base.road, [ExpressLane(beside=beside, capacity=1650)]),
        policy=Policy(toll=0.25, budget=0.3, target_flow=1300, min_toll=0.02, max_toll=5),
        periods=Periods(first="06:00", minutes=60 // periods, count=3 * periods),
        modes=[Mode(name="solo"), Mode(name="two", occupancy=2, discount=0.5, extra_minutes=1.5)],
        travelers=people(terms, groups),
    )


def solved(make, gap, *sizes):
    exact = analysis.solve(make(*sizes), gap=gap)
    assert exact.converged
    return exact.solve_seconds, megabytes()


def cycles(make):
    model = simulation.CreditModel(make())
    return len(model.agents), [seconds(lambda _: model.step()) for _ in range(8)], megabytes()


def ties(gap):
    """The seconds of a solve of the cordon, and those of them that go to its ties."""
    scenario, taken = cordon(), []
    analysis.solve(scenario, gap=gap)

    def timed(work):
        def call(*arguments):
            began, result = time.perf_counter(), work(*arguments)
            taken.append(time.perf_counter() - began)
            return result

        return call

    methods.tied_routes, methods.split_ties = map(timed, (methods.tied_routes, methods.split_ties))
    exact = analysis.solve(scenario, gap=gap)
    assert exact.converged and exact.most_likely
    return exact.solve_seconds, sum(taken)


def main():
    machine()
    plain = apart(region, "ChicagoSketch", 1e-6, None)[0]
    report("a plain solve", f"{plain:.2f} s")
    for make, gap in ((peak, 1e-5), (managed, 1e-6)):
        took, memory = apart(solved, make, gap)
        report(
            f"{make.__name__}, to {gap:g}", f"{took:.1f} s ({took / plain:.0f}x), {memory:.0f} MB"
        )
        for label, sizes in (("twice the periods", (2, 1)), ("twice the groups", (1, 2))):
            more, more_memory = apart(solved, make, gap, *sizes)
            report(
                f"  {label}", f"{more / took:.1f}x the time, {more_memory / memory:.1f}x the memory"
            )
        agents, taken, memory = apart(cycles, make)
        usual = np.median(taken[1:])
        first = f"the first {taken[0]:.1f} s ({taken[0] / plain:.1f}x)"
        line = f"{usual:.2f} s ({usual / plain:.1f}x); {first}; {memory:.0f} MB"
        report(f"  a cycle of {agents:,} agents", line)
    whole, of_ties = apart(ties, 1e-10)
    report("Anaheim with a cordon, 1e-10", f"{whole - of_ties:.2f} s, and {of_ties:.2f} s for ties")


if __name__ == "__main__":
    main()
