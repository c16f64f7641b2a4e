"""How a page opens and closes: the scheme, what it does and how sure that is; then the method."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from agents.lazy import pd
from analysis.equilibrium import Equilibrium
from analysis.measures import (
    BASELINES,
    DECILES,
    Baseline,
    Baselines,
    breakdowns,
    effect_table,
    gain_sentence,
    group_words,
    headlines,
    large_dollars,
    money_sentence,
    of_effect,
    programme_name,
    scheme_words,
    time_sentence,
)
from analysis.pages.parts import (
    Html,
    Page,
    bars,
    folded,
    joined,
    number,
    pair,
    quiet,
    section,
    short,
    table,
    tag,
)
from analysis.schemes import Sensitivity, figure_words, range_words, ranking_words, sensitivity
from simulation.checks import InputError, Level, level_of, plural
from simulation.flows import Flows
from simulation.spec import Scenario

_GROUPS = 40
_DRAWS = 20
_QUICK_LINKS, _QUICK_CELLS = 60, 200_000  # up to which a page varies the inputs itself


@dataclass(frozen=True, eq=False)
class Story:
    """A result, what it is held `against`, and the figures that follow.

    `effects` is None where it is held against another scheme, and not against its own baselines.
    """

    baselines: Baselines
    against: Baseline
    figures: Mapping[str, float]
    effects: pd.DataFrame | None

    @property
    def flows(self) -> Flows:
        return self.baselines.flows

    @property
    def doubts(self) -> list[str]:
        """The warnings of the baselines. Those that are the same equilibrium are told once."""
        told: dict[object, list[str]] = {self.flows: []}
        for base in (self.against, *(self.baselines[kind] for kind in BASELINES)):
            told.setdefault(base.flows or base.refusal, base.warnings)
        return [warning for warnings in told.values() for warning in warnings]

    def page(self, html: str) -> Page:
        return Page(html, self.figures, self.effects, self.doubts)


def story_of(baselines: Baselines, against: Baseline | str | None = None) -> Story:
    """`against` is another scheme, or a kind of baseline: by default "no-toll"."""
    if isinstance(against, Baseline):
        return Story(baselines, against, headlines(baselines, against), None)
    base = baselines[against or "no-toll"]
    return Story(baselines, base, headlines(baselines, base), effect_table(baselines))


def quick_sensitivity(scenarios: Mapping[str, Scenario], gap: float) -> Sensitivity | None:
    """A few draws, where they take a second or two."""

    def is_quick(scenario: Scenario) -> bool:
        table = scenario.arrays.travelers
        cells = table.vot.size * (
            1 if scenario.is_corridor and scenario.arrays.path.is_fast else 100
        )
        varies = (table.vot[:, table.eligible] != table.income[table.eligible]).any(axis=0).sum()
        small = len(scenario.road.links) <= _QUICK_LINKS and cells * len(scenarios) <= _QUICK_CELLS
        return bool(small and varies < 50 and not scenario.has_ways)

    try:
        quick = all(map(is_quick, scenarios.values()))
        return sensitivity(scenarios, draws=_DRAWS, gap=gap) if quick else None
    except InputError:  # a baseline that cannot be made is no reason to have no page
        return None


def how_sure(solved: str, trials: Sensitivity | None, name: str | None = None) -> Html:
    """`solved` says how well the model was solved; the `trials`, how much its inputs matter."""
    if trials is None:
        told = (
            "How much the inputs matter was not tried, as it takes many solves here. They usually "
            "matter far more: run creditlanes sensitivity on this scenario before you rely on it."
        )
    else:
        own = trials.intervals
        own = own[own.scenario == (name or list(trials.scenarios)[-1])].set_index("figure")

        def span(figure: str) -> str:
            return " to ".join(
                dict.fromkeys(figure_words(figure, own[k][figure]) for k in ("low", "high"))
            )

        has_programme = bool(own.loc["programme_cost_per_year", ["low", "high"]].any())
        failed = int((~trials.table.converged).sum())
        told = (
            f"The inputs are less sure. In {trials.table.draw.max()} trials with "
            f"{range_words(trials.ranges)}, nine in ten raised {span('revenue_per_year')} a year, "
            + f"with the programme costing {span('programme_cost_per_year')}, " * has_programme
            + f"and {span('losers_share')} of travelers lost against no toll."
            + f" {ranking_words(trials)}" * (len(trials.scenarios) > 1)
            + f" Draws that were not solved are left out ({failed})." * bool(failed)
        )
    return tag("p", tag("strong", "How sure is it? "), f"{solved} {told}", id="sure")


def solved_words(*equilibria: Equilibrium) -> str:
    gap = max(each.relative_gap for each in equilibria)
    if all(each.converged for each in equilibria):
        exactly = "exactly" if gap <= 1e-8 else f"to a gap of {gap:.0e}"
        return f"The model is solved {exactly}, and certified."
    return f"Not converged: the gap is still {gap:.1e}, so do not rely on these figures."


def three_sentences(story: Story, **attributes: object) -> Html:
    """On who gains, on travel times and on money."""
    found = story.figures
    told = {
        "Who gains": joined(_gain_lines(story)),
        "Time": time_sentence(found, short(story.against.name, 60)),
        "Money": money_sentence(found, story.flows),
    }
    return tag(
        "ul",
        *(tag("li", tag("strong", k), tag("span", v)) for k, v in told.items()),
        class_="answer",
        **attributes,
    )


def _gain_lines(story: Story) -> list[Html]:
    """The programme comes first, since the toll's far larger effect would hide it."""
    found, programme = story.figures, programme_name(story.flows)
    asked = gain_sentence(found, short(story.against.name, 60))
    if story.effects is None or not programme:
        return [tag("p", asked)]
    tolled = story.flows.toll.any() or story.flows.scenario.arrays.market
    without = f"the same toll with no {programme}" if tolled else f"no {programme}"
    lines = {f"The {programme}": gain_sentence(of_effect(found, "programme"), without)}
    if programme == "programme" and story.against.name == "no credit":
        lines = {"The credit alone": asked} | lines
    if tolled:
        lines["The toll alone"] = gain_sentence(of_effect(found, "toll"), "no toll")
        lines["Both together"] = gain_sentence(of_effect(found, "both"), "no toll")
    return [tag("p", tag("em", f"{label}."), f" {line}") for label, line in lines.items()]


