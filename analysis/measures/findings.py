"""The short answers that open a page: what the toll does, and what the programme does.

`sentences` gives the same gains at length. These give only what a reader should take away.
"""

import math

from analysis.measures.baselines import Baselines
from analysis.measures.briefing import Figures, of_effect
from analysis.measures.phrases import HALF_A_CENT, HALF_A_PERSON, is_tolled, programme_name
from analysis.measures.sentences import no_gains_words


def effect_findings(baselines: Baselines, found: Figures) -> dict[str, str]:
    """What the toll, the programme and both do, by label. One that the scheme lacks is left out."""
    flows = baselines.flows
    programme, tolled = programme_name(flows), is_tolled(flows)
    if not programme:
        return {"The toll": finding(of_effect(found, "toll"), "no toll")} if tolled else {}
    without = f"the toll with no {programme}" if tolled else f"no {programme}"
    helped = finding(of_effect(found, "programme"), without) + _toll_moved(baselines)
    if not tolled:
        return {f"The {programme}": helped}
    return {
        "The toll alone": finding(of_effect(found, "toll"), "no toll"),
        f"The {programme}": helped,
        "Both together": finding(of_effect(found, "both"), "no toll"),
    }


def finding(found: Figures, against: str) -> str:
    """Say what the eligible gain, and how many gain and lose. `against` names the baseline."""
    if words := no_gains_words(found, against):
        return words
    gain, lose = (_share(found[side], found["travelers"]) for side in ("winners", "losers"))
    split = f"of all travelers, {gain} gain and {lose} lose"
    if "all" in (gain, lose):
        split = f"every traveler {'gains' if gain == 'all' else 'loses'}"
    own = found["eligible_gain_per_trip"]
    if math.isnan(own):
        return f"Against {against}, {split}."
    words = f"Against {against}, the eligible {_gain(own)} a trip"
    if abs((enrolled := found.get("enrolled_gain_per_trip", own)) - own) >= HALF_A_CENT:
        words += f" on average, and those who enrol {_gain(enrolled)}"
    return f"{words}. {split.capitalize()}."


def _gain(dollars: float) -> str:
    if abs(dollars) < HALF_A_CENT:
        return "gain nothing"
    return f"{'gain' if dollars > 0 else 'lose'} ${abs(dollars):,.2f}"


def _share(people: float, everyone: float) -> str:
    """A share in words. It is never rounded to none or to all."""
    if people < HALF_A_PERSON:
        return "none"
    if everyone - people < HALF_A_PERSON:
        return "all"
    words = f"{people / everyone:.0%}"
    return {"0%": "under 1%", "100%": "over 99%"}.get(words, words)


def _toll_moved(baselines: Baselines) -> str:
    """What the programme does to a toll that moves to hold a target flow."""
    flows, without = baselines.flows, baselines["no-programme"]
    if not (flows.scenario.policy.target_flow and without.flows and without.quotable):
        return ""
    before, after = without.flows.mean_toll, flows.mean_toll
    if f"{before:.2f}" == f"{after:.2f}":
        return f" It leaves the average toll at ${after:,.2f}."
    verb = "raises" if after > before else "lowers"
    return f" It {verb} the average toll from ${before:,.2f} to ${after:,.2f}."
