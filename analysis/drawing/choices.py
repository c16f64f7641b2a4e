"""Who took a tolled link on which day, by income, in a few cycles of a run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from agents.arrays import Floats
from analysis.drawing.frames import daily_tolls, in_force
from analysis.measures import deciles_of

if TYPE_CHECKING:  # pictures of exact flows should not load Mesa
    from simulation.run import Run

PAYMENTS = "on credit", "in cash", "free"
_DAYS = 7


@dataclass(frozen=True, eq=False)
class LaneGrid:
    """One cycle of the watched travelers, for its first few days."""

    cycle: int
    shares: Floats  # (payment, decile, day): the part of the trips that use a tolled link
    toll: Floats
    minutes: Floats  # that the express lane saved; on a network, those on the road for each trip
    wallet: Floats  # the eligible's mean credit, at the start and after each day


def lane_grids(run: Run) -> list[LaneGrid]:
    """The first two cycles, about the tenth, and the last."""
    trace, grids = run.progress.trace, []
    cycles = np.array([frame.cycle for frame in trace.frames])
    members, days = deciles_of(trace.vot, trace.weight), slice(_DAYS)
    for place in sorted({int(np.abs(cycles - c).argmin()) for c in (1, 2, 10, cycles[-1])}):
        frame, setting = trace.frames[place], in_force(run, int(cycles[place]))
        express, charged, arrays = frame.express[days], frame.charged[days], setting.arrays
        spent, paid = -np.diff(frame.credit, axis=0)[days], charged > 1e-9
        on_credit = np.divide(spent, charged, out=np.zeros_like(spent), where=paid).clip(0, 1)
        parts = np.nan_to_num(express) * np.array([on_credit, paid - on_credit, ~paid])
        trips = np.maximum(members @ ~np.isnan(express).T, 1e-9)
        flow = run.driven_history[frame.cycle - 1, days]
        minutes, table = arrays.latencies.minutes(flow), arrays.travelers
        if lanes := arrays.layout.lanes:
            weight = np.repeat(arrays.by_period(flow).sum(axis=-1), 2, axis=-1)
            shown = np.subtract(*arrays.whole_day(minutes, weight).T[list(lanes)])
        else:
            shown = (flow * minutes).sum(axis=1) / np.maximum(
                table.travels[days] @ table.count, 1e-9
            )
        wallets = frame.credit[: _DAYS + 1, trace.eligible]
        grids.append(
            LaneGrid(
                cycle=frame.cycle,
                shares=np.array([members @ part.T / trips for part in parts]),
                toll=daily_tolls(run, setting, frame.cycle)[days],
                minutes=shown,
                wallet=wallets.sum(axis=1) / max(wallets.shape[1], 1),
            )
        )
    return grids


def lane_finding(run: Run, last: LaneGrid) -> str:
    """What the last cycle shows, as a title."""
    kind, told = run.scenario.arrays.layout.tolled_name.lower(), []
    for shares, payment in zip(last.shares.mean(axis=2), PAYMENTS[:2], strict=False):
        if len(deciles := np.flatnonzero(shares > 0.2 * max(shares.max(), 0.01)) + 1):
            span = f"s {deciles[0]} to {deciles[-1]}" if len(deciles) > 1 else f" {deciles[0]}"
            told.append(f"decile{span} {payment}")
    return f"Who takes the {kind}: {', '.join(told) or 'nobody who pays'}"