def header(title: str, story: Story, sure: Html, notes: Sequence[str], *lead: object) -> Html:
    """Warnings stand first, and the other `notes` with the method."""
    scenario, year = story.flows.scenario, story.figures["cycles_per_year"]
    # All notes stand again with the method, but the baselines' doubts stand only here.
    grave = [note for note in dict.fromkeys(notes) if level_of(note) >= Level.CAVEAT]
    warnings = [*grave[:4], *story.doubts]
    return tag(
        "header",
        tag("h1", short(title)),
        *lead,
        tag("p", scheme_words(story.flows), id="scheme"),
        *(tag("p", warning, class_="warning") for warning in warnings),
        three_sentences(story, id="answer"),
        sure,
        quiet(
            f"A year is {year:,.4g} cycles of {plural(scenario.days, 'day')}, for the "
            f"{scenario.total_demand:,.0f} {scenario.counted} of this scenario alone. "
            "Gains are in time and cash, and leave out what the revenue is spent on."
        ),
    )


def gain_bars(figures: Mapping[str, float], **attributes: object) -> Html:
    names = {1: "1, lowest", 10: "10, highest"}
    gains = [(names.get(d, str(d)), figures[f"gain_of_decile_{d}"]) for d in reversed(DECILES)]
    return bars([(name, gain, number(gain, "{:+z,.2f}")) for name, gain in gains], **attributes)


def two_effects(story: Story) -> Html | None:
    """The toll and the programme apart, in dollars and by income. None if there is only a toll."""
    programme, year = programme_name(story.flows), story.figures["cycles_per_year"]
    if story.effects is None or not programme:
        return None
    names = {"toll": "The toll alone", "programme": f"The {programme}", "both": "Both together"}
    labels = {
        "eligible_gain": "Eligible travelers",
        "ineligible_gain": "Other travelers",
        "revenue_change": "The agency",
        "social_gain": "Society",
    }
    known = [not math.isnan(story.figures[f"{effect}_winners"]) for effect in names]
    rows = [
        [label, *(large_dollars(v * year) if k else "-" for v, k in zip(own, known, strict=True))]
        for label, own in zip(labels.values(), story.effects[list(labels)].T.values, strict=True)
    ]
    charts = (
        tag(
            "figure",
            tag("figcaption", f"{names[effect]}: dollars a trip, by income decile"),
            gain_bars(of_effect(story.figures, effect), id=f"{effect}-gains"),
        )
        for effect in ("programme", "toll")
    )
    return section(
        f"What the toll does, and what the {programme} does",
        table("Gains in a year", ("", *names.values()), rows, id="effects"),
        pair(*charts),
        quiet("Each chart has its own scale."),
    )


