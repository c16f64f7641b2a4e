"""Demand as users state it, and the table of travelers that it becomes."""

import dataclasses
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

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
from simulation.spec.rule_names import RuleName


@spec
class Group:
    """Travelers who are alike: a `count` of them, a `share` of each flow in the demand, or
    with neither, the flows of the demand that name them.

    `vot` is in dollars an hour, `budget` overrides the policy's, and `rule` the run's.
    `early` and `late` are the minutes of cost for each minute before or after one `arrives`.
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
    rule: RuleName | None = None
    modes: Ids | None = None
    extra_minutes: MinutesByMode | None = None
    credit_pays: CreditUses | None = None
    arrives: Clock | None = None
    early: Amount | None = None
    late: Amount | None = None


def _group_name(value: Any) -> str:
    return "" if value == "" else identifier(value)


@spec
class Demand:
    """Vehicles a day between nodes, as lists of one length.

    A flow with a `day` is for that day alone, and one with a `group` is all that group's. A day
    of 0, or a group of "", stands for none.
    """

    origin: Ids
    destination: Ids
    flow: Amounts
    day: Annotated[Sequence[int], PlainValidator(each(whole(0, 10**18)))] | None = None
    group: Annotated[Sequence[str], PlainValidator(each(_group_name))] | None = None
    account: Accounted = dataclasses.field(default=None, compare=False, repr=False)

    file_only: ClassVar = ("tntp", "table", "omx", "matrix", "mapping", "ids", "where")


def zone_node(zone: str) -> str:
    """The node that stands for a zone of several."""
    return f"zone-{zone}"
