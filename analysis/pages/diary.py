"""A run's diary, cut down for its page."""

from typing import Any

import numpy as np

from analysis.measures import group_words
from simulation.run import Run

_TRAVELERS, _ROWS = 60, 12_000
_SHOWN = (
    "day route express minutes paid cash credit_left minutes_saved extra_toll bang_per_buck sales"
)


def diary_data(run: Run) -> dict[str, Any] | None:
    """Some of the travelers, in cycles that thin out from the first to the last."""
    if not run.progress.diary or (table := run.diary).empty:
        return None
    ids = table.traveler.unique()
    ids = ids[np.unique(np.linspace(0, len(ids) - 1, _TRAVELERS).round().astype(int))]
    count = int(np.clip(_ROWS // (len(ids) * run.scenario.days), 2, 16))
    cycles = np.unique(np.geomspace(1, run.cycles, count).round().astype(int))
    table = table[table.traveler.isin(ids) & table.cycle.isin(cycles)]
    route, routes = table.route.factorize()
    table = table.assign(route=route, sales=table.get("sales", 0.0)).round(2).fillna(0)
    return {
        "tradable": run.scenario.policy.tradable,
        "routes": [name[:200] for name in routes],
        "travelers": [
            {
                "id": int(number),
                "group": group_words(own.group.iloc[0], run.scenario)[:60],
                "eligible": bool(own.eligible.iloc[0]),
                "vot": round(float(own.vot.mean()), 2),
                "cycles": {
                    int(c): t[_SHOWN.split()].to_numpy().tolist() for c, t in own.groupby("cycle")
                },
            }
            for number, own in table.groupby("traveler", sort=False)
        ],
    }
