"""This module draws the express share against the toll, before and after a fit to a real lane."""

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from analysis.calibration import ChoiceFit
from analysis.measures import for_road
from analysis.plots.style import EXPRESS, GREY, INK, panels, titled
from simulation.checks import meant


def choice_fit(fit: ChoiceFit, name: str = "") -> Figure:
    """Draw how the express share answers the toll, before and after the fit.

    Parameters
    ----------
    fit : ChoiceFit
        The result of `analysis.fit_choice`.
    name : str, optional
        What the title opens with, such as the scenario's name.

    Returns
    -------
    matplotlib.figure.Figure
        One panel, with both curves and the point that was observed.
    """
    meant("fit", fit, ChoiceFit, "analysis.fit_choice gives one")
    curve, scenario = fit.curve, fit.scenario
    subject = for_road("express share by toll", scenario.is_corridor)
    figure, (axis,) = panels(titled(name, subject), 1, 1, (7, 4.6))
    after = f"Fitted: elasticity {fit.elasticity:z.2f}, at a scale of {fit.logit_scale:.3g} minutes"
    before = "Before the fit"
    if fit.share_before > 0:
        before += f": elasticity {fit.elasticity_before:z.2f}"
    axis.plot(curve.toll, curve.before, "--", color=GREY, marker="s", ms=4, label=before)
    axis.plot(curve.toll, curve.after, color=EXPRESS, lw=2, marker="o", ms=4, label=after)

    tolls = scenario.link_tolls[scenario.arrays.toll_factors > 0]
    observed = f"Observed: {fit.express_share:.1%}"
    axis.plot(tolls.mean(), fit.express_share, "o", color=INK, mfc="none", ms=11, label=observed)
    across = "Toll" if tolls.min() == tolls.max() else "Mean toll"
    where = scenario.arrays.layout.tolled_name.lower()
    axis.set(xlabel=f"{across} (dollars)", ylabel=f"Trips that take the {where}")
    axis.set_xlim(left=0)
    axis.set_ylim(0, 1.1 * curve[["before", "after"]].max(axis=None))
    axis.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure
