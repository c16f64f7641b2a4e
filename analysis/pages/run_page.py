"""The page of a run: whether the travelers settled, who took which lane, and what the scheme does.

It opens with the days as they were driven, and goes on as an equilibrium's page does. Its proof is
not a certificate, but how near the agents came to the exact equilibrium.
"""

import math
from collections.abc import Iterable

import numpy as np

from agents.arrays import Floats
from analysis.drawing import PAYMENTS, LaneGrid, all_hold_credit, lane_finding, lane_grids, playback
from analysis.equilibrium import DEFAULT_GAP
from analysis.measures import (
    DECILES,
    POINT,
    Baselines,
    breakdowns,
    dollars,
    for_road,
    metrics,
    programme_name,
)
from analysis.pages.diary import diary, diary_data
from analysis.pages.evidence import method, on_the_road
from analysis.pages.opening import header, how_sure, quick_sensitivity, story_of
from analysis.pages.parts import (
    Html,
    Page,
    Pictures,
    audit,
    document,
    folded,
    number,
    pair,
    quiet,
    section,
    short,
    table,
    tag,
)
from analysis.pages.player import player, player_data
from analysis.pages.programmes import programme_terms
from analysis.pages.winners import two_effects, who_gains
from analysis.runs import Validation, cells, run_notes
from simulation.checks import Note, plural
from simulation.run import Run
from simulation.spec import Scenario

_MOST_ROWS = 40


def run_page(
    validation: Validation, baselines: Baselines, baseline: str | None, pictures: Pictures
) -> Page:
    """The page of a validated run, held against this kind of `baseline`."""
    run, scenario = validation.run, validation.run.flows.scenario
    title, notes, shown = scenario.name or "Simulation", run_notes(validation), playback(run)
    story = story_of(baselines, baseline)
    headline, _, findings = validation.verdict.partition(". ")
    off = _error_words(validation)
    solved = f"{headline}, with flows within {off} of the exact equilibrium."
    sure = how_sure(solved, quick_sensitivity({title: scenario}, DEFAULT_GAP))
    doubts = _doubts(validation, headline)
    close = [] if doubts else _too_close_to_call(baselines)
    body = (
        tag(
            "header",
            tag("h1", short(title)),
            _settled(validation),
            player(scenario, shown),
            id="watch",
        ),
        _lane_choice(run),
        diary(run),
        header("The scheme", story, sure, [*doubts, *notes, *close]),
        two_effects(story),
        programme_terms(story),
        audit(
            who_gains(story),
            on_the_road(run.flows, pictures),
            method(notes, *_proof(validation, headline, findings), of=[scenario]),
        ),
    )
    data = player_data(validation, shown) | {"diary": diary_data(run)}
    return story.page(document(title, *body, data=data, scripts=["player", "diary"]))


def _error_words(validation: Validation) -> str:
    """The largest error of a flow. It is told as a bound, so it is rounded up."""
    return f"{max(math.ceil(validation.max_flow_error * 10_000), 1) / 10_000:.2%} of demand"


def _settled(validation: Validation) -> Html:
    """The page's first line, which says whether the travelers settled, and where."""
    run, scenario = validation.run, validation.run.scenario
    after, share = plural(run.cycles, "cycle"), metrics(run.flows).express_share
    trips = (
        f"{number(share, '{:.1%}')} of trips take the {scenario.arrays.layout.tolled_name.lower()}"
    )
    off = _error_words(validation)
    if not validation.converged:
        state = "stopped, but failed the check" if run.converged else "did not settle"
        where = f"After {after}, {trips}, but do not rely on this run's figures."
    else:
        state = "settled" if run.reports == "as driven" else "settled only on average"
        where = f"After {after}, {trips}. "
        if run.departures:
            where += f"They depart from the model, and are up to {off} from its equilibrium."
        else:
            where += f"Flows are within {off} of the exact equilibrium."
    mood = None if validation.converged else "bad"
    return tag(
        "p", tag("strong", f"The travelers {state}."), f" {where}", id="settled", class_=mood
    )


