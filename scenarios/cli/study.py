"""Find out whether, and how fast, each learning rule reaches the equilibrium.

Every rule runs on the same seeds. Figures are medians, with 95% confidence intervals
in study-summary.csv. Runs that never converge are counted, and make the status 3.

examples:
  creditlanes study us101 --rules inertial,fictitious,best-response --seeds 20 --jobs 2
  creditlanes study city --rules inertial --agents 500,5000 --seeds 6 --out results/study
"""

import argparse

from analysis.measures import scenario_notes
from analysis.runs import study
from scenarios.results import Outcome
from scenarios.terminal import Commands, flags, progress, result_command, words
from simulation.checks import Note, argument, plural, whole
from simulation.spec import Scenario


def add(commands: Commands) -> None:
    """Add this command and its flags."""
    writes = ["study.csv", "study-runs.csv", "study-summary.csv", "study"]
    parser = result_command(commands, "study", __doc__, _work, writes)
    group = flags.learning(parser, several=True)
    group.add_argument("--seeds", type=int, default=20, metavar="N", help="how many (default: 20)")
    flags.tolerance(group)
    flags.workers(parser)


def _work(args: argparse.Namespace, scenario: Scenario) -> Outcome:
    seeds = range(args.seed, args.seed + argument("--seeds", args.seeds, whole(1, 10**6)))
    agents = args.agents and [argument("--agents", n, whole(1, 10**18)) for n in args.agents]
    with progress(len(args.rules) * len(seeds) * len(agents or [1]), "runs") as bar:
        options = flags.named(args, "max_cycles", "tolerance", "jobs", "scheduler")
        result = study(
            scenario, args.rules, seeds, agents=agents, on_progress=bar.update, **options
        )
    runs, table = result.runs, result.summary
    summary = {
        "converged": bool(runs.converged.all()),
        "name": scenario.name,
        "runs": len(runs),
        "not_converged": int((~runs.converged).sum()),
        "results": table.to_dict("records"),
    }
    medians = table[[name for name in table if not name.endswith(("_low", "_high"))]]
    medians = medians.drop(columns=["rate_note", "followed"])
    text = [
        words.heading(scenario),
        f"{runs.converged.sum():,} of {plural(len(runs), 'run')} converged.",
        "",
        words.table(medians.loc[:, (medians != 0).any()]),
    ]
    withheld = table[table.rate_note != ""].drop_duplicates(["rule", "rate_note"])
    text += [f"No rate is given for {row.rule}: {row.rate_note}." for row in withheld.itertuples()]
    notes = scenario_notes(scenario)
    notes += [Note(f"Failed: {error}") for error in runs.error[runs.error != ""].unique()[:3]]
    tables = {"study": result.table, "study-runs": runs, "study-summary": table}
    pictures = {"study": lambda plots: plots.study_bands(result, scenario.name)}
    return Outcome("\n".join(text), summary, tables, pictures, notes=notes)
