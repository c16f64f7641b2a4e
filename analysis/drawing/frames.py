"""A run's days as they were driven, cut down to a size that does not grow with the run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from agents.arrays import Bools, Floats, Ints
from analysis.drawing.geometry import delay
from simulation.checks import by_day
from simulation.spec import Scenario

if TYPE_CHECKING:  # pictures of exact flows should not load Mesa
    from simulation.run import Run

_CELLS = 200_000  # of (cycle, day, traveler or link)
_LINKS = 6_000
_DOTS = 420


@dataclass(frozen=True, eq=False)
class Playback:
    """Arrays start with (cycle, day). Travelers are a sample, in order of VoT."""

    cycles: Ints
    links: Ints
    flow: Floats
    minutes: Floats
    delay: Floats  # travel time over free-flow time
    toll: Floats  # the policy's; on a corridor, or with a market, the highest
    express_flow: Floats
    mean_minutes: Floats  # of cars, over the trips: a trip's only without modes
    mean_credit: Floats  # left after the day
    vot: Floats
    eligible: Bools
    across: Floats  # where to draw each in the width of a lane, from 0 to 1
    lane: Ints  # 1 for a tolled link, 0 for none, -1 without a trip
    credit: Floats  # of the eligible in the sample
    full: float  # the most in any of their wallets


def playback(run: Run, most_cycles: int = 80, most_days: int = 260) -> Playback:
    trace, road = run.progress.trace, run.scenario.road
    whole_day = run.scenario.arrays.whole_day
    busiest = np.argsort(
        -(whole_day(run.flows.flow).mean(axis=0) + 1e9 * road.tolled), kind="stable"
    )
    links, dots = np.sort(busiest[:_LINKS]), _sample(run)
    each = len(links) + len(dots)
    days = min(run.scenario.days, most_days, _CELLS // (2 * each))
    count = min(len(trace.frames), most_cycles, _CELLS // (days * each))
    frames = [
        trace.frames[i]
        for i in np.linspace(len(trace.frames) - 1, 0, count).round().astype(int)[::-1]
    ]
    cycles = np.array([frame.cycle for frame in frames])
    settings = [in_force(run, cycle) for cycle in cycles]
    flow = run.driven_history[cycles - 1, :days]
    minutes = np.array([s.arrays.latencies.minutes(x) for s, x in zip(settings, flow, strict=True)])
    flow, minutes = whole_day(flow), whole_day(minutes, flow)
    tables = [s.arrays.travelers for s in settings]
    trips = np.array([t.travels[:days] @ t.count for t in tables])
    holders = np.array([[t.class_counts[0].sum()] for t in tables])

    daily = np.reshape(run.progress.daily, (run.cycles, -1, 2))[cycles - 1, :days]

    # A part of a trip is drawn as that part of the travelers, each by a threshold of their own.
    express = np.array([frame.express[:days, dots] for frame in frames])
    lane = np.where(np.isnan(express), -1, express > (np.arange(len(dots)) * 0.618034 + 0.5) % 1)
    credit = np.array([frame.credit[: days + 1, dots[trace.eligible[dots]]] for frame in frames])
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


def in_force(run: Run, cycle: int) -> Scenario:
    periods = run.model.engine.periods
    return periods[max(start for start in periods if start <= cycle)]


def daily_tolls(run: Run, setting: Scenario, cycle: int) -> Floats:
    if market := setting.arrays.market:
        return np.asarray(
            market.toll(run.progress.prices[cycle - 1], setting.link_tolls).max(axis=1)
        )
    if setting.arrays.layout.lanes:
        return np.asarray(setting.link_tolls.max(axis=1))
    return by_day(setting.policy.toll, setting.days)


def _sample(run: Run) -> Ints:
    """Watched travelers, with the two classes in their true proportion."""
    trace, sizes = run.progress.trace, run.flows.travelers.class_counts.sum(axis=1)
    watched = [np.flatnonzero(trace.eligible == held) for held in (True, False)]
    rate = min(
        [len(w) / size for w, size in zip(watched, sizes, strict=True) if size]
        + [_DOTS / (sizes.sum() or 1)]
    )
    picked = np.concatenate(
        [
            w[np.linspace(0, len(w) - 1, min(len(w), max(1, round(rate * size)))).astype(int)]
            for w, size in zip(watched, sizes, strict=True)
        ]
    )
    return picked[np.argsort(trace.vot[picked], kind="stable")]


def _scattered(dots: int, rows: int = 12) -> Floats:
    """Neighbours take different rows, in an order that forms no stripes."""
    shuffled = np.random.default_rng(0).random((dots // rows + 1, rows)).argsort()
    return shuffled.ravel()[:dots] / (rows - 1)
