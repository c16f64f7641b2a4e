"""Write docs/convergence.md and its pictures. Run: python benchmarks/convergence.py"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

import analysis
import scenarios
import simulation
from agents.learning import RULES
from analysis import plots

DOCS = Path(__file__).parent.parent / "docs"
SEEDS, SEEDS_DRAWN, JOBS = 10, 3, os.cpu_count()


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def interval(row, name, form):
    middle, low, high = (
        format(value, form) if np.isfinite(value) else "never"
        for value in (row[name], row[f"{name}_low"], row[f"{name}_high"])
    )
    return middle if low == high else f"{middle} ({low} to {high})"


def by_rule(name):
    scenario = scenarios.load(name)
    result = analysis.study(scenario, list(RULES), SEEDS, max_cycles=1000, jobs=JOBS)
    drawn = replace(result, table=result.table[result.table.seed < SEEDS_DRAWN])
    plots.study_bands(drawn, scenario.name).savefig(DOCS / f"images/study-{name}.png", dpi=110)
    rows = [
        [
            f"`{row['rule']}`",
            ", ".join(
                f"{row[key]} {key.replace('_', ' ')}"
                for key in (
                    "converged",
                    "cycling",
                    "drifting",
                    "noise_floor",
                    "stopped_short",
                    "failed",
                )
                if row[key]
            ),
            interval(row, "cycles_to_match", ".0f"),
            interval(row, "max_flow_error", ".3%"),
            f"{row['driven_flow_error']:.3%}",
            f"{row['revenue_error']:.2%}",
            f"{row['rate']:.2f} ({row['rate_fit']:.2f})" if np.isfinite(row["rate"]) else "none",
        ]
        for row in result.summary.to_dict("records")
    ]
    header = ["rule", "outcome", "cycles to match", "final error", "as driven", "revenue"]
    header.append("rate (fit)")
    matched = np.isfinite(result.runs.cycles_to_match).groupby(result.runs.rule, sort=False).all()
    reach, miss = (", ".join(f"`{r}`" for r in matched.index[m]) for m in (matched, ~matched))
    answer = (
        f"Link flows match on every seed under: {reach or 'none'}.\nNot under: {miss or 'none'}."
    )
    own = result.summary.set_index("rule")
    usual, slow = own.loc["responsive"], own.loc["experience"]
    pace = (
        f"take {slow.cycles_to_match / usual.cycles_to_match:.1f} times as many cycles to match as "
        "`responsive`"
        if np.isfinite(slow.cycles_to_match)
        else "do not match within 1,000 cycles"
    )
    answer += (
        f"\nTravelers who know only their own trips (`experience`) {pace},\n"
        f"and {slow.converged:.0f} of their {SEEDS} runs converge."
    )
    picture = f"![Gap and error by cycle for each rule](images/study-{name}.png)"
    return f"{answer}\n\n{table(header, rows)}\n\n{picture}"


def whole_trips():
    us101, rows = scenarios.load("us101"), []
    holders = us101.total_demand * us101.population.eligible_share
    for label, terms in {
        "fractional trips, as in the paper": {},
        "whole trips": {"spending": "whole"},
        "whole trips with rollover": {"spending": "whole", "rollover": True},
    }.items():
        scenario = replace(us101, policy=replace(us101.policy, **terms))
        runs = [simulation.simulate(scenario, seed) for seed in range(SEEDS)]
        figures = [
            (m.eligible_express_share, m.credit_stranded / holders, m.eligible_cost / holders, t)
            for run in runs
            for m, t in [(analysis.metrics(run.flows), analysis.breakdown(run.flows).minutes[0])]
        ]
        share, stranded, cost, minutes = np.mean(figures, axis=0)
        settled = sum(run.converged for run in runs)
        rows.append(
            [label, settled, f"{share:.1%}", f"{minutes:.2f}", f"${cost:.2f}", f"${stranded:.2f}"]
        )
    return table(
        [
            "wallets",
            "runs settled",
            "express share",
            "minutes a trip",
            "cost a week",
            "credit stranded",
        ],
        rows,
    )


if __name__ == "__main__":
    page = Path(__file__).with_suffix(".md.in").read_text(encoding="utf-8")
    parts = {"us101": by_rule("us101"), "city": by_rule("city"), "whole": whole_trips()}
    (DOCS / "convergence.md").write_text(
        page.format(**parts, last_seed=SEEDS - 1), encoding="utf-8"
    )
