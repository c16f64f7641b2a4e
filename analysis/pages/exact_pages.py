"""The pages of exact equilibria: of one, of several side by side, and of varied inputs.

Each opens with one scheme's story, adds its own sections, and folds the audit away below.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from agents.lazy import pd
from analysis.equilibrium import Equilibrium, solve
from analysis.measures import (
    Baseline,
    Baselines,
    breakdowns,
    cycles_a_year,
    finding,
    large_dollars,
    marked,
    marked_label,
    metrics,
    scheme_words,
)
from analysis.pages.deciles import gain_bars
from analysis.pages.evidence import certificates, method, on_the_road
from analysis.pages.opening import (
    Question,
    Story,
    header,
    how_sure,
    quick_sensitivity,
    solved_words,
    story_of,
    three_sentences,
    trial_answers,
)
from analysis.pages.parts import (
    Html,
    Page,
    Pictures,
    audit,
    bars,
    covered,
    document,
    figure,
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
    totals_cover,
    warned,
)
from analysis.pages.programmes import programme_terms
from analysis.pages.winners import two_effects, who_gains
from analysis.schemes import (
    FIGURES,
    INPUTS,
    Comparison,
    Sensitivity,
    figure_words,
    range_caveats,
    range_words,
    ranking_words,
    shown_spans,
)
from simulation.checks import Note

_MOST_SCENARIOS = 12  # So many get a section or a table each.
_MOST_ANSWERED = 3  # So many have their answer at the top of a comparison.
_YEARLY = "revenue_per_year", "programme_cost_per_year", "social_gain_per_year"


def exact_page(
    baselines: Baselines,
    baseline: str | None,
    notes: Sequence[str],
    pictures: Pictures,
    lead: Html | None = None,
    more: Html | None = None,
    data: Mapping[str, object] | None = None,
    sure: Html | None = None,
    question: Question | None = None,
) -> Page:
    """The page of the equilibrium that these are the baselines of.

    `lead` stands under the title, and `more` after the opening. `data` is for an explorer of
    schemes in `more`. Unless it is told how `sure` the figures are, the page varies the inputs
    itself, if that is quick. Without a `question`, it asks what the scheme does.
    """
    exact = baselines.exact
    assert exact
    scenario, story = exact.flows.scenario, story_of(baselines, baseline)
    title = scenario.name or "The scheme"
    sure = sure or how_sure(
        solved_words(exact), quick_sensitivity({title: scenario}, baselines.gap)
    )
    body = (
        header(title, story, sure, [*_unsolved(exact), *notes], lead, question=question),
        more,
        two_effects(story),
        programme_terms(story),
        audit(
            who_gains(story),
            on_the_road(exact.flows, pictures, exact.most_likely),
            method(notes, certificates({title: exact}), of=[scenario]),
        ),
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
    question, subject = _compared_question(names, stories), _subject(main, story)
    if others:
        subject = _subject(f"{len(names)} schemes", story)
    body = (
        header(subject, story, sure, [*_unsolved(*solved), *notes], question=question),
        section(
            "Side by side",
            _side_by_side(stories),
            pictured(pictures, {"difference": "What changes on each link"}),
        ),
        two_effects(story),
        programme_terms(story),
        *(_in_brief(name, stories[name]) for name in others if name in stories),
        audit(
            who_gains(story), method(notes, certificates(result.equilibria), of=scenarios.values())
        ),
    )
    effects = story.effects if len(stories) == 1 else None
    doubts = dict.fromkeys(doubt for each in stories.values() for doubt in each.doubts)
    return Page(document(subject, *body), story.figures, effects, list(doubts))


def _compared_story(result: Comparison, name: str, gap: float) -> Story:
    """One scenario's story, against the baseline that the comparison has already solved."""
    baselines, base = Baselines.of(result.equilibria[name], gap), result.baselines[name]
    if result.baseline in result.equilibria:
        return story_of(baselines, Baseline.of(f"“{short(result.baseline, 50)}”", base))
    baselines.remember(result.baseline, base)
    return story_of(baselines, result.baseline)


