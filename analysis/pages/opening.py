"""How every page opens: the question, its answer in words and in one picture, and the doubts.

A reader who stops after the first screen should have the right answer. One who reads the whole
opening also has the cost, how sure the figures are, and what the model leaves out. The `Story`
holds the figures, and `header` sets them out.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from agents.choice import NEVER
from agents.lazy import pd
from agents.tolerances import EXACT_GAP
from analysis.equilibrium import Equilibrium
from analysis.measures import (
    BASELINES,
    Baseline,
    Baselines,
    effect_findings,
    effect_table,
    gain_sentence,
    headlines,
    is_tolled,
    marked,
    money_sentence,
    of_effect,
    programme_name,
    scheme_words,
    time_sentence,
    unlike_gains,
)
from analysis.pages.deciles import gains_picture
from analysis.pages.parts import Html, Page, covered, folded, joined, short, tag, warned
from analysis.schemes import Sensitivity, corner_trials, figure_words, range_words, ranking_words
from simulation.checks import InputError, Level, level_of, plural
from simulation.flows import Flows
from simulation.spec import Scenario

_NOTES_ON_TOP = 4

# A page varies the inputs itself if its scenarios are within these sizes.
_QUICK_LINKS = 60
_QUICK_WORK = 200_000  # This is in rows of travelers times days, for the corridor's solver.
_OTHER_SOLVERS = 100  # They take about so many times as long for each row and day.
_QUICK_WAYS = 6000  # These are the modes and periods open to each row on each kind of day.
_QUICK_VARYING = 50  # These are rows of the eligible whose value of time varies by day.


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
        """The result's own flows."""
        return self.baselines.flows

    @property
    def most_likely(self) -> bool:
        """Whether ties were split in the results that the sums of money come from."""
        return self.baselines.scheme.most_likely and self.baselines["no-programme"].most_likely

    @property
    def doubts(self) -> list[str]:
        """The warnings of the baselines. Those that are the same equilibrium are told once."""
        by_result: dict[object, list[str]] = {self.flows: []}
        for base in (self.against, *(self.baselines[kind] for kind in BASELINES)):
            by_result.setdefault(base.flows or base.refusal, base.warnings)
        doubts = [warning for warnings in by_result.values() for warning in warnings]
        if self.against.flows:
            doubts += unlike_gains(self.flows.scenario, self.against.flows.scenario)
        return doubts

    def page(self, html: str) -> Page:
        """The finished page, with the figures and the doubts that go with it."""
        return Page(html, self.figures, self.effects, self.doubts)


def story_of(baselines: Baselines, against: Baseline | str | None = None) -> Story:
    """Hold a result `against` another scheme, or a kind of baseline: by default "no-toll"."""
    if isinstance(against, Baseline):
        return Story(baselines, against, headlines(baselines, against), None)
    base = baselines[against or "no-toll"]
    return Story(baselines, base, headlines(baselines, base), effect_table(baselines))


@dataclass(frozen=True)
class Question:
    """What a page asks, where that is more than what one scheme does.

    Its `answers` are sentences by label, and stand before those on the toll and the programme.
    Where those could be taken for another scheme's, `whose` says which they are about.
    """

    asked: str
    answers: Mapping[str, str] = field(default_factory=dict)
    whose: str = ""


def header(
    title: str,
    story: Story,
    sure: Html,
    notes: Sequence[str],
    *lead: object,
    question: Question | None = None,
) -> Html:
    """The top of a page. Of the `notes`, it shows only the first few caveats and warnings."""
    serious = [note for note in dict.fromkeys(notes) if level_of(note) >= Level.CAVEAT]
    effects = effect_findings(story.baselines, story.figures)
    is_own, question = question is not None, question or _usual_question(story)
    asked = tag("p", question.asked, id="question")
    if question.whose:
        effects = {f"{question.whose}, {label.lower()}": text for label, text in effects.items()}
    answers = [*question.answers.items(), *effects.items()]
    if not answers:
        answers = [("The road", time_sentence(story.figures, short(story.against.name, 60)))]
    findings = [
        tag("li", tag("strong", f"{short(label, 70)}."), f" {text}") for label, text in answers
    ]
    scheme = tag("p", scheme_words(story.flows), id="scheme")
    facts = {"Money": _money(story), "Time": _time(story)}
    return tag(
        "header",
        tag("h1", short(title)),
        # A lead belongs to a page's own question, and comes before the usual one.
        *((asked, *lead) if is_own else (*lead, asked)),
        # All notes stand again with the method, but the baselines' doubts stand only here.
        warned([*serious[:_NOTES_ON_TOP], *story.doubts]),
        tag(
            "div",
            tag("div", tag("ul", *findings, id="findings"), scheme),
            _picture(story, question.whose),
            class_="briefing",
        ),
        _labelled(facts, id="answer"),
        sure,
        _left_out(story),
        folded("How many gain and lose, and by how much", *_gain_lines(story)),
    )


