"""What do free and half-price rates for existing carpools cost everyone else?

On US-101 three ride free and two at half price. The carpools' shares here are assumed, and
fixed: nobody forms one for the rate, so no car leaves the road. Gains by decile include theirs.
"""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Segment

THREE = Segment(name="three", fraction=0.05, discount=1)
TWO = Segment(name="two", fraction=0.10, discount=0.5)


def run() -> tuple[pd.DataFrame, Figure]:
    us101 = scenarios.load("us101")
    assert us101.population
    schemes = {"No carpool rate": us101}
    for name, segments in (("Three ride free", (THREE,)), ("And two at half", (THREE, TWO))):
        schemes[name] = replace(us101, population=replace(us101.population, segments=segments))
    result = analysis.compare(schemes)
    return result.table, plots.side_by_side(result, "Carpool rates")
