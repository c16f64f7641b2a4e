"""The pages of one equilibrium, of several side by side, of a what-if, and of varied inputs."""

from __future__ import annotations

from collections.abc import Sequence

from agents.lazy import pd
from analysis.equilibrium import Equilibrium, solve
from analysis.measures import Baseline, Baselines, notes_of_each, scheme_words
from analysis.pages.evidence import on_the_road
from analysis.pages.opening import (
    Story,
    certificates,
    gain_bars,
    header,
    how_sure,
    method,
    quick_sensitivity,
    solved_words,
    story_of,
    three_sentences,
    two_effects,
    who_gains,
)
from analysis.pages.parts import (
    Html,
    Page,
    Pictures,
    any_table,
    bars,
    document,
    folded,
    joined,
    number,
    pair,
    pictured,
    quiet,
    section,
    short,
    table,
    tag,
)
from analysis.schemes import (
    FIGURES,
    INPUTS,
    Comparison,
    Sensitivity,
    figure_words,
    range_words,
    ranking_words,
)
from simulation.checks import Note

_SCENARIOS = 12  # that get a section each


def exact_page(
    baselines: Baselines,
    baseline: str | None,
    notes: Sequence[str],
    pictures: Pictures,
    lead: object = None,
    more: object = None,
    data: object = None,
    trials: Sensitivity | None = None,
) -> Page:
    """The page of the equilibrium that these are the baselines of.

    `lead` stands under the title, and `more`, which any `data` is for, after the opening.
    """
    exact, gap = baselines.exact, baselines.gap
    assert exact
    scenario, story = exact.flows.scenario, story_of(baselines, baseline)
    title = scenario.name or "The scheme"
    sure = how_sure(solved_words(exact), trials or quick_sensitivity({title: scenario}, gap))
    body = (
        header(title, story, sure, [*_unsolved(exact), *notes], lead),
        two_effects(story),
        who_gains(story),
        more,
        on_the_road(exact.flows, pictures),
        method(notes, certificates({title: exact})),
    )
    return story.page(document(title, *body, data=data, scripts=["explorer"] * bool(data)))


def _unsolved(*equilibria: Equilibrium) -> list[str]:
    if all(each.converged for each in equilibria):
        return []
    return [Note.caveat(solved_words(*equilibria))]


def comparison_page(
    result: Comparison,
    gap: float,
    notes: Sequence[str],
    pictures: Pictures,
    title: str | None = None,
    more: object = None,
) -> Page:
    """It opens with the last scenario that is not the baseline."""
    named = result.baseline in result.equilibria
    against = f"“{short(result.baseline, 50)}”" if named else result.baseline.replace("-", " ")
    names = [name for name in result.equilibria if name != result.baseline] or [result.baseline]

    def story_for(name: str) -> Story:
        baselines = Baselines.of(result.equilibria[name], gap)
        if named:
            return story_of(baselines, Baseline.of(against, result.baselines[name]))
        baselines.remember(result.baseline, result.baselines[name])
        return story_of(baselines, result.baseline)

    stories = {
        name: story_for(name)
        for name in dict.fromkeys(list(result.equilibria)[-_SCENARIOS:] + names[-1:])
    }
    story, solved = stories[names[-1]], [*result.equilibria.values(), *result.baselines.values()]
    scenarios = {name: exact.flows.scenario for name, exact in result.equilibria.items()}
    sure = how_sure(solved_words(*solved), quick_sensitivity(scenarios, gap), names[-1])
    subject = f"{short(names[-1], 60)}, against {against}"
    others = [
        section(
            f"{short(name, 60)}, against {against}",
            tag("p", scheme_words(stories[name].flows)),
            *(tag("p", doubt, class_="warning") for doubt in stories[name].doubts),
            pair(three_sentences(stories[name]), gain_bars(stories[name].figures)),
        )
        for name in names[:-1]
        if name in stories
    ]
    lead = title and tag("p", subject, class_="lead")
    body = (
        header(title or subject, story, sure, [*_unsolved(*solved), *notes], lead),
        more,
        two_effects(story),
        who_gains(story),
        section(
            "Side by side",
            _side_by_side(stories),
            pictured(pictures, {"difference": "What changes on each link"}),
        ),
        *others,
        method(notes, certificates(result.equilibria)),
    )
    html, effects = document(title or subject, *body), story.effects if len(stories) == 1 else None
    doubts = [doubt for each in stories.values() for doubt in each.doubts]
    return Page(html, story.figures, effects, list(dict.fromkeys(doubts)))