def _usual_question(story: Story) -> Question:
    programme, tolled = programme_name(story.flows), is_tolled(story.flows)
    if programme and tolled:
        return Question(f"What does the toll do, and what does the {programme} do?")
    if programme or tolled:
        return Question(f"What does the {programme or 'toll'} do?")
    return Question("How long do trips take with no toll?")


def _picture(story: Story, whose: str) -> Html | None:
    """Gains by income: against the other scheme if there is one, or else for each effect."""
    figures, programme = story.figures, programme_name(story.flows)
    columns = {}
    if story.effects is None:
        columns["compared"] = f"Against {short(story.against.name, 60)}", figures
    else:
        if is_tolled(story.flows):
            columns["toll"] = "The toll alone", of_effect(figures, "toll")
        if programme:
            columns["programme"] = f"The {programme}", of_effect(figures, "programme")
    shows = "dollars gained a trip, by income"
    caption = f"{whose}, {shows}" if whose else shows.capitalize()
    return gains_picture(caption, story.flows.scenario, columns)


def _left_out(story: Story) -> Html:
    scenario, year = story.flows.scenario, story.figures["cycles_per_year"]
    fixed = "Nobody gives up a trip or goes elsewhere"
    choices = {"mode": scenario.modes, "time of day": scenario.periods}
    if lacking := [name for name, stated in choices.items() if not stated]:
        fixed += f", nobody changes {' or '.join(lacking)}"
    cycles = "1 cycle" if year == 1 else f"{year:,.4g} cycles"
    return tag(
        "p",
        tag("strong", "What is left out? "),
        f"{fixed}, and no queue spills back. Gains are {_gains_are(scenario)}, and leave out what "
        "the revenue is spent on. The cost of running the scheme is not counted. "
        f"A year is {cycles} of {plural(scenario.days, 'day')}.",
        id="left-out",
    )


def _gains_are(scenario: Scenario) -> str:
    counted = "time, links' extra minutes" if scenario.arrays.extra_minutes.any() else "time"
    if scenario.choice.logit_scale:
        return f"the logsum, which counts {counted}, cash and the worth of having a choice"
    return f"in {counted} and cash"


def three_sentences(story: Story, **attributes: object) -> Html:
    """The answer, as a list: who gains, how long trips take, and what it raises and costs."""
    answers = {
        "Who gains": joined(_gain_lines(story)),
        "Time": _time(story),
        "Money": _money(story),
    }
    return _labelled(answers, **attributes)


def _labelled(answers: Mapping[str, str], **attributes: object) -> Html:
    items = [tag("li", tag("strong", label), tag("span", text)) for label, text in answers.items()]
    return tag("ul", *items, class_="answer", **attributes)


def _time(story: Story) -> str:
    return time_sentence(story.figures, short(story.against.name, 60))


def _money(story: Story) -> str:
    money = money_sentence(story.figures, story.flows).removesuffix(".")
    return f"{marked(money, story.most_likely)}. That is for {covered(story.flows.scenario)}."


def _gain_lines(story: Story) -> list[Html]:
    """Who gains. The programme comes first, since the toll's far larger effect would hide it."""
    figures, programme = story.figures, programme_name(story.flows)
    as_asked = gain_sentence(figures, short(story.against.name, 60))
    if story.effects is None or not programme:
        return [tag("p", as_asked)]
    tolled, lines = is_tolled(story.flows), {}
    if programme == "programme" and story.against.name == "no credit":
        lines["The credit alone"] = as_asked
    without = f"the same toll with no {programme}" if tolled else f"no {programme}"
    lines[f"The {programme}"] = gain_sentence(of_effect(figures, "programme"), without)
    if tolled:
        lines["The toll alone"] = gain_sentence(of_effect(figures, "toll"), "no toll")
        lines["Both together"] = gain_sentence(of_effect(figures, "both"), "no toll")
    return [tag("p", tag("em", f"{label}."), f" {line}") for label, line in lines.items()]