def _doubts(validation: Validation, headline: str) -> list[str]:
    """The reasons to doubt a run's gains, for the top of its page."""
    doubts: list[str] = []
    if not validation.converged:
        doubts.append(Note.caveat(f"{headline}, so do not rely on these figures."))
    if departures := ", ".join(validation.run.departures):
        text = f"these travelers depart from the model ({departures}), and their baselines do not."
        doubts.append(Note.warning(text))
    return doubts


def _too_close_to_call(baselines: Baselines) -> list[str]:
    """Say so if the run's own error keeps many out of the programme's winners and losers."""
    flows = baselines.flows
    if not programme_name(flows) or not (before := baselines["no-programme"].flows):
        return []
    classes = breakdowns(flows, ("class",), before, baselines.exact_flows)["class"]
    undecided = classes.undecided.sum()
    if undecided <= POINT * flows.scenario.total_demand:
        return []
    text = (
        f"For {plural(undecided, 'traveler')} the {programme_name(flows)}'s effect is within this "
        "run's error, so they count as neither gaining nor losing. Take those counts from solve."
    )
    return [Note.caveat(text)]


# Who took which lane.


def _lane_choice(run: Run) -> Html:
    """The section that shows each decile's trips on each day, early in the run and at its end."""
    grids, layout = lane_grids(run), run.scenario.arrays.layout
    last = grids[-1]
    full_wallet = max(grid.wallet.max(initial=0) for grid in grids) or 1
    minutes_label = "Saved" if layout.lanes else "Minutes"
    days, tables = _day_heads(run.scenario, len(last.toll)), []
    for grid in grids:
        caption = f"Cycle {grid.cycle:,}"
        if grid is last and run.converged:
            caption += ", settled"
        tables.append(_lane_table(grid, days, caption, minutes_label, full_wallet))

    general, express = layout.choice_names
    used = np.max([grid.shares.max(axis=(1, 2)) for grid in grids], axis=0) > POINT
    colors = {f"paid-{paid}": f"{express}, {PAYMENTS[paid]}" for paid in np.flatnonzero(used)}
    colors[""] = general
    key = [tag("span", tag("i", class_=color), name) for color, name in colors.items()]

    legend = "Each bar is one income decile's trips on one day, from a sample; 10 is the highest. "
    if layout.lanes:
        legend += "“Saved” is the minutes that the express lane saved. "
    if run.flows.travelers.has_tariff.any():
        legend += "Tolled trips on a tariff count as in cash, however much it takes off. "
    if last.wallet.any():
        whose = "the eligible's" if all_hold_credit(run) else "the credit holders'"
        legend += f"The wallet is {whose} mean credit after each day, out of ${full_wallet:,.2f}."
    return section(
        lane_finding(run, last),
        tag("p", *key, class_="key"),
        tag("div", *tables, class_="cycles"),
        quiet(legend),
        id="lanes",
    )


def _day_heads(scenario: Scenario, count: int) -> list[str]:
    """What heads each day's narrow column: its name, shortened if that is clear, or its number."""
    names = [short(name, 20) for name in scenario.day_names[:count]]
    if not names:
        return [str(day + 1) for day in range(count)]
    brief = [name[:3] if name.isalpha() else name for name in names]
    return brief if count > 3 and len(set(brief)) == count else names


