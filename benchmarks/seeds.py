"""Default runs on each known case, and on random corridors.

Run: python benchmarks/seeds.py [CASE ...] [--seeds N] [--rule RULE]. The case "random" is 100
corridors with top-up, carpools and periods, and "programmes" is 42 with take-up and tariffs.
Exits 1 if a run does not converge or overdraws a wallet, or if a converged run has revenue over 2%
off, or over 2% of travelers gain or lose against its equilibrium.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd
from common import CASES, report
from random_corridors import rich_corridor
from random_tariffs import programme_corridor

import analysis
import scenarios
import simulation

FOLDERS = CASES, CASES / "verdicts", *(CASES.parent / f for f in ("choices", "logit", "tariffs"))
FILES = {f"{f.name}/{path.stem}": path for f in FOLDERS for path in sorted(f.glob("*.toml"))}
CORRIDORS = {"random": (rich_corridor, 100), "programmes": (programme_corridor, 42)}


def trial(name, rule, seed):
    if name in CORRIDORS:
        scenario, seed = CORRIDORS[name][0](seed), 0
    else:
        scenario = scenarios.load(FILES.get(name, name))
    overdrawn = []

    def watch(model):
        travelers = model.driven.travelers
        overdrawn.append(model.driven.cash[travelers.eligible & ~travelers.top_up].any())

    run = simulation.simulate(scenario, seed, rule=rule, on_cycle=watch)
    check = analysis.validate(run)
    # Revenue is worked out here again, so that the validation does not vouch for itself.
    ours, exact = analysis.metrics(run.flows), analysis.metrics(check.nearest)
    scale = max(exact.revenue, (exact.revenue + exact.credit_spent) / 10)
    classes = analysis.breakdown(run.flows, against=check.nearest)
    return dict(zip(check.figures.figure, check.figures.error, strict=True)) | {
        "revenue": abs(ours.revenue - exact.revenue) / (scale or 1),
        "moved": (classes.winners + classes.losers).sum() / scenario.total_demand,
        "cycles": run.cycles,
        "stopped": run.converged,
        "converged": check.converged,
        "overdrawn": any(overdrawn),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["us101", *FILES, *CORRIDORS])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--rule")
    args = parser.parse_args()

    passed, worst = True, {}
    with ProcessPoolExecutor() as pool:
        for name in args.cases:
            seeds = range(CORRIDORS[name][1] if name in CORRIDORS else args.seeds)
            runs = pd.DataFrame(pool.map(partial(trial, name, args.rule), seeds))
            good = runs[runs.converged]
            report(
                f"{name}: {len(good)} of {len(runs)} converged, {runs.stopped.sum()} stopped",
                f"cycles {runs.cycles.median():.0f} (most {runs.cycles.max()}), revenue error "
                f"{good.revenue.median():.2%} (most {good.revenue.max():.2%})",
            )
            if len(good) < len(runs):
                print(runs.loc[~runs.converged, ["cycles", "stopped", "flow"]].to_string())
            worst[name] = 100 * good.select_dtypes(float).max()
            passed &= len(good) == len(runs)
            passed &= (good[["revenue", "moved"]] <= 0.02).all(axis=None)
            passed &= not runs.overdrawn.any()
    print("\nThe worst errors of converged runs, in per cent:")
    print(pd.DataFrame(worst).T.round(2).to_string())
    return not passed


if __name__ == "__main__":
    sys.exit(main())