def how_sure(solved: str, trials: Sensitivity | None, name: str | None = None) -> Html:
    """Say how well the model was `solved`, and what the `trials` show of its inputs.

    `name` is the scenario of the trials to tell of, by default the last.
    """
    if trials is None:
        inputs = (
            "How much the inputs matter was not tried, as it takes many solves here. They usually "
            "matter far more: run creditlanes sensitivity on this scenario before you rely on it."
        )
    else:
        told = trial_answers(trials, name or list(trials.scenarios)[-1])
        inputs = " ".join(["The inputs are less sure, so they were varied.", *told.values()])
    return tag("p", tag("strong", "How sure is it? "), f"{solved} {inputs}", id="sure")


def trial_answers(trials: Sensitivity, name: str) -> dict[str, str]:
    """How far one scenario's figures moved over all the trials, and whether any ranking held."""
    intervals = trials.intervals
    own = intervals[intervals.scenario == name].set_index("figure")

    def span(figure: str) -> str:
        low, high = figure_words(figure, own.least[figure]), figure_words(figure, own.most[figure])
        return low if low == high else f"{low} to {high}"

    words = f"Tolls raised {span('revenue_per_year')} a year"
    if own.loc["programme_cost_per_year", ["least", "most"]].any():
        words += f" and the programme cost {span('programme_cost_per_year')}"
    tried = pd.concat([trials.tornado, trials.table]).query("scenario == @name").converged
    words += (
        f", for {covered(trials.scenarios[name])}. Against no toll, {span('losers_share')} of "
        f"travelers lost. Those are the lowest and highest of {tried.sum():,} trials, with "
        f"{range_words(trials.ranges)}. Other inputs could give more or less."
    )
    if failed := int((~tried).sum()):
        words += f" Trials that were not solved are left out ({failed})."
    answers = {"The range": words}
    if len(trials.scenarios) > 1:
        answers["The ranking"] = ranking_words(trials)
    return answers


def solved_words(*equilibria: Equilibrium) -> str:
    """Say how well the worst of these equilibria was solved."""
    gap = max(each.relative_gap for each in equilibria)
    if all(each.converged for each in equilibria):
        exactly = "exactly" if gap <= EXACT_GAP else f"to a gap of {gap:.0e}"
        return f"The model is solved {exactly}, and certified."
    return f"Not converged: the gap is still {gap:.1e}, so do not rely on these figures."


def quick_sensitivity(scenarios: Mapping[str, Scenario], gap: float) -> Sensitivity | None:
    """Try the corners of the inputs' ranges, if that takes only a few seconds."""
    try:
        if all(_is_quick(scenario, len(scenarios)) for scenario in scenarios.values()):
            return corner_trials(scenarios, gap)
    except InputError:
        pass  # A baseline that cannot be made is no reason to have no page.
    return None


def _is_quick(scenario: Scenario, scenarios: int) -> bool:
    """Whether so many scenarios of this size can be solved many times while a page is made."""
    if len(scenario.road.links) > _QUICK_LINKS:
        return False
    travelers = scenario.arrays.travelers
    if scenario.modes or scenario.periods:
        # Days that are alike are solved once, but each has all of a row's modes and periods.
        days = len(np.unique(np.hstack([travelers.vot, scenario.link_tolls]), axis=0))
        ways = int((travelers.modes.offset < NEVER).sum(axis=0)[travelers.group].sum())
        is_slow = scenario.arrays.market or scenario.choice.logit_scale or not scenario.is_corridor
        return not is_slow and days * ways * scenarios <= _QUICK_WAYS
    work = travelers.vot.size * scenarios
    if scenario.choice.logit_scale or not (scenario.is_corridor and scenario.arrays.path.is_fast):
        work *= _OTHER_SOLVERS
    eligible = travelers.eligible
    varying = (travelers.vot[:, eligible] != travelers.income[eligible]).any(axis=0).sum()
    return bool(work <= _QUICK_WORK and varying < _QUICK_VARYING)
