"""The pages of exact equilibria: of one, of several side by side, of a what-if, of varied inputs.

Each opens with one scheme's story, adds its own sections, and closes with the certificates.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from agents.lazy import pd
from analysis.equilibrium import Equilibrium, solve
from analysis.measures import Baseline, Baselines, marked_label, notes_of_each, scheme_words
from analysis.pages.evidence import certificates, method, on_the_road
from analysis.pages.opening import (
    Story,
    header,
    how_sure,
    quick_sensitivity,
    solved_words,
    story_of,
    three_sentences,
)
from analysis.pages.parts import (
    Html,
    Page,
    Pictures,
    any_table,
    bars,
    document,
    figure,
    folded,
    joined,
    narrow_tables,
    number,
    pair,
    pictured,
    quiet,
    section,
    short,
    table,
    tag,
    warned,
)
from analysis.pages.programmes import programme_terms
from analysis.pages.winners import gain_bars, two_effects, who_gains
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

_MOST_SCENARIOS = 12  # So many get a section or a table each.
_MOST_UNFOLDED = 40  # A script's table with more cells than this is folded away.
_YEARLY = "revenue_per_year", "programme_cost_per_year", "social_gain_per_year"


def exact_page(
    baselines: Baselines,
    baseline: str | None,
    notes: Sequence[str],
    pictures: Pictures,
    lead: Html | None = None,
    more: Html | None = None,
    data: Mapping[str, object] | None = None,
    trials: Sensitivity | None = None,
) -> Page:
    """The page of the equilibrium that these are the baselines of.

    `lead` stands under the title, and `more` after the opening. `data` is for an explorer of
    schemes in `more`. Without `trials`, the page varies the inputs itself, if that is quick.
    """
    exact = baselines.exact
    assert exact
    scenario, story = exact.flows.scenario, story_of(baselines, baseline)
    title = scenario.name or "The scheme"
    trials = trials or quick_sensitivity({title: scenario}, baselines.gap)
    sure = how_sure(solved_words(exact), trials)
    body = (
        header(title, story, sure, [*_unsolved(exact), *notes], lead),
        two_effects(story),
        programme_terms(story),
        who_gains(story),
        more,
        on_the_road(exact.flows, pictures, exact.most_likely),
        method(notes, certificates({title: exact}), of=[scenario]),
    )
    return story.page(document(title, *body, data=data, scripts=["explorer"] if data else []))


def _unsolved(*equilibria: Equilibrium) -> list[str]:
    """The note for the top of a page, if any of its equilibria did not converge."""
    if all(each.converged for each in equilibria):
        return []
    return [Note.caveat(solved_words(*equilibria))]


def comparison_page(
    result: Comparison,
    gap: float,
    notes: Sequence[str],
    pictures: Pictures,
    title: str | None = None,
    more: Html | None = None,
) -> Page:
    """The page of a comparison. It opens with the last scenario that is not the baseline."""
    names = [name for name in result.equilibria if name != result.baseline] or [result.baseline]
    *others, main = names
    shown = dict.fromkeys([*list(result.equilibria)[-_MOST_SCENARIOS:], main])
    stories = {name: _compared_story(result, name, gap) for name in shown}
    story = stories[main]

    solved = [*result.equilibria.values(), *result.baselines.values()]
    scenarios = {name: exact.flows.scenario for name, exact in result.equilibria.items()}
    sure = how_sure(solved_words(*solved), quick_sensitivity(scenarios, gap), main)
    subject = _subject(main, story)
    lead = tag("p", subject, class_="lead") if title else None
    body = (
        header(title or subject, story, sure, [*_unsolved(*solved), *notes], lead),
        more,
        two_effects(story),
        programme_terms(story),
        who_gains(story),
        section(
            "Side by side",
            _side_by_side(stories),
            pictured(pictures, {"difference": "What changes on each link"}),
        ),
        *(_in_brief(name, stories[name]) for name in others if name in stories),
        method(notes, certificates(result.equilibria), of=scenarios.values()),
    )
    effects = story.effects if len(stories) == 1 else None
    doubts = dict.fromkeys(doubt for each in stories.values() for doubt in each.doubts)
    return Page(document(title or subject, *body), story.figures, effects, list(doubts))


def _compared_story(result: Comparison, name: str, gap: float) -> Story:
    """One scenario's story, against the baseline that the comparison has already solved."""
    baselines, base = Baselines.of(result.equilibria[name], gap), result.baselines[name]
    if result.baseline in result.equilibria:
        return story_of(baselines, Baseline.of(f"“{short(result.baseline, 50)}”", base))
    baselines.remember(result.baseline, base)
    return story_of(baselines, result.baseline)


def _subject(name: str, story: Story) -> str:
    return f"{short(name, 60)}, against {story.against.name}"


