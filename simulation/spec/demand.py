"""Who travels, as users state it: groups of people who are alike, and trips between nodes.

`tabulation` turns these into the table of travelers.
"""

import dataclasses
from collections.abc import Sequence
from typing import Annotated, ClassVar

from pydantic import PlainValidator

from simulation.checks import (
    Accounted,
    Amount,
    Amounts,
    DailyPositive,
    DayNumbers,
    Flag,
    Fraction,
    Id,
    Ids,
    each,
    identifier,
    spec,
    whole,
)
from simulation.spec.modes import Clock, CreditUses, MinutesByMode
from simulation.spec.rule_names import OwnRule
from simulation.spec.tariffs import Band


@spec
class Group:
    """Travelers who are alike.

    Their number is a `count`, or a `share` of the demand. With neither, they make the trips of the
    demand that name them.

    Parameters
    ----------
    name : str
        What results call them.
    count : float, optional
        How many people there are.
    share : float, optional
        Their part of every flow in the scenario's demand, from 0 to 1.
    vot : float or sequence of float
        Their value of time in dollars an hour, for all days or for each.
    eligible : bool
        Whether they pay tolls from a budget of credit.
    budget : float, optional
        Their dollars of credit for a cycle, in place of the policy's.
    discount : float
        The part that is taken off each toll, from 0 to 1.
    top_up : bool
        Whether eligible travelers may pay cash once their credit has run out.
    travel_days : sequence of int, optional
        The days on which they travel, counted from 1. By default they travel on all.
    origin, destination : str, optional
        The nodes that their trip joins. A corridor needs neither.
    rule : str or Rule, optional
        A learning rule of their own, in place of the run's. Each run takes a copy of an object.
    modes : sequence of str, optional
        The modes that are open to them. By default all are.
    extra_minutes : mapping of str to float, optional
        Their dislike of each mode, in minutes a trip, in place of the mode's own.
    credit_pays : sequence of {"tolls", "fares"}, optional
        What their credit may pay, in place of the policy's.
    arrives : str, optional
        The start of the period that they prefer, such as "07:30". By default it is the first.
    early, late : float, optional
        The minutes of cost for each minute before, or after, that period. Without one, they never
        travel on that side of it.
    tariff : sequence of Band, optional
        What they pay for the tolls that each runs up in a cycle. They then pay cash, and hold no
        credit even if they are eligible.
    """

    name: Id
    count: Amount | None = None
    share: Fraction | None = None
    vot: DailyPositive
    eligible: Flag = False
    budget: Amount | None = None
    discount: Fraction = 0.0
    top_up: Flag = False
    travel_days: DayNumbers | None = None
    origin: Id | None = None
    destination: Id | None = None
    rule: OwnRule | None = None
    modes: Ids | None = None
    extra_minutes: MinutesByMode | None = None
    credit_pays: CreditUses | None = None
    arrives: Clock | None = None
    early: Amount | None = None
    late: Amount | None = None
    tariff: tuple[Band, ...] | None = None


def _group_name(value: object) -> str:
    return "" if value == "" else identifier(value)


@spec
class Demand:
    """Trips between nodes, as lists of one length.

    Parameters
    ----------
    origin, destination : sequence of str
        The nodes that each flow joins.
    flow : sequence of float
        Its vehicles a day.
    day : sequence of int, optional
        The one day that each flow is for, counted from 1, or 0 for every day.
    group : sequence of str, optional
        The group that makes each flow, or "" for all the groups that have a share.
    account : Account, optional
        What a reader noted of the file. It changes no result.
    """

    origin: Ids
    destination: Ids
    flow: Amounts
    day: Annotated[Sequence[int], PlainValidator(each(whole(0, 10**18)))] | None = None
    group: Annotated[Sequence[str], PlainValidator(each(_group_name))] | None = None
    account: Accounted = dataclasses.field(default=None, compare=False, repr=False)

    file_only: ClassVar = (
        "tntp", "table", "omx", "matrix", "mapping", "ids", "where", "matrices", "trips",
    )  # fmt: skip


def zone_node(zone: str) -> str:
    """The node that stands for a zone of several."""
    return f"zone-{zone}"
