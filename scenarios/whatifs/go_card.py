"""What does the real programme's $200 a year buy, on tolls or on the train?

San Mateo's Go Card comes to $3.85 a week, and pays for either. Who lives near a station, and the
fare, are illustrative: see the file of us101-modes. The pilot reached about one eligible household
in twenty, and everyone enrols except in the scheme that says so.
"""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Scenario

WEEKS = 52


def schemes() -> dict[str, Scenario]:
    """The page's details open with the last of these, so the real card comes last."""
    card = scenarios.load("us101-modes")
    return {
        "No credit": card.with_policy(budget=0),
        "$780 a year, or fares": card.with_policy(budget=780 / WEEKS),
        "$200, or fares, 1 in 20 enrol": replace(card, policy=replace(card.policy, take_up=0.05)),
        "$200 a year, tolls only": replace(
            card, policy=replace(card.policy, credit_pays=["tolls"])
        ),
        "$200 a year, or fares": card,
    }


def run() -> tuple[pd.DataFrame, Figure]:
    table = analysis.compare(schemes()).table
    drawn = {
        "scheme": table.scenario,
        "Eligible gain ($ each a year)": WEEKS * table.gain_per_eligible,
        "Eligible trips in the lane (%)": 100 * table.eligible_express_share,
        "Eligible trips by train (%)": 100 * table.eligible_share_of_train,
    }
    card_first = pd.DataFrame(drawn).iloc[::-1]
    return table, plots.bars(card_first, "Yearly credit, for tolls or the train")


def answer(table: pd.DataFrame) -> str:
    none, tolls_only, card = (table.iloc[row] for row in (0, -2, -1))
    return (
        f"The card's ${WEEKS * card.face_value_issued / card.enrolled:,.0f} a year gives an "
        f"eligible traveler ${WEEKS * card.gain_per_eligible:,.0f} a year in time and cash, or "
        f"${WEEKS * tolls_only.gain_per_eligible:,.0f} if it pays for tolls only. Their use of the "
        f"express lane goes from {none.eligible_express_share:.0%} to "
        f"{card.eligible_express_share:.0%} of trips, and of the train from "
        f"{none.eligible_share_of_train:.0%} to {card.eligible_share_of_train:.0%}. If all enrol, "
        f"it costs ${round(WEEKS * card.revenue_forgone, -3):,.0f} a year in tolls and fares."
    )
