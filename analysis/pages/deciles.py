"""Charts of what each income decile gains. A decile is a tenth of the travelers."""

import math
from collections.abc import Mapping

from analysis.measures import DECILES, decile_vots
from analysis.pages.parts import Html, bars, figure, number, quiet, tag
from simulation.spec import Scenario

GAIN = "{:+z,.2f}"
_WHOLE_DOLLARS = 10  # A value of time of at least this is shown without its cents.


def decile_labels(scenario: Scenario | None) -> dict[int, str]:
    """Each decile's number, with its mean value of time where the scenario is given."""
    if scenario is None:
        return {decile: str(decile) for decile in DECILES} | {1: "1, lowest", 10: "10, highest"}
    return {
        decile: f"{decile} ({number(vot, '${:,.0f}' if vot >= _WHOLE_DOLLARS else '${:.2f}')}/h)"
        for decile, vot in zip(DECILES, decile_vots(scenario), strict=True)
    }


def gain_bars(
    figures: Mapping[str, float],
    scenario: Scenario | None = None,
    reach: float | None = None,
    **attributes: object,
) -> Html:
    """A bar for each decile's gain a trip, with the highest income on top."""
    labels, rows = decile_labels(scenario), []
    for decile in reversed(DECILES):
        gain = figures[f"gain_of_decile_{decile}"]
        rows.append((labels[decile], gain, number(gain, GAIN)))
    return bars(rows, reach, **attributes)


def gains_picture(
    caption: str, scenario: Scenario, columns: Mapping[str, tuple[str, Mapping[str, float]]]
) -> Html | None:
    """Charts of gains side by side, on one scale. Each has a name, its heading and its figures.

    There is no picture if no gain is known.
    """
    gains = [own[f"gain_of_decile_{decile}"] for _, own in columns.values() for decile in DECILES]
    reach = max((abs(gain) for gain in gains if math.isfinite(gain)), default=None)
    if reach is None:
        return None
    charts = [
        tag("div", tag("p", heading), gain_bars(own, scenario, reach, id=f"{name}-gains"))
        for name, (heading, own) in columns.items()
    ]
    return figure(
        caption,
        tag("div", *charts, class_="columns"),
        quiet("Each row is a tenth of the travelers, ranked by their value of time."),
        id="picture",
    )
