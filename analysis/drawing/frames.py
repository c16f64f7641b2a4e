"""This module cuts a run's days, as they were driven, down to a playback of bounded size.

A page or a GIF cannot hold every cycle, link and traveler of a long run. So the playback keeps
evenly spaced cycles, the busiest links and a sample of the travelers.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from agents.arrays import Bools, Floats, Ints
from analysis.drawing.geometry import delay
from simulation.checks import by_day
from simulation.spec import Scenario

if TYPE_CHECKING:  # Pictures of exact flows should not load Mesa.
    from simulation.run import Run

_CELLS = 200_000  # The most values kept, over cycles, days, and travelers or links.
_LINKS = 6_000
_DOTS = 420  # The most travelers drawn.
_TOLLED_FIRST = 1e9  # More than any flow, so that tolled links rank as the busiest.


@dataclass(frozen=True, eq=False)
class Playback:
    """C cycles of D days, for L links and n sampled travelers in order of their value of time.

    Attributes
    ----------
    cycles : (C,) int
        The cycles' numbers, from 1.
    links : (L,) int
        The links' places in the road.
    flow, minutes, delay : (C, D, L) float
        Each link's vehicles, its travel time, and that time over its free-flow time.
    toll : (C, D) float
        The toll in dollars, as `daily_tolls` gives it.
    express_flow : (C, D) float
        The trips that use a tolled link.
    mean_minutes : (C, D) float
        The cars' minutes over the number of trips. Without modes, it is the minutes of a trip.
    mean_credit : (C, D) float
        The dollars that someone who holds credit has left after the day.
    vot, eligible : (n,) float and bool
        Each traveler's value of time in dollars an hour, and whether they are eligible.
    across : (n,) float
        Where to draw each traveler in the width of a lane, from 0 to 1.
    lane : (C, D, n) int
        1 for a trip on a tolled link, 0 for any other trip, and -1 for no trip.
    credit : (C, D, holders) float
        The dollars that each credit holder of the sample has left after the day.
    full : float
        The most that any of their wallets held.
    """

    cycles: Ints
    links: Ints
    flow: Floats
    minutes: Floats
    delay: Floats
    toll: Floats
    express_flow: Floats
    mean_minutes: Floats
    mean_credit: Floats
    vot: Floats
    eligible: Bools
    across: Floats
    lane: Ints
    credit: Floats
    full: float


def playback(run: Run, most_cycles: int = 80, most_days: int = 260) -> Playback:
    """The run's playback, which always ends with its last cycle."""
    trace, road = run.progress.trace, run.scenario.road
    whole_day = run.scenario.arrays.whole_day
    mean_flow = whole_day(run.flows.flow).mean(axis=0)
    busiest = np.argsort(-(mean_flow + _TOLLED_FIRST * road.tolled), kind="stable")
    links, dots = np.sort(busiest[:_LINKS]), _sample(run)

    # Keep as many days as leave room for two cycles, and then as many cycles as fit.
    cells_a_day = len(links) + len(dots)
    days = min(run.scenario.days, most_days, _CELLS // (2 * cells_a_day))
    count = min(len(trace.frames), most_cycles, _CELLS // (days * cells_a_day))
    last_first = np.linspace(len(trace.frames) - 1, 0, count).round().astype(int)
    frames = [trace.frames[place] for place in last_first[::-1]]

    cycles = np.array([frame.cycle for frame in frames])
    settings = [in_force(run, cycle) for cycle in cycles]
    flow = run.driven_history[cycles - 1, :days]
    roads = [setting.arrays.travel_times for setting in settings]
    minutes = np.array([road.minutes(cars) for road, cars in zip(roads, flow, strict=True)])
    flow, minutes = whole_day(flow), whole_day(minutes, flow)
    tables = [s.arrays.travelers for s in settings]
    trips = np.array([t.travels[:days] @ t.count for t in tables])
    holders = np.array([[(t.count * t.holds_credit).sum()] for t in tables])

    daily = np.reshape(run.progress.daily, (run.cycles, -1, 2))[cycles - 1, :days]

    # A part of a trip is drawn as that part of the travelers, each by a threshold of their own.
    express = np.array([frame.express[:days, dots] for frame in frames])
    thresholds = (np.arange(len(dots)) * 0.618034 + 0.5) % 1  # The golden ratio spreads them.
    lane = np.where(np.isnan(express), -1, express > thresholds)
    holds = watched_holders(run)
    credit = np.array([frame.credit[: days + 1, dots[holds[dots]]] for frame in frames])
    tolls = [daily_tolls(run, s, cycle) for s, cycle in zip(settings, cycles, strict=True)]
    return Playback(
        cycles=cycles,
        links=links,
        flow=flow[..., links],
        minutes=minutes[..., links],
        delay=delay(road, minutes)[..., links],
        toll=np.array(tolls)[:, :days],
        express_flow=daily[..., 0],
        mean_minutes=(flow * minutes).sum(axis=2) / np.where(trips > 0, trips, 1),
        mean_credit=daily[..., 1] / np.where(holders > 0, holders, 1),
        vot=trace.vot[dots],
        eligible=trace.eligible[dots],
        across=_scattered(len(dots)),
        lane=lane,
        credit=credit[:, 1:],
        full=float(credit.max(initial=0)),
    )


def watched_holders(run: Run) -> Bools:
    """Which of the watched travelers hold credit. The unenrolled and those on a tariff do not."""
    state = run.model.engine.state
    return np.asarray(state.travelers.holds_credit[state.row[run.progress.trace.agents]])


def all_hold_credit(run: Run) -> bool:
    """Whether every eligible traveler has a wallet, so that wallets can be called theirs."""
    travelers = run.flows.travelers
    return np.array_equal(travelers.holds_credit, travelers.eligible)


def in_force(run: Run, cycle: int) -> Scenario:
    """The scenario as it stood in a cycle, after any shocks and changes of policy."""
    periods = run.model.engine.settings
    return periods[max(start for start in periods if start <= cycle)]


def daily_tolls(run: Run, setting: Scenario, cycle: int) -> Floats:
    """Each day's toll: the highest on a corridor or with a market, and otherwise the policy's."""
    if run.progress.prices or setting.arrays.layout.lanes:
        return np.asarray(posted_tolls(run, setting, cycle).max(axis=1))
    return by_day(setting.policy.toll, setting.days)


def posted_tolls(run: Run, setting: Scenario, cycle: int) -> Floats:
    """The dollars posted on each day and link in a cycle."""
    if market := setting.arrays.market:
        return market.toll(run.progress.prices[cycle - 1], setting.link_tolls)
    # Without a market, any prices are the tolls that a user's own operator set.
    return run.progress.prices[cycle - 1] if run.progress.prices else setting.link_tolls


def _sample(run: Run) -> Ints:
    """Some of the watched travelers, with the eligible and the others in their true proportion."""
    trace = run.progress.trace
    sizes = run.flows.travelers.class_counts.sum(axis=1)
    watched = [np.flatnonzero(trace.eligible), np.flatnonzero(~trace.eligible)]
    classes = list(zip(watched, sizes, strict=True))
    rates = [len(members) / size for members, size in classes if size]
    rate = min([*rates, _DOTS / (sizes.sum() or 1)])
    samples = []
    for members, size in classes:
        count = min(len(members), max(1, round(rate * size)))
        samples.append(members[np.linspace(0, len(members) - 1, count).astype(int)])
    picked = np.concatenate(samples)
    return picked[np.argsort(trace.vot[picked], kind="stable")]


def _scattered(dots: int, rows: int = 12) -> Floats:
    """Neighbours take different rows, in an order that forms no stripes."""
    shuffled = np.random.default_rng(0).random((dots // rows + 1, rows)).argsort()
    return shuffled.ravel()[:dots] / (rows - 1)