def _side_by_side(stories: dict[str, Story]) -> Html:
    found = [story.figures for story in stories.values()]
    rows = [["", *stories]]
    for key, (label, form) in {
        "mean_minutes": ("Minutes a trip", "{:.1f}"),
        "express_trip_minutes": FIGURES["express_trip_minutes"],
        "winners": ("Winners", "{:,.0f}"),
        "losers": ("Losers", "{:,.0f}"),
    }.items():
        rows.append([label, *(number(own[key], form) for own in found)])
    for key in ("eligible_gain_per_trip", *list(FIGURES)[:3]):
        rows.append([FIGURES[key][0], *(figure_words(key, own[key]) for own in found)])
    pieces = ([[row[0], *row[at : at + 3]] for row in rows] for at in range(1, len(rows[0]), 3))
    schemes = (
        quiet(tag("strong", short(name, 60)), f": {scheme_words(s.flows)}")
        for name, s in stories.items()
    )
    return joined([tag("div", *(table("", p[0], p[1:]) for p in pieces), id="compared"), *schemes])


def whatif_page(
    about: str, frame: pd.DataFrame, result: Comparison | None, gap: float, pictures: Pictures
) -> Page:
    """A script that names no schemes gets its question, picture and table alone."""
    question, _, rest = about.strip().partition("\n")
    found = section(
        "What the script found",
        tag("p", " ".join(rest.split())),
        pictured(pictures, {"whatif": question}),
        folded("Its table", any_table(frame)) if frame.size > 40 else any_table(frame),
        id="whatif",
    )
    notes: list[str] = []
    if "converged" in frame and not frame.converged.all():
        notes.append(Note.warning("some rows of the script's table did not converge."))
    if result is None:
        top = tag(
            "header", tag("h1", short(question)), *(tag("p", n, class_="warning") for n in notes)
        )
        return Page(document(question, top, found, method([])))
    notes += notes_of_each(result.equilibria)
    return comparison_page(result, gap, notes, pictures, question, found)


def sensitivity_page(result: Sensitivity, gap: float, notes: Sequence[str]) -> Page:
    name, scenario = list(result.scenarios.items())[-1]
    intervals = [
        table(
            short(own, 60),
            ("", "As stated", "5% of draws are below", "5% are above"),
            (
                (
                    FIGURES[r.figure][0],
                    *(figure_words(r.figure, v) for v in (r.stated, r.low, r.high)),
                )
                for r in rows[rows.figure.isin(FIGURES)].itertuples()
            ),
        )
        for own, rows in result.intervals.groupby("scenario", sort=False)
    ]
    ranks = [
        (r.scheme, r.rank, number(r.best, "{:.0%}"), number(r.holds, "{:.0%}"))
        for r in result.ranking.itertuples()
    ]
    ranking = len(ranks) > 1 and section(
        "Whether the ranking holds",
        tag("p", ranking_words(result)),
        table("", ("Scheme", "Rank", "Best in", "Keeps its rank in"), ranks, id="ranking"),
    )
    more = (
        section("How far the figures move", tag("div", *intervals[-_SCENARIOS:], id="intervals")),
        section(
            "Which inputs matter",
            pair(*(_tornado(result, name, key) for key in list(FIGURES)[:4])),
            quiet(f"Each is moved alone: {range_words(result.ranges)}."),
        ),
        ranking,
    )
    baselines = Baselines.of(solve(scenario, gap=gap), gap)
    return exact_page(baselines, None, notes, {}, more=joined(more), trials=result)


def _tornado(result: Sensitivity, name: str, key: str) -> Html:
    stated, swings = result.swings(name, key)
    rows = [
        (
            f"{INPUTS[own][0].removeprefix('the ')} {factor - 1:+.0%}",
            value - stated,
            figure_words(key, value),
        )
        for own, *values in swings
        for factor, value in zip(result.ranges[own], values, strict=True)
    ]
    caption = tag("figcaption", f"{FIGURES[key][0]}: {figure_words(key, stated)} as stated")
    return tag("figure", caption, bars(rows), class_="tornado")