def _in_brief(name: str, story: Story) -> Html:
    """The section of a scenario that the page does not open with."""
    return section(
        _subject(name, story),
        tag("p", scheme_words(story.flows)),
        warned(story.doubts),
        pair(three_sentences(story), gain_bars(story.figures)),
    )


def _side_by_side(stories: Mapping[str, Story]) -> Html:
    """A column of figures for each scenario, and then each one's scheme in words."""
    figures = [story.figures for story in stories.values()]
    plain = {
        "mean_minutes": ("Minutes a trip", "{:.1f}"),
        "express_trip_minutes": FIGURES["express_trip_minutes"],
        "winners": ("Winners", "{:,.0f}"),
        "losers": ("Losers", "{:,.0f}"),
    }
    rows = [["", *stories]]
    for key, (label, form) in plain.items():
        rows.append([label, *(number(own[key], form) for own in figures)])
    for key in ("eligible_gain_per_trip", *_YEARLY):
        label, _ = FIGURES[key]
        label = marked_label(key, label, all(story.most_likely for story in stories.values()))
        rows.append([label, *(figure_words(key, own[key]) for own in figures)])
    schemes = [
        quiet(tag("strong", short(name, 60)), f": {scheme_words(story.flows)}")
        for name, story in stories.items()
    ]
    return joined([tag("div", *narrow_tables(rows), id="compared"), *schemes])


def whatif_page(
    about: str, frame: pd.DataFrame, result: Comparison | None, gap: float, pictures: Pictures
) -> Page:
    """The page of a what-if script, whose docstring is `about` and whose table is `frame`.

    A script that names no schemes has no `result`, and gets its question, picture and table alone.
    """
    question, _, rest = about.strip().partition("\n")
    its_table = any_table(frame)
    found = section(
        "What the script found",
        tag("p", " ".join(rest.split())),
        pictured(pictures, {"whatif": question}),
        folded("Its table", its_table) if frame.size > _MOST_UNFOLDED else its_table,
        id="whatif",
    )
    notes: list[str] = []
    if "converged" in frame and not frame.converged.all():
        notes.append(Note.warning("some rows of the script's table did not converge."))
    if result is None:
        top = tag("header", tag("h1", short(question)), warned(notes))
        return Page(document(question, top, found, method([])))
    notes += notes_of_each(result.equilibria)
    return comparison_page(result, gap, notes, pictures, question, found)


def sensitivity_page(result: Sensitivity, gap: float, notes: Sequence[str]) -> Page:
    """The page of varied inputs. It opens with the last scenario, as that was stated."""
    name, scenario = list(result.scenarios.items())[-1]
    by_scenario = result.intervals.groupby("scenario", sort=False)
    intervals = [_intervals(own, rows) for own, rows in by_scenario]
    tornadoes = [_tornado(result, name, key) for key in (*_YEARLY, "eligible_gain_per_trip")]
    more = (
        section(
            "How far the figures move", tag("div", *intervals[-_MOST_SCENARIOS:], id="intervals")
        ),
        section(
            "Which inputs matter",
            pair(*tornadoes),
            quiet(f"Each is moved alone: {range_words(result.ranges)}."),
        ),
        _ranking(result),
    )
    baselines = Baselines.of(solve(scenario, gap=gap), gap)
    return exact_page(baselines, None, notes, {}, more=joined(more), trials=result)


def _intervals(name: object, intervals: pd.DataFrame) -> Html:
    """The table of one scenario's figures, each with its interval."""
    rows = []
    for row in intervals[intervals.figure.isin(FIGURES)].itertuples():
        label, _ = FIGURES[row.figure]
        values = row.stated, row.low, row.high
        rows.append((label, *(figure_words(row.figure, value) for value in values)))
    return table(short(name, 60), ("", "As stated", "5% of draws are below", "5% are above"), rows)


def _tornado(result: Sensitivity, name: str, key: str) -> Html:
    """The chart of how far each input alone moves one figure of one scenario."""
    stated, swings = result.swings(name, key)
    rows = []
    for swing in swings:
        words = INPUTS[swing.input][0].removeprefix("the ")
        for factor, value in zip(result.ranges[swing.input], (swing.low, swing.high), strict=True):
            rows.append((f"{words} {factor - 1:+.0%}", value - stated, figure_words(key, value)))
    label, _ = FIGURES[key]
    return figure(f"{label}: {figure_words(key, stated)} as stated", bars(rows), class_="tornado")


def _ranking(result: Sensitivity) -> Html | None:
    """The section on the ranking, if there is more than one scheme to rank."""
    rows = [
        (row.scheme, row.rank, number(row.best, "{:.0%}"), number(row.holds, "{:.0%}"))
        for row in result.ranking.itertuples()
    ]
    if len(rows) < 2:
        return None
    return section(
        "Whether the ranking holds",
        tag("p", ranking_words(result)),
        table("", ("Scheme", "Rank", "Best in", "Keeps its rank in"), rows, id="ranking"),
    )
