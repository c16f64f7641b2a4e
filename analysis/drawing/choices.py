"""This module sums up who took a tolled link on which day, by income, in a few cycles of a run.

It reads the run's trace, which follows a sample of the travelers. The picture of lane choice and
the run's page both draw these grids.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from agents.arrays import Floats
from agents.tolerances import NOBODY, ROUNDING
from analysis.drawing.frames import daily_tolls, in_force, posted_tolls, watched_holders
from analysis.measures import deciles_of, has_no_wallets
from simulation.spec import Scenario

if TYPE_CHECKING:  # Pictures of exact flows should not load Mesa.
    from simulation.run import Run

PAYMENTS = "on credit", "in cash", "free"
_DAYS = 7


@dataclass(frozen=True, eq=False)
class LaneGrid:
    """The first few days of one cycle, for the travelers that the run watched.

    Attributes
    ----------
    cycle : int
        The cycle's number, from 1.
    shares : (payment, decile, day) float
        The part of a decile's trips that use a tolled link, for each of `PAYMENTS`.
    toll : (day,) float
        The toll in dollars.
    minutes : (day,) float
        The minutes that the express lane saved, or on a network those on the road for each trip.
    wallet : (day + 1,) float
        The credit holders' mean credit in dollars, at the start and after each day. It is empty
        where tariffs or take-up leave nobody a wallet.
    """

    cycle: int
    shares: Floats
    toll: Floats
    minutes: Floats
    wallet: Floats


def lane_grids(run: Run) -> list[LaneGrid]:
    """The grids of the first two cycles, of about the tenth, and of the last."""
    cycles = np.array([frame.cycle for frame in run.progress.trace.frames])
    nearest = {int(np.abs(cycles - wanted).argmin()) for wanted in (1, 2, 10, cycles[-1])}
    return [_grid(run, place) for place in sorted(nearest)]


def _grid(run: Run, place: int) -> LaneGrid:
    """The grid of the frame at this place in the run's trace."""
    trace = run.progress.trace
    frame = trace.frames[place]
    setting = in_force(run, frame.cycle)
    members = deciles_of(trace.vot, trace.weight)

    express = frame.express[:_DAYS]  # It is NaN on a day without a trip.
    charged = frame.charged[:_DAYS]
    spent = -np.diff(frame.credit, axis=0)[:_DAYS]
    pays = charged > ROUNDING
    on_credit = np.divide(spent, charged, out=np.zeros_like(spent), where=pays).clip(0, 1)

    # A plan may mix free trips with a trace of paid ones. No more are paid than the money buys.
    tolled, cheapest = np.nan_to_num(express), _cheapest_toll(run, setting, frame.cycle)
    bought = np.divide(charged, cheapest, out=np.zeros_like(charged), where=pays)
    paid = np.minimum(tolled, bought)
    by_payment = np.array([paid * on_credit, paid * (1 - on_credit), tolled - paid])
    trips = np.maximum(members @ ~np.isnan(express).T, NOBODY)

    wallets = frame.credit[: _DAYS + 1, watched_holders(run)]
    if has_no_wallets(setting):
        wallets = wallets[:0]
    return LaneGrid(
        cycle=frame.cycle,
        shares=np.array([members @ part.T / trips for part in by_payment]),
        toll=daily_tolls(run, setting, frame.cycle)[:_DAYS],
        minutes=_minutes_shown(setting, run.driven_history[frame.cycle - 1, :_DAYS]),
        wallet=wallets.sum(axis=1) / max(wallets.shape[1], 1),
    )


def _cheapest_toll(run: Run, setting: Scenario, cycle: int) -> Floats:
    """The (day, traveler) dollars of the cheapest whole trip that is not free."""
    engine = run.model.engine
    charges = engine.search.charges(posted_tolls(run, setting, cycle))[:_DAYS]
    least = charges.min(axis=1, where=charges > 0, initial=charges.max(initial=0))
    return np.outer(least, engine.state.price[run.progress.trace.agents]).clip(ROUNDING)


def _minutes_shown(setting: Scenario, flow: Floats) -> Floats:
    """Each day's minutes saved by the express lane, or on a network its minutes for each trip."""
    arrays = setting.arrays
    minutes = arrays.travel_times.minutes(flow)
    if arrays.layout.lanes:
        # Both lanes weigh a period by all its traffic, so that they are compared at like times.
        traffic = np.repeat(arrays.by_period(flow).sum(axis=-1), 2, axis=-1)
        general, express = arrays.whole_day(minutes, traffic).T[list(arrays.layout.lanes)]
        return np.asarray(general - express)
    trips = arrays.travelers.travels[:_DAYS] @ arrays.travelers.count
    return np.asarray((flow * minutes).sum(axis=1) / np.maximum(trips, NOBODY))


def lane_finding(run: Run, last: LaneGrid) -> str:
    """What the last cycle shows, as a title."""
    kind, told = run.scenario.arrays.layout.tolled_name.lower(), []
    for shares, payment in zip(last.shares.mean(axis=2), PAYMENTS[:2], strict=False):
        # A decile is named if its share is more than a fifth of the largest.
        deciles = np.flatnonzero(shares > 0.2 * max(shares.max(), 0.01)) + 1
        if len(deciles):
            span = f"s {deciles[0]} to {deciles[-1]}" if len(deciles) > 1 else f" {deciles[0]}"
            told.append(f"decile{span} {payment}")
    return f"Who takes the {kind}: {', '.join(told) or 'nobody who pays'}"