def who_gains(story: Story) -> Html | None:
    """Gains by income and by group. None if the baseline is too far from converged to quote."""
    found, scenario = story.figures, story.flows.scenario
    if not story.against.quotable:
        return None
    gains = {decile: found[f"gain_of_decile_{decile}"] for decile in DECILES}
    told = []
    for sign, verb in ((1, "gain"), (-1, "lose")):
        far = max(sign * gain for gain in gains.values())
        named = [str(decile) for decile, gain in gains.items() if sign * gain > far - 0.005 > 0]
        if len(named) == 1:
            told.append(f"decile {named[0]} {verb}s most")
        elif named:
            told.append(f"deciles {', '.join(named[:-1])} and {named[-1]} {verb} most")
    exact = story.baselines.exact_flows
    parts = breakdowns(story.flows, ("decile", "group"), story.against.flows, exact)
    forms = {
        "express_share": "{:.0%}",
        "minutes": "{:.1f}",
        "losers": "{:,.0f}",
        "gain_per_trip": "{:+z,.2f}",
    }
    heads = "Express", "Minutes", "Losers", "Gain ($)"
    deciles, groups = parts["decile"][::-1], parts["group"]
    largest = groups.loc[groups["count"].nlargest(_GROUPS).index].sort_index()

    def rows(names: Sequence[object], frame: pd.DataFrame) -> list[tuple[object, ...]]:
        values = zip(
            *(frame[key].map(lambda v, form=form: number(v, form)) for key, form in forms.items()),
            strict=True,
        )
        return [(name, *cells) for name, cells in zip(names, values, strict=True)]

    names = [group_words(name, scenario) for name in largest.group]
    caption = f"The {_GROUPS} largest groups" * (len(groups) > _GROUPS)
    by_group = table(caption, ("Group", *heads), rows(names, largest), id="groups")
    against = short(story.against.name, 60)
    about = f"Dollars a trip against {against}, by income decile"
    return section(
        f"Against {against}, {' and '.join(told)}" if told else "No income decile gains or loses",
        pair(
            tag("figure", tag("figcaption", about), gain_bars(found, id="gains")),
            table(
                "A usual trip in each decile",
                ("Decile", *heads),
                rows(deciles.decile, deciles),
                id="deciles",
            ),
        ),
        quiet("A decile is a tenth of the travelers. Value of time stands for income."),
        by_group if len(groups) <= 8 else folded("The same by group", by_group),
    )


def method(notes: Sequence[str], *proof: object) -> Html:
    return section(
        "The certificate and the method",
        *proof,
        tag("ul", *(tag("li", note) for note in dict.fromkeys(notes)), id="notes"),
        quiet(
            "Each traveler takes the way that costs them least in time and cash, and credit goes "
            "where it buys most (Jalota, Lazarus, Bayen and Pavone 2022). The relative gap is the "
            "part of their cost that travelers could still save, each acting alone. People and "
            "their trips are fixed, and no queue spills back. The programme is the credit and the "
            "discounts of groups, and its cost is how much more the same tolls would raise without "
            "it."
        ),
        id="method",
    )


def certificates(equilibria: Mapping[str, Equilibrium]) -> Html:
    def row(name: str, exact: Equilibrium) -> tuple[str, ...]:
        gap, *errors = vars(exact.certificate).values()
        return name, f"{gap:.1e}", f"{max(errors):z.1e}", "yes" if exact.converged else "no"

    heads = "Scenario", "Relative gap", "Demand, budgets and prices, off by", "Holds"
    return joined([table("", heads, (row(*each) for each in equilibria.items()), id="certificate")])