def _compared_question(names: Sequence[str], stories: Mapping[str, Story]) -> Question | None:
    """What a comparison asks, with an answer for each of the last few of these scenarios."""
    main = stories[names[-1]]
    if len(stories) == 1 and main.effects is not None:
        return None
    answers = {}
    for name in names[-_MOST_ANSWERED:]:
        story = stories[name]
        words = finding(story.figures, short(story.against.name, 60))
        answers[f"“{name}”"] = f"{words}{_unmatched(story)} {_revenues(story)}"
    asked = "Who gains by the change?"
    if len(names) > _MOST_ANSWERED:
        asked = f"Who gains under the last {_MOST_ANSWERED} of these {len(names)} schemes?"
    elif len(names) > 1:
        asked = "Who gains under each scheme?"
    return Question(asked, answers, f"In “{short(names[-1], 40)}”")


def _unmatched(story: Story) -> str:
    """Say so if only some of the travelers are in the scenario that they are held against."""
    if story.effects is not None or not story.against.flows:
        return ""
    classes = breakdowns(story.flows, ("class",), story.against.flows)["class"]
    unmatched, everyone = round(classes.unmatched.sum()), round(classes["count"].sum())
    if not 0 < unmatched < everyone:
        return ""
    return f" That leaves out {unmatched:,} of {everyone:,}, who are not in both scenarios."


def _revenues(story: Story) -> str:
    """What a scenario's tolls raise, beside what those of another that it is held against do."""
    scenario, before = story.flows.scenario, story.against.flows
    words = f"Tolls raise {large_dollars(story.figures['revenue_per_year'])} a year"
    own = f", for {covered(scenario)}"
    if story.effects is None and before and story.against.quotable:
        theirs = f", for {covered(before.scenario)}"
        earlier = large_dollars(metrics(before).revenue * cycles_a_year(before.scenario))
        words += f"{own if own != theirs else ''}, against {earlier}{theirs}"
    else:
        words += own
    return f"{marked(words, story.most_likely)}."


def _subject(name: str, story: Story) -> str:
    return f"{short(name, 60)}, against {story.against.name}"


def _in_brief(name: str, story: Story) -> Html:
    """The section of a scenario that the page does not open with."""
    return section(
        _subject(name, story),
        tag("p", scheme_words(story.flows)),
        warned(story.doubts),
        pair(three_sentences(story), gain_bars(story.figures, story.flows.scenario)),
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
        quiet(
            tag("strong", short(name, 60)),
            f": {scheme_words(story.flows)}",
            f" Totals are for {covered(story.flows.scenario)}.",
        )
        for name, story in stories.items()
    ]
    return joined([tag("div", *narrow_tables(rows), id="compared"), *schemes])


def sensitivity_page(result: Sensitivity, gap: float, notes: Sequence[str]) -> Page:
    """The page of varied inputs. It opens with the last scenario, as that was stated."""
    name, scenario = list(result.scenarios.items())[-1]
    by_scenario = result.intervals.groupby("scenario", sort=False)
    intervals = [_intervals(result, str(own), rows) for own, rows in by_scenario]
    tornadoes = [_tornado(result, name, key) for key in (*_YEARLY, "eligible_gain_per_trip")]
    more = (
        section(
            "How far the figures move", tag("div", *intervals[-_MOST_SCENARIOS:], id="intervals")
        ),
        section(
            "Which inputs matter",
            pair(*tornadoes),
            quiet(f"Each is moved alone: {range_words(result.ranges)}."),
            totals_cover(scenario),
        ),
        _ranking(result),
    )
    exact = solve(scenario, gap=gap)
    asked = "How far do the figures move if the inputs are wrong?"
    question = Question(asked, trial_answers(result, name), "As stated")
    ranges = "The ranges above are only as good as those given for the inputs."
    sure = tag("p", tag("strong", "How sure is it? "), f"{solved_words(exact)} {ranges}", id="sure")
    notes = [*notes, *range_caveats(result)]
    baselines = Baselines.of(exact, gap)
    return exact_page(baselines, None, notes, {}, more=joined(more), sure=sure, question=question)


def _intervals(result: Sensitivity, name: str, intervals: pd.DataFrame) -> Html:
    """The table of one scenario's figures, each with its ranges."""
    spans, rows = shown_spans(result), []
    for row in intervals[intervals.figure.isin(FIGURES)].to_dict("records"):
        key = row["figure"]
        ends = [" to ".join(figure_words(key, row[end]) for end in own) for own in spans.values()]
        rows.append((FIGURES[key][0], figure_words(key, row["stated"]), *ends))
    heads = "", "As stated", *spans
    return joined([table(short(name, 60), heads, rows), totals_cover(result.scenarios[name])])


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
