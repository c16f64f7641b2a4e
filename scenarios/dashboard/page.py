"""This module is the dashboard's page, which `creditlanes dashboard` has Solara serve.

Each browser has a `Session` with a model of its own. Solara calls `Page` again whenever a reactive
value changes, and a thread steps the model while it plays.
"""

import base64
import html
import io
import os
import threading
from collections.abc import Callable

import numpy as np
import solara

from agents.arrays import Floats
from agents.learning import RULES, Accelerated
from analysis.drawing import GREY, INK, WHITE, css_colours
from analysis.equilibrium import solve
from analysis.measures import (
    for_road,
    has_no_wallets,
    metrics,
    metrics_shown,
    taste_words,
    terms_words,
)
from analysis.plots import live_days, live_flow
from scenarios.dashboard.traffic import traffic
from scenarios.files import load
from simulation.checks import InputError
from simulation.flows import Flows
from simulation.model import CreditModel

SCENARIO = load(os.environ["CREDITLANES_SCENARIO"])
_STYLE = """
.live {width: 100%; max-width: 1100px; margin: auto; padding: 12px 12px 48px}
.live {overflow-wrap: anywhere}
.live .grid {display: grid !important; column-gap: 28px; align-items: start}
.live .grid {grid-template-columns: repeat(auto-fit, minmax(min(340px, 100%), 1fr))}
.live .grid > *, .live img {min-width: 0; max-width: 100%}
.live .quiet {color: var(--slate); font-size: 0.875rem; margin: 0}
.live text {paint-order: stroke; stroke: var(--white); stroke-width: 3px}
#figures {width: 100%}
#figures caption {caption-side: bottom; text-align: left}
#figures :is(td, th) {text-align: right; padding: 3px 0}
#figures td:first-child {text-align: left}
"""


class Session:
    """One browser's model. Playing and the controls take turns at it."""

    def __init__(self, rule: str) -> None:
        agents = int(os.environ["CREDITLANES_AGENTS"]) or None
        self.model, self.lock = CreditModel(SCENARIO, rule=rule, agents=agents), threading.RLock()
        self._solved: Flows | None = None

    def step(self) -> None:
        """Run one whole cycle."""
        with self.lock:
            for _ in range(SCENARIO.days):
                self.model.step()

    def scheme(self, key: str) -> Floats:
        """The toll or budget that the next cycle will have, but for a shock."""
        in_force = getattr(self.model.setting.policy, key)
        return np.array(self.model.engine.schedule.asked.get(key, in_force))

    def set(self, key: str, value: float) -> None:
        """Set the toll's or the budget's mean. Daily tolls keep their proportions."""
        with self.lock:
            shapes = (self.scheme(key), np.array(getattr(SCENARIO.policy, key)))
            shape = next((each / each.mean() for each in shapes if each.any()), np.array(1.0))
            self.model.set_policy(**{key: (shape * value).tolist()})

    @property
    def exact(self) -> Flows:
        """The exact flows of the scheme in force, which are solved again only when it changes."""
        if not (self._solved and self._solved.scenario is self.model.setting):
            self._solved = solve(self.model.setting).flows
        return self._solved


def _figures(model: CreditModel, exact: Flows) -> str:
    """The HTML rows of the table that sets the agents' figures beside the exact ones."""
    columns = [model.flows and metrics(model.flows), metrics(exact)]
    rows = ["<tr><th></th><th>Agents</th><th>Exact</th></tr>"]
    for key, (name, form) in metrics_shown(exact.scenario).items():
        values = (getattr(column, key, np.nan) for column in columns)
        cells = "".join(f"<td>{'-' if np.isnan(v) else form.format(v)}</td>" for v in values)
        label = for_road(name, exact.scenario.is_corridor)
        rows.append(f"<tr id='{key}'><td>{label}</td>{cells}</tr>")
    if covers := exact.scenario.covers:
        rows.insert(0, f"<caption class='quiet'>Totals are for {html.escape(covers)}.</caption>")
    return "".join(rows)


def _views(session: Session) -> list[str]:
    """The rows of the table, and then the charts' addresses."""
    try:
        exact = session.exact
    except InputError as error:
        return [f"<tr><td>{html.escape(str(error))}</td></tr>"]
    views = [_figures(session.model, exact)]
    for draw in (live_flow, live_days):
        svg = io.BytesIO()
        draw(session.model, exact).savefig(svg, format="svg")
        views.append(f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}")
    return views


def _slider(
    name: str, shown: str, value: float, on_value: Callable[[float], None], **ends: float
) -> None:
    with solara.Column(gap="0"):
        solara.Text(f"{name}: {shown}", style="font-weight: 600")
        solara.v.Slider(
            v_model=value,
            on_v_model=on_value,
            hide_details=True,
            color=INK,
            track_color=GREY,
            attributes={"aria-label": name},
            **ends,
        )


