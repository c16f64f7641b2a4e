"""A run's diary, cut down to what its page can carry. diary.js shows it."""

from __future__ import annotations

from string import Template
from typing import NotRequired, TypedDict

import numpy as np

from agents.lazy import pd
from analysis.measures import group_words
from analysis.pages.parts import Html, asset
from simulation.run import Run

_MOST_TRAVELERS = 60
_MOST_ROWS = 12_000
_FEWEST_CYCLES, _MOST_CYCLES = 2, 16

# The script reads a day's values in this order.
_COLUMNS = [
    "day",
    "route",
    "express",
    "minutes",
    "paid",
    "cash",
    "credit_left",
    "minutes_saved",
    "extra_toll",
    "bang_per_buck",
    "sales",
]


class TravelerData(TypedDict):
    """One traveler, with the values of each day in each of the `cycles` shown.

    To the script, only someone who holds credit is `eligible`.
    """

    id: int
    group: str
    eligible: bool
    tariff: NotRequired[bool]
    vot: float
    cycles: dict[int, list[list[float]]]


class DiaryData(TypedDict):
    """What the script reads. A day's route is its place in `routes`."""

    tradable: bool
    logit: NotRequired[bool]
    gradual: NotRequired[bool]
    days: NotRequired[list[str]]
    routes: list[str]
    travelers: list[TravelerData]


def diary(run: Run) -> Html:
    """The diary's markup, which stays hidden unless the run followed some travelers."""
    extra = ""
    if run.scenario.arrays.extra_minutes.any():
        extra = " The minutes that it saves count each link's extra minutes too."
    return Html(Template(asset("diary.html")).substitute(extra=extra))


def diary_data(run: Run) -> DiaryData | None:
    """Some of the travelers, in cycles that thin out from the first to the last."""
    if not run.progress.diary:
        return None
    table = run.diary
    if table.empty:
        return None
    ids = table.traveler.unique()
    ids = ids[np.unique(np.linspace(0, len(ids) - 1, _MOST_TRAVELERS).round().astype(int))]
    room = _MOST_ROWS // (len(ids) * run.scenario.days)
    count = int(np.clip(room, _FEWEST_CYCLES, _MOST_CYCLES))
    cycles = np.unique(np.geomspace(1, run.cycles, count).round().astype(int))
    table = table[table.traveler.isin(ids) & table.cycle.isin(cycles)]
    route, routes = table.route.factorize()
    # A share too small to show as a percentage can still cost a cent, which needs explaining.
    express = table.express.round(3)
    table = table.assign(route=route, sales=table.get("sales", 0.0)).round(2)
    table = table.assign(express=express).fillna(0)
    data = DiaryData(
        tradable=run.scenario.policy.tradable,
        routes=[name[:200] for name in routes],
        travelers=[_traveler(run, own) for _, own in table.groupby("traveler", sort=False)],
    )
    if run.scenario.day_names:
        data["days"] = [name[:30] for name in run.scenario.day_names]
    if run.scenario.choice.logit_scale:
        data["logit"] = True
    if run.model.engine.is_smooth:
        data["gradual"] = True
    return data


def _traveler(run: Run, own: pd.DataFrame) -> TravelerData:
    by_cycle = own.groupby("cycle")
    travelers, first = run.scenario.arrays.travelers, own.iloc[0]
    enrolled = bool(first.get("enrolled", first.eligible))
    in_group = travelers.group == travelers.names.index(first.group)
    on_tariff = travelers.has_tariff[in_group].any() and enrolled == first.eligible
    group = group_words(first.group, run.scenario)[:60]
    data = TravelerData(
        id=int(own.traveler.iloc[0]),
        group=group if enrolled == first.eligible else f"{group}, unenrolled",
        eligible=enrolled and not on_tariff,
        vot=round(float(own.vot.mean()), 2),
        cycles={int(cycle): days[_COLUMNS].to_numpy().tolist() for cycle, days in by_cycle},
    )
    if on_tariff:
        data["tariff"] = True
    return data
