"""This module turns a table of household incomes into a population's values of time.

An hour is taken to be worth what one earner makes in an hour. The same table says what share of
households fall under an income limit, and so are eligible for credit.
"""

import collections
from collections.abc import Mapping, Sequence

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

_HOURS = 2080  # The hours worked in a year.
_OPEN_END = 1.5  # The paper takes $300,000 for the bracket "$200,000 or more".


@spec
class IncomeBracket:
    """The households whose yearly income lies in one range.

    Parameters
    ----------
    low : float
        The bottom of the range, in dollars a year.
    high : float, optional
        The top of the range, in dollars a year. Leave it out for the open bracket at the top.
    households : float
        How many households there are. Only their proportion to other brackets matters.
    family : bool, default False
        Whether they are families, which are taken to have two earners.
    place : str, optional
        Where they live, such as a county.
    """

    low: Amount
    high: Amount | None = None
    households: Amount
    family: Flag = False
    place: Text = ""

    @staticmethod
    def conflicts(fields: Mapping[str, object]) -> list[str]:
        """Find the mistakes that involve more than one field.

        Parameters
        ----------
        fields : mapping of str to object
            The bracket's fields by name, of which some may be missing or invalid.

        Returns
        -------
        list of str
            A message for each mistake.
        """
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
    """Make a population whose values of time follow from household incomes.

    The method is the paper's, in "Model Calibration and Implementation Details":

        value of time = the bracket's midpoint / 2,080 hours / earners

    A family has two earners, and any other household has one.

    Parameters
    ----------
    brackets : sequence of IncomeBracket
        The households by income, as `scenarios.read_incomes` gives them.
    count : float
        The number of travelers.
    eligible_below : float or sequence of float, optional
        The yearly income, in dollars, under which a household is eligible. Give one limit, or one
        for nonfamily households and then one for families. By default nobody is eligible.
    top_income : float, optional
        The yearly income, in dollars, that stands for an open bracket. By default it is 1.5 times
        the bracket's floor.

    Returns
    -------
    Population
        Its values of time are in dollars an hour, and are weighted by households.

    Examples
    --------
    >>> from analysis import IncomeBracket, population_from_incomes
    >>> poorer = IncomeBracket(low=0, high=41_600, households=1)
    >>> richer = IncomeBracket(low=41_600, high=124_800, households=3)
    >>> people = population_from_incomes([poorer, richer], count=100, eligible_below=41_600)
    >>> people.vot, people.eligible_share
    ((10.0, 40.0), 0.25)
    """
    limits = eligible_below if is_list(eligible_below) else [eligible_below]
    limits = argument("eligible_below", limits, each(positive)) if eligible_below else (0.0,)
    if len(limits) > 2:
        raise InputError("eligible_below: give one limit, or two: nonfamily and family")
    top = top_income if top_income is None else argument("top_income", top_income, positive)
    weights = collections.defaultdict[float, float](float)  # Households, by value of time.
    eligible = 0.0
    for bracket in brackets:
        low, high = bracket.low, _upper_end(bracket, top)
        earners = 2 if bracket.family else 1
        weights[(low + high) / 2 / _HOURS / earners] += bracket.households
        # Incomes are taken to be spread evenly within the bracket that holds the limit.
        limit = limits[-1 if bracket.family else 0]
        part_below = (limit - low) / (high - low) if low < limit < high else limit > low
        eligible += bracket.households * part_below
    levels = sorted(level for level, weight in weights.items() if weight)
    if not levels:
        raise InputError("households: are all 0; at least one bracket needs some")
    return Population(
        count=count,
        vot=levels,
        weights=[weights[level] for level in levels],
        eligible_share=min(eligible / sum(weights.values()), 1.0),
    )


def _upper_end(bracket: IncomeBracket, top_income: float | None) -> float:
    """The bracket's top. An open bracket gets the one that puts its midpoint at `top_income`."""
    if bracket.high is not None:
        return bracket.high
    if top_income is not None and top_income < bracket.low:
        raise InputError(
            f"top_income = {top_income:g}: is below its bracket; give {bracket.low:g} or more"
        )
    return 2 * (top_income or _OPEN_END * bracket.low) - bracket.low
