"""The dashboard's page, which `creditlanes dashboard` has Solara serve."""

import html
import os
from typing import Any

import numpy as np
import solara
from mesa.visualization import Slider, SolaraViz
from mesa.visualization.utils import update_counter

from agents.learning import RULES
from analysis.equilibrium import solve
from analysis.measures import HEADLINES, metrics
from analysis.plots import live_days, live_flow
from scenarios.files import load
from simulation.model import CreditModel

SCENARIO = load(os.environ["CREDITLANES_SCENARIO"]).at_cycle(1)
TOLL, BUDGET = float(np.mean(SCENARIO.policy.toll)), SCENARIO.policy.budget
RULE = SCENARIO.default_rule


class Watched(CreditModel):
    """The model under the controls' scheme. The toll control scales daily tolls as a whole."""

    def __init__(self, toll: float = TOLL, budget: float = BUDGET, rule: str = RULE) -> None:
        tolls = np.multiply(SCENARIO.policy.toll, toll / TOLL).tolist() if TOLL else toll
        scenario = SCENARIO.with_policy(toll=tolls, budget=budget)
        super().__init__(scenario, rule=rule, agents=int(os.environ["CREDITLANES_AGENTS"]) or None)


def _exact(model: Watched) -> Any:
    update_counter.get()  # draws the caller again after each step
    return solara.use_memo(lambda: solve(model.setting).flows, [model])


@solara.component  # type: ignore[untyped-decorator]
def Figures(model: Watched) -> None:
    columns = [model.flows and metrics(model.flows), metrics(_exact(model))]
    rows = ["<tr><th></th><th>Agents</th><th>Exact</th></tr>"]
    for key, (name, form) in HEADLINES.items():
        values = (getattr(column, key, np.nan) for column in columns)
        cells = "".join(f"<td>{'-' if np.isnan(v) else form.format(v)}</td>" for v in values)
        rows.append(f"<tr id='{key}'><td>{name}</td>{cells}</tr>")
    policy = model.setting.policy
    scheme = f"Toll ${np.mean(policy.toll):,.2f}, budget ${policy.budget:,.2f}, {model.rule}"
    done = f"After cycle {model.steps // SCENARIO.days}, relative gap {model.relative_gap:.1e}"
    with solara.Column(style="padding: 0 16px"):
        solara.Style(
            "#figures {width: 100%} #figures td, #figures th {text-align: right; padding: 3px 0}"
            "#figures td:first-child {text-align: left}"
            ".v-tabs-bar {display: none}"  # Mesa's tab for the only page
        )
        solara.HTML("h3", html.escape(scheme))
        solara.Text(done if model.flows else "Before the first cycle")
        solara.HTML("table", "".join(rows), attributes={"id": "figures"})
        solara.Text("Move a control, press Reset to apply it, then play.", style="color: #586272")


@solara.component  # type: ignore[untyped-decorator]
def Learning(model: Watched) -> None:
    solara.FigureMatplotlib(live_flow(model, _exact(model)), format="svg")


@solara.component  # type: ignore[untyped-decorator]
def Days(model: Watched) -> None:
    solara.FigureMatplotlib(live_days(model, _exact(model)), format="svg")


def _slider(label: str, value: float, most: float) -> Any:
    top = 3 * value or most
    return Slider(label, value, 0, float(top), 10.0 ** np.floor(np.log10(top / 25)), dtype=float)


@solara.component  # type: ignore[untyped-decorator]
def Page() -> None:
    controls = {
        "toll": _slider("Toll ($)", TOLL, 20),
        "budget": _slider("Budget ($)", BUDGET, 90),
        "rule": {"type": "Select", "label": "Rule", "value": RULE, "values": list(RULES)},
    }
    solara.Title("creditlanes")
    SolaraViz(
        solara.use_memo(Watched, []),
        components=[Figures, Learning, Days],
        model_params=controls,
        render_interval=SCENARIO.days,
        name=SCENARIO.name,
    )