def _lane_table(
    grid: LaneGrid, heads: list[str], caption: str, minutes_label: str, full_wallet: float
) -> Html:
    """One cycle's table, with a column for each day."""

    def row(label: object, days: Iterable[object], kind: str | None = None) -> Html:
        cells = (tag("td", day) for day in days)
        return tag("tr", tag("th", label, scope="row"), *cells, class_=kind)

    def wallet(left: float) -> Html:
        level = tag("i", class_="paid-0", style=f"height: {left / full_wallet:.0%}")
        return tag("div", level, class_="wallet", title=f"${left:,.2f} left")

    # A toll of $10 or more has no room for its cents.
    tolls = [dollars(round(toll, 2 if toll < 10 else 0)) for toll in grid.toll.tolist()]
    rows = [
        row("Day", heads, "named"),
        row("Toll", tolls),
        row(minutes_label, [f"{minutes:z,.1f}" for minutes in grid.minutes]),
    ]
    for decile in reversed(DECILES):
        rows.append(row(decile, map(_payment_bar, grid.shares[:, decile - 1].T)))
    if grid.wallet.size:
        rows.append(row("Wallet", map(wallet, grid.wallet[1:])))
    return tag("table", tag("caption", caption), *rows, class_="lanes")


def _payment_bar(shares: Floats) -> Html:
    """The bar of one decile's express trips on one day, split by how they were paid for."""
    parts, words = [], []
    for paid, share in enumerate(shares):
        if share > POINT:
            parts.append(tag("i", class_=f"paid-{paid}", style=f"width: {share:.0%}"))
            words.append(f"{share:.0%} {PAYMENTS[paid]}")
    return tag("div", *parts, title=", ".join(words) or None)


# How near the agents came to the exact equilibrium.


def _proof(validation: Validation, headline: str, findings: str) -> list[Html]:
    run = validation.run
    state = "good" if validation.converged else "bad"
    travelers = len(run.model.agents) - bool(run.model.operator)
    return [
        tag("p", tag("strong", f"{headline}."), f" {findings}", id="verdict", class_=state),
        quiet(
            f"{plural(travelers, 'agent')} followed the {run.model.rule} rule, and never saw the "
            f"exact flows. Flows reported: {run.reports}. Relative gap: {run.relative_gap:.1e}."
        ),
        pair(_empty_chart("flow", ""), _empty_chart("gap", "Distance from equilibrium (%)")),
        _checks(validation),
        folded("Each link and day", _flows(validation)),
    ]


def _empty_chart(name: str, caption: str) -> Html:
    """A figure for player.js to draw in."""
    return tag(
        "figure",
        tag("figcaption", caption, id=f"{name}-title"),
        tag("canvas", id=f"{name}-chart", role="img", aria_labelledby=f"{name}-title"),
    )


def _checks(validation: Validation) -> Html:
    """The table of the figures that were checked against the exact ones."""
    heads = ["Figure", "Agents", "Exact", "Off by"]
    if not validation.run.departures:  # Those who depart from the model are held to no limit.
        heads.append("Limit")
    rows = []
    for checked in validation.figures.itertuples():
        name, *values = cells(checked)[: len(heads)]
        label = (
            for_road(name, validation.run.scenario.is_corridor).removeprefix("the ").capitalize()
        )
        rows.append([label, *(value.removesuffix(" vehicles") for value in values)])
    caption = "Each figure checked"
    if validation.swing:
        caption += ", as if the mean were steady"
    return table(caption, heads, rows, id="checks")


def _flows(validation: Validation) -> Html:
    """The table of the links and days on which the agents' flows are furthest off."""
    flows, names = validation.table, validation.run.scenario.day_names
    worst = flows.loc[flows.error.abs().nlargest(_MOST_ROWS).index].sort_index()
    rows = [
        (
            row.link,
            f"{names[row.day - 1] if names else row.day} {getattr(row, 'period', '')}".strip(),
            f"{row.simulated:,.1f}",
            f"{row.exact:,.1f}",
            f"{row.error:+z,.1f}",
        )
        for row in worst.itertuples()
    ]
    caption = "Vehicles"
    if len(flows) > _MOST_ROWS:
        caption += f": the {_MOST_ROWS} largest differences"
    return table(caption, ("Link", "Day", "Agents", "Exact", "Difference"), rows, id="flows")
