"""Values of time from household incomes."""

import collections
from collections.abc import Mapping, Sequence
from typing import Any

from simulation.checks import (
    Amount,
    Flag,
    InputError,
    Text,
    argument,
    each,
    is_list,
    positive,
    spec,
)
from simulation.spec import Population

_HOURS = 2080  # worked in a year
_OPEN_END = 1.5  # the paper's $300,000 for "$200,000 or more"


@spec
class IncomeBracket:
    """Households with a yearly income from `low` to `high`, or with no `high`, above `low`."""

    low: Amount
    high: Amount | None = None
    households: Amount
    family: Flag = False
    place: Text = ""

    @staticmethod
    def conflicts(fields: Mapping[str, Any]) -> list[str]:
        low, high = fields.get("low"), fields.get("high")
        if isinstance(low, float) and isinstance(high, float | None):
            if high is not None and high < low:
                return [f"high = {high:g}: is below low = {low:g}; swap them"]
            if not (high or low):
                return ["low = 0: an income of 0 gives no value of time; add the bracket's top"]
        return []


def population_from_incomes(
    brackets: Sequence[IncomeBracket],
    *,
    count: float,
    eligible_below: float | Sequence[float] = 0.0,
    top_income: float | None = None,
) -> Population:
    """VoT is a bracket's midpoint over 2,080 hours, halved for families, who have two earners.

    The eligible share is that of households under the income `eligible_below`: one limit, or one
    for nonfamily households and one for families. An open bracket stands at `top_income`, by
    default 1.5 times its floor.
    """
    limits = eligible_below if is_list(eligible_below) else [eligible_below]
    limits = argument("eligible_below", limits, each(positive)) if eligible_below else (0.0,)
    if len(limits) > 2:
        raise InputError("eligible_below: give one limit, or two: nonfamily and family")
    top = top_income if top_income is None else argument("top_income", top_income, positive)
    weights, below = collections.defaultdict[float, float](float), 0.0
    for bracket in brackets:
        low, high = bracket.low, bracket.high
        if high is None:
            if top is not None and top < low:
                raise InputError(
                    f"top_income = {top:g}: is below its bracket; give {low:g} or more"
                )
            high = 2 * (top or _OPEN_END * low) - low
        weights[(low + high) / 2 / _HOURS / (1 + bracket.family)] += bracket.households
        limit = limits[-1 if bracket.family else 0]
        part = (limit - low) / (high - low) if low < limit < high else limit > low
        below += bracket.households * part
    levels = sorted(level for level, weight in weights.items() if weight)
    if not levels:
        raise InputError("households: are all 0; at least one bracket needs some")
    return Population(
        count=count,
        vot=levels,
        weights=[weights[level] for level in levels],
        eligible_share=min(below / sum(weights.values()), 1.0),
    )
