"""Default runs on 20 seeds of each known case, and on 100 random corridors.

Run: python benchmarks/seeds.py [CASE ...], where "random" stands for the corridors. Exits 1 if a
known case does not converge or overdraws a wallet, if under 90 of the corridors converge, or if a
converged run has revenue over 2% off, or over 2% of travelers gain or lose against its equilibrium.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
from common import CASES, report
from random_corridors import random_corridor

import analysis
import scenarios
import simulation

SEEDS, CORRIDORS = range(20), range(100)


def trial(name, seed):
    if name == "random":
        scenario, seed = random_corridor(seed), 0
    else:
        scenario = scenarios.load(name if name == "us101" else CASES / f"{name}.toml")
    overdrawn = []

    def watch(model):
        travelers = model.driven.travelers
        overdrawn.append(model.driven.cash[travelers.eligible & ~travelers.top_up].any())

    run = simulation.simulate(scenario, seed, on_cycle=watch)
    check = analysis.validate(run)
    # Revenue is worked out here again, so that the validation does not vouch for itself.
    ours, exact = analysis.metrics(run.flows), analysis.metrics(check.exact.flows)
    scale = max(exact.revenue, (exact.revenue + exact.credit_spent) / 10)
    classes = analysis.breakdown(run.flows, against=check.exact.flows)
    return dict(zip(check.figures.figure, check.figures.error, strict=True)) | {
        "revenue": abs(ours.revenue - exact.revenue) / (scale or 1),
        "moved": (classes.winners + classes.losers).sum() / scenario.total_demand,
        "cycles": run.cycles,
        "stopped": run.converged,
        "converged": check.converged,
        "overdrawn": any(overdrawn),
    }


def main():
    cases = sorted(path.stem for path in CASES.glob("*.toml"))
    passed, worst = True, {}
    with ProcessPoolExecutor() as pool:
        for name in sys.argv[1:] or ["us101", *cases, "random"]:
            seeds = CORRIDORS if name == "random" else SEEDS
            runs = pd.DataFrame(pool.map(trial, [name] * len(seeds), seeds))
            good = runs[runs.converged]
            report(
                f"{name}: {len(good)} of {len(runs)} converged, {runs.stopped.sum()} stopped",
                f"cycles {runs.cycles.median():.0f} (most {runs.cycles.max()}), revenue error "
                f"{good.revenue.median():.2%} (most {good.revenue.max():.2%})",
            )
            worst[name] = 100 * good.select_dtypes(float).max()
            passed &= len(good) >= (90 if name == "random" else len(runs))
            passed &= (good[["revenue", "moved"]] <= 0.02).all(axis=None)
            passed &= not runs.overdrawn.any()
    print("\nThe worst errors of converged runs, in per cent:")
    print(pd.DataFrame(worst).T.round(2).to_string())
    return not passed


if __name__ == "__main__":
    sys.exit(main())
