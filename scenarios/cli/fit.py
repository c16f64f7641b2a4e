"""Fit travelers' choice to a real lane's express share and toll elasticity.

Finds the logit scale, and the extra_minutes of one lane, at which a corridor's equilibrium
has both figures, and writes them into a scenario.toml. Give the toll and the credit under
which the lane was observed. Any scale and extra_minutes that it had are replaced.

examples:
  creditlanes fit us101 --express-share 0.19 --elasticity -0.16 --out results/fit
  creditlanes fit mine.toml --toll 5 --express-share 0.12 --elasticity -0.3 --out fitted
"""

import argparse
import math
import textwrap
from pathlib import Path

from agents.lazy import pd
from analysis.calibration import ChoiceFit, fit_choice
from analysis.measures import budget_words, toll_words
from scenarios.files import to_toml
from scenarios.results import Outcome
from scenarios.terminal import Commands, progress, result_command, words
from simulation.checks import InputError
from simulation.spec import Scenario

_WRITES = ["scenario.toml", "fit.csv", "fit-curve.csv", "fit"]


def add(commands: Commands) -> None:
    """Add this command and its flags."""
    parser = result_command(commands, "fit", __doc__, _work, _WRITES)
    flag = parser.add_argument_group("the lane as observed").add_argument
    flag(
        "--express-share",
        type=float,
        required=True,
        metavar="SHARE",
        help="the fraction of all trips that take the express lane, such as 0.19",
    )
    flag(
        "--elasticity",
        type=float,
        required=True,
        metavar="E",
        help="the percent change in that share for 1%% more on every toll, such as -0.16",
    )


def _work(args: argparse.Namespace, scenario: Scenario) -> Outcome:
    if args.out and (args.out / "scenario.toml").resolve() == Path(args.scenarios[0]).resolve():
        raise InputError(
            f"--out {args.out}: holds the scenario to be fitted; choose another folder"
        )
    with progress(None, "scales") as bar:
        fit = fit_choice(scenario, args.express_share, args.elasticity, on_progress=bar.update)
    figures = _before_and_after(scenario, fit)
    summary = {
        "converged": not (math.isnan(fit.share_before) or fit.curve.isna().any(axis=None)),
        "name": scenario.name,
        "logit_scale": fit.logit_scale,
        "lane_constant": fit.lane_constant,
        "express_share": fit.express_share,
        "elasticity": fit.elasticity,
        "share_before": fit.share_before,
        "elasticity_before": fit.elasticity_before,
    }
    answer = (
        f"An express share of {100 * args.express_share:.4g}% and an elasticity of "
        f"{args.elasticity:g} need a logit scale of {fit.logit_scale:.3g} minutes, and "
        f"{abs(fit.lane_constant):.3g} extra minutes on the {_lane(fit)} lane."
    )
    return Outcome(
        "\n\n".join([words.heading(scenario), words.paragraph(answer), words.table(figures)]),
        summary,
        tables={"fit": figures, "fit-curve": fit.curve},
        pictures={"fit": lambda plots: plots.choice_fit(fit, scenario.name)},
        drafts={"scenario.toml": f"{_provenance(args, scenario, fit)}\n{to_toml(fit.scenario)}"},
        notes=fit.notes,
    )


def _lane(fit: ChoiceFit) -> str:
    return "express" if fit.lane_constant >= 0 else "general"


def _before_and_after(scenario: Scenario, fit: ChoiceFit) -> "pd.DataFrame":
    links = zip(scenario.road.links, scenario.road.tolled, strict=True)
    constant = sum(link.extra_minutes * (1 if tolled else -1) for link, tolled in links)
    rows = [
        ("express_share", fit.share_before, fit.express_share),
        ("elasticity", fit.elasticity_before, fit.elasticity),
        ("logit_scale", scenario.choice.logit_scale, fit.logit_scale),
        ("lane_constant", constant, fit.lane_constant),
    ]
    return pd.DataFrame(rows, columns=["figure", "before", "after"])


def _provenance(args: argparse.Namespace, scenario: Scenario, fit: ChoiceFit) -> str:
    """The comment that opens the file, and says where its two fitted numbers came from."""
    told = (
        f"Two numbers here were fitted by `creditlanes fit`: logit_scale = {fit.logit_scale}, and "
        f"extra_minutes = {abs(fit.lane_constant)} on the {_lane(fit)} lane. All else is from "
        f"{scenario.name!r}. They were fitted to an express share of {args.express_share:g} and a "
        f"toll elasticity of {args.elasticity:g}, with a toll of {toll_words(scenario)} and a "
        f"budget of {budget_words(scenario)}. The equilibrium has {fit.express_share:.4f} and "
        f"{fit.elasticity:.3f}. Fit again if you change the road or the travelers."
    )
    paragraphs = [told, *fit.notes]
    lines = [line for paragraph in paragraphs for line in textwrap.wrap(paragraph, 96)]
    return "".join(f"# {line}\n" for line in lines)
