"""What does the real programme's $200 a year buy?

San Mateo's Go Card comes to $3.85 a week. Here all of it goes on tolls, in parts of a trip;
the real card also pays for transit, which this leaves out.
"""

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots


def run() -> tuple[pd.DataFrame, Figure]:
    us101 = scenarios.load("us101")
    yearly = {"No credit": 0, "$200 a year": 200, "$780 a year": 780, "$2,600 a year": 2600}
    result = analysis.compare({k: us101.with_policy(budget=v / 52) for k, v in yearly.items()})
    return result.table, plots.side_by_side(result, "Yearly credit, at a toll of $10")