def _scheme_slider(session: Session, key: str, usual: float, redraw: Callable[[], None]) -> None:
    def change(value: float) -> None:
        # The slider rounds what it is given to its step, which is no change of the user's.
        if abs(value - np.mean(session.scheme(key))) > 0.51 * step:
            session.set(key, value)
            redraw()

    # The slider goes up to three times the most that the scenario states, or else up to `usual`.
    values = [getattr(part, key) for part in (SCENARIO.policy, *SCENARIO.shocks)]
    stated = [np.mean(value) for value in values if value]
    most = 3 * float(max(stated, default=usual / 3))
    value = float(np.mean(session.scheme(key)))
    shown = f"{value:,.2f} credits" if SCENARIO.policy.tradable else f"${value:,.2f}"
    step = 10.0 ** np.floor(np.log10(most / 25))
    _slider(key.capitalize(), shown, value, change, min=0, max=most, step=float(step))


def _in_force(model: CreditModel) -> str:
    """Say which scheme and rule are in force, and what is about to change."""
    setting = model.setting
    text = f"In force: {terms_words(setting)}, {model.rule}."
    if tastes := taste_words(setting):
        text += f" {tastes}"
    if model.engine.schedule.changing:
        text += " Your change comes with the next cycle."
    coming = [shock.cycle for shock in SCENARIO.shocks if shock.cycle > max(model.cycle, 1)]
    if coming:
        text += f" A shock comes at cycle {min(coming)}."
    return text


@solara.component  # type: ignore[untyped-decorator]
def Page() -> None:
    """The whole page: the controls, one day's traffic, the figures and two charts."""
    rule, resets = solara.use_reactive(SCENARIO.default_rule), solara.use_reactive(0)
    playing = solara.use_reactive(False)
    day = solara.use_reactive(1)
    drawn = solara.use_reactive(0)
    session: Session = solara.use_memo(lambda: Session(rule.value), [rule.value, resets.value])
    model = session.model

    def redraw() -> None:
        drawn.set(drawn.peek() + 1)

    def step() -> None:
        session.step()
        redraw()

    def play(stopped: threading.Event) -> None:
        while playing.value:
            # Wait for the page to be drawn, or it would never catch up with the model.
            with session.lock:
                pass
            if stopped.wait(0.15):
                return
            step()

    solara.use_thread(play, [playing.value, session], intrusive_cancel=False)
    with session.lock:
        views = solara.use_memo(lambda: _views(session), [session, model.steps, id(model.setting)])
    solara.Title("creditlanes")
    solara.Style(css_colours() + _STYLE)
    with session.lock, solara.Column(classes=["live"]):
        _ = drawn.value  # Reading it is what makes Solara call this again after `redraw`.
        solara.HTML("h2", html.escape(SCENARIO.name))
        with solara.Row(style="flex-wrap: wrap"):
            solara.Button(
                "Pause" if playing.value else "Play",
                lambda: playing.set(not playing.value),
                color=INK,
                style={"color": WHITE},
            )
            solara.Button("Step", step)
            solara.Button("Reset", lambda: resets.set(resets.value + 1))
        with solara.Column(classes=["grid"], gap="4px"):
            if not SCENARIO.policy.target_flow:
                _scheme_slider(session, "toll", 20, redraw)
            if not has_no_wallets(SCENARIO):
                _scheme_slider(session, "budget", 90, redraw)
            # Where the accelerated rule is not the default, the scenario may refuse it.
            others = [name for name in RULES if name != Accelerated.name]
            rules = list(dict.fromkeys([SCENARIO.default_rule, *others]))
            solara.Select("Rule, which starts afresh", value=rule, values=rules, dense=True)
        done = f"After cycle {model.cycle}, relative gap {model.relative_gap:.1e}"
        solara.Text(done if model.flows else "Before the first cycle")
        solara.Text(_in_force(model), classes=["quiet"])
        figures, *charts = views
        with solara.Column(classes=["grid"], gap="16px"):
            with solara.Column(gap="0"):
                solara.HTML("div", traffic(model, day.value - 1))
                if SCENARIO.days > 1:
                    _slider(
                        "Day shown",
                        SCENARIO.day_label(day.value) if SCENARIO.day_names else str(day.value),
                        day.value,
                        day.set,
                        min=1,
                        max=SCENARIO.days,
                        step=1,
                    )
            solara.HTML("table", figures, attributes={"id": "figures"})
        with solara.Column(classes=["grid"], gap="16px"):
            for chart, about in zip(charts, ("by cycle", "by day"), strict=False):
                alt = for_road(f"Express trips {about}", SCENARIO.is_corridor)
                solara.HTML("img", attributes={"src": chart, "alt": alt})
