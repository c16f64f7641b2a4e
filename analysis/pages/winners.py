"""The sections of a page on who gains: the toll and the programme apart, and then by income."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from agents.lazy import pd
from analysis.measures import (
    DECILES,
    HALF_A_CENT,
    breakdowns,
    group_words,
    large_dollars,
    marked,
    programme_name,
)
from analysis.pages.deciles import GAIN, decile_labels, gain_bars
from analysis.pages.opening import Story
from analysis.pages.parts import (
    Html,
    figure,
    folded,
    number,
    pair,
    quiet,
    section,
    short,
    table,
    totals_cover,
)

_MOST_GROUPS = 40
_MOST_UNFOLDED = 8  # A table with more groups than this is folded away.
_WHO = {
    "eligible_gain": "Eligible travelers",
    "ineligible_gain": "Other travelers",
    "revenue_change": "The agency",
    "social_gain": "Society",
}
# These parts of the travelers' gains each have a label, and the sign that makes them a gain.
_TASTES = {
    "worth_of_choice_change": ("Of travelers' gains, the worth of having a choice", 1),
    "extra_minutes_cost_change": ("Of travelers' gains, links' extra minutes", -1),
}


def two_effects(story: Story) -> Html | None:
    """The toll and the programme apart, in dollars a year. None if there is only a toll."""
    effects, programme = story.effects, programme_name(story.flows)
    if effects is None or not programme:
        return None
    names = {"toll": "The toll alone", "programme": f"The {programme}", "both": "Both together"}

    def in_a_year(effect: str, column: str, sign: int = 1) -> str:
        if math.isnan(story.figures[f"{effect}_winners"]):  # Its baseline cannot be quoted.
            return "-"
        return large_dollars(sign * effects[column][effect] * story.figures["cycles_per_year"])

    rows = [[who, *(in_a_year(effect, column) for effect in names)] for column, who in _WHO.items()]
    for column, (label, sign) in _TASTES.items():
        if column in effects:
            rows.append([label, *(in_a_year(effect, column, sign) for effect in names)])
    return section(
        marked("Gains in a year", story.most_likely),
        table("", ("", *names.values()), rows, id="effects"),
        totals_cover(story.flows.scenario),
    )


def who_gains(story: Story) -> Html | None:
    """Gains by income and by group. None if the baseline is too far from converged to quote."""
    if not story.against.quotable:
        return None
    against, scenario = short(story.against.name, 60), story.flows.scenario
    by = breakdowns(
        story.flows, ("decile", "group"), story.against.flows, story.baselines.exact_flows
    )
    deciles, groups = by["decile"][::-1], by["group"]

    largest = groups.loc[groups["count"].nlargest(_MOST_GROUPS).index].sort_index()
    names = [group_words(name, scenario) for name in largest.group]
    if "enrolled" in largest:
        travelers = story.flows.travelers
        eligible = {travelers.names[group] for group in travelers.group[travelers.eligible]}
        names = [
            f"{name}, {'enrolled' if part.enrolled else 'unenrolled'}"
            if part.group in eligible
            else name
            for name, part in zip(names, largest.itertuples(), strict=True)
        ]
    caption = f"The {_MOST_GROUPS} largest groups" if len(groups) > _MOST_GROUPS else ""
    express = marked(
        "Express" if scenario.is_corridor else "Tolled", story.baselines.scheme.most_likely
    )
    by_group = _usual_trips(caption, ("Group", express), names, largest, id="groups")
    if len(groups) > _MOST_UNFOLDED:
        by_group = folded("The same by group", by_group)

    return section(
        _finding(story.figures, against),
        pair(
            figure(
                f"Dollars a trip against {against}, by income decile",
                gain_bars(story.figures, scenario, id="gains"),
            ),
            _usual_trips(
                "A usual trip in each decile",
                ("Decile", express),
                deciles.decile.map(decile_labels(scenario)),
                deciles,
                id="deciles",
            ),
        ),
        quiet("A decile is a tenth of the travelers. Its mean value of time stands for income."),
        by_group,
    )


def _finding(figures: Mapping[str, float], against: str) -> str:
    """The section's title, which names the deciles that gain most and that lose most."""
    clauses = []
    for sign, verb in ((1, "gain"), (-1, "lose")):
        amounts = {decile: sign * figures[f"gain_of_decile_{decile}"] for decile in DECILES}
        about_most = max(amounts.values()) - HALF_A_CENT
        named = [str(decile) for decile, amount in amounts.items() if amount > about_most > 0]
        if len(named) == 1:
            clauses.append(f"decile {named[0]} {verb}s most")
        elif named:
            clauses.append(f"deciles {', '.join(named[:-1])} and {named[-1]} {verb} most")
    if all(math.isnan(amount) for amount in amounts.values()):
        return "Gains by income are not known"
    if not clauses:
        return "No income decile gains or loses"
    return f"Against {against}, {' and '.join(clauses)}"


def _usual_trips(
    caption: str, heads: tuple[str, str], names: Iterable[object], parts: pd.DataFrame, id: str
) -> Html:
    """The table of a breakdown, with the `heads` of its parts' `names` and express shares."""
    rows = [
        (
            name,
            number(part.express_share, "{:.0%}"),
            number(part.minutes, "{:.1f}"),
            number(part.losers, "{:,.0f}"),
            number(part.gain_per_trip, GAIN),
        )
        for name, part in zip(names, parts.itertuples(), strict=True)
    ]
    return table(caption, (*heads, "Minutes", "Losers", "Gain ($)"), rows, id=id)
