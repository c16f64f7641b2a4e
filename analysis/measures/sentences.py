"""The three sentences that open a page: on time, on who gains, and on money.

Each is made from the figures of `headlines`, and leaves out any that is NaN or too small to print.
"""

import math
from collections.abc import Sequence

import numpy as np

from analysis.measures.briefing import DECILE_GAINS, Figures
from analysis.measures.distribution import DECILES
from analysis.measures.phrases import (
    HALF_A_CENT,
    HALF_A_DOLLAR,
    HALF_A_PERSON,
    large_dollars,
    programme_name,
)
from simulation.checks import plural
from simulation.flows import Flows


def time_sentence(found: Figures, against: str) -> str:
    """Say how long trips take. `against` names the baseline."""
    mean, before = found["mean_minutes"], found["baseline_minutes"]
    if math.isnan(mean):
        return "Nobody travels."
    words = f"The average trip takes {mean:.1f} minutes"
    if f"{mean:.1f}" == f"{before:.1f}":
        words += f", the same as with {against}"
    elif not math.isnan(before):
        words += f", against {before:.1f} with {against}"

    express, general = found["express_lane_minutes"], found["general_lane_minutes"]
    if not math.isnan(express + general):
        return f"{words}. The express lane takes {express:.1f}, and the general lane {general:.1f}."
    express, general = found["express_trip_minutes"], found["general_trip_minutes"]
    if not math.isnan(express + general):
        return f"{words}. Trips on a tolled link take {express:.1f}, and the rest {general:.1f}."
    return f"{words}."


def gain_sentence(found: Figures, against: str) -> str:
    """Say who gains and who loses. `against` names the baseline."""
    if words := no_gains_words(found, against):
        return words
    winners, losers = found["winners"], found["losers"]

    def side(people: float, verb: str, per_trip: float) -> str:
        share = people / found["travelers"]
        verb += "s" if round(people) == 1 else ""
        return f"{plural(people, 'traveler')} ({share:.0%}) {verb} ${abs(per_trip):,.2f} a trip"

    words = f"Against {against}, "
    if winners >= HALF_A_PERSON:
        words += side(winners, "gain", found["winner_gain_per_trip"]) + " and "
    if losers >= HALF_A_PERSON:
        words += side(losers, "lose", found["loser_gain_per_trip"])
        losing = [decile for decile in DECILES if found[f"gain_of_decile_{decile}"] < -HALF_A_CENT]
        if losing:
            words += f"; on average, {_deciles_are(losing)} worse off"
    else:
        words += "nobody loses"
    for who in ("eligible", "enrolled", "unenrolled"):
        gain = found.get(f"{who}_gain_per_trip", 0)
        if abs(gain) >= HALF_A_CENT:
            words += f"; the {who} {'gain' if gain > 0 else 'lose'} ${abs(gain):,.2f}"
    return f"{words}."


def no_gains_words(found: Figures, against: str) -> str:
    """Say why there are no winners or losers to tell of, or give "" if there are some."""
    if math.isnan(found["winners"]):
        return f"Against {against}, who gains is not known, since a baseline did not converge."
    if max(found["winners"], found["losers"]) >= HALF_A_PERSON:
        return ""
    if found["travelers"] and all(math.isnan(found[name]) for name in DECILE_GAINS):
        return f"Against {against}, who gains is not known, since no traveler is in both."
    return f"Against {against}, nobody gains or loses as much as a cent a trip."


def _deciles_are(deciles: Sequence[int]) -> str:
    """Deciles as the subject of a sentence, such as "income deciles 1 to 3 and 7 are"."""
    if len(deciles) == len(DECILES):
        return "every income decile is"
    runs = np.split(np.array(deciles), np.flatnonzero(np.diff(deciles) > 1) + 1)
    named = " and ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    return f"income deciles {named} are" if len(deciles) > 1 else f"income decile {named} is"


def money_sentence(found: Figures, flows: Flows) -> str:
    """Say what tolls raise, and what the programme costs."""
    revenue, cost = found["revenue_per_year"], found["programme_cost_per_year"]
    words = "It raises nothing"
    if revenue >= HALF_A_DOLLAR:
        words = f"Tolls raise {large_dollars(revenue)} a year"
    programme = programme_name(flows)
    if not programme:
        return f"{words}."
    if math.isnan(cost):
        return (
            f"{words}. What the {programme} costs is not known, as its baseline did not converge."
        )

    words += f", and the {programme}"
    if cost >= HALF_A_DOLLAR:
        words += f" costs {large_dollars(cost)} a year in revenue forgone"
        per_dollar = found["programme_cost_per_dollar_gained"]
        if math.isfinite(per_dollar):
            words += f", or ${per_dollar:,.2f} for each dollar that it gains the eligible"
    elif cost <= -HALF_A_DOLLAR:
        words += f" adds {large_dollars(-cost)} a year to what the agency takes"
    else:
        words += " costs the agency nothing"
    return f"{words}."
