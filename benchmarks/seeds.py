"""Default runs on 20 seeds of each known case. Run: python benchmarks/seeds.py [CASE ...]

Exits 1 if a run does not converge, misses the exact flows, or overdraws a wallet.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import CASES, report

import analysis
import scenarios
import simulation

SEEDS = range(20)


def trial(name, seed):
    scenario = scenarios.load(name if name == "us101" else CASES / f"{name}.toml")
    overdrawn = []

    def watch(model):
        travelers = model.driven.travelers
        overdrawn.append(model.driven.cash[travelers.eligible & ~travelers.top_up].any())

    run = simulation.simulate(scenario, seed, on_cycle=watch)
    error = analysis.validate(run).max_flow_error
    limit = 0.0025 if scenario.is_corridor else 0.01
    return run.cycles, error, run.converged and error <= limit and not any(overdrawn)


def main():
    names = sys.argv[1:] or ["us101", *sorted(path.stem for path in CASES.glob("*.toml"))]
    passed = True
    with ProcessPoolExecutor() as pool:
        for name in names:
            cycles, errors, good = np.array(list(pool.map(trial, [name] * len(SEEDS), SEEDS))).T
            spread = f"cycles {np.median(cycles):.0f} (most {cycles.max():.0f})"
            report(name, f"{good.sum():.0f} good, {spread}, worst error {errors.max():.3%}")
            passed &= good.all()
    return not passed


if __name__ == "__main__":
    sys.exit(main())
