"""The ranges of income that a Census table has, and those that a label or a name states."""

import math
import re
from collections.abc import Iterable

from scenarios.tables import readings
from simulation.checks import InputError, show

Ends = tuple[float, float | None]  # A bracket runs between these dollars. The last has no top.

_AMOUNT = r"(\d{1,3}(?:[,. ]\d{3})+(?!\d)|\d+(?:\.\d+)?)\s*(k?)"


def _between(*thousands: int) -> list[Ends]:
    edges = [1000.0 * edge for edge in thousands]
    return list(zip(edges, [*edges[1:], None], strict=True))


S1901 = _between(0, 10, 15, 25, 35, 50, 75, 100, 150, 200)
B19001 = _between(0, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 75, 100, 125, 150, 200)


def named_brackets(names: Iterable[str]) -> dict[str, Ends]:
    """The brackets that names such as `under_10k`, `inc_10_15` and `200k_plus` state, in order.

    Names are terse, so they are believed only if they run from 0 to an open top with no gap or
    overlap, along the Census Bureau's own edges. Otherwise there are none.
    """
    stated = {name: ends for name in names if (ends := _named_ends(name))}
    ordered = dict(sorted(stated.items(), key=lambda item: item[1][0]))
    lows, highs = ([ends[side] for ends in ordered.values()] for side in (0, 1))
    return ordered if [*lows, None] == [0, *highs] else {}


def _named_ends(name: str) -> Ends | None:
    text = re.sub(r"(?<=\d),(?=\d{3})", "", name[:200].lower())
    amounts = [float(digits) for digits in re.findall(r"\d+(?:\.\d+)?", text)]
    edges = [_edge(amount) for amount in amounts]
    if not set(edges) <= {low for low, _ in B19001}:
        return None
    if len(edges) == 2:
        return edges[0], edges[1]
    if len(edges) == 1 and re.search(r"less|under|below|lt|<|up.?to", text):
        return 0.0, edges[0]
    if len(edges) == 1 and re.search(r"more|over|above|plus|up|g[te](?![a-z])|[>+]", text):
        return edges[0], None
    return None


def _edge(amount: float) -> float:
    """The dollars at which a bracket ends, whether it is written 15, 14, 14.9, 14999 or 15000."""
    thousands = math.ceil(amount if amount < 1000 else (amount - 1) / 1000)
    return 1000.0 * (thousands + (thousands % 5 == 4))


def label_ends(label: str) -> Ends:
    """The incomes in "Less than $10,000", "$10,000 to $14,999", "200k or more" or "42,500"."""
    text = label.lower().replace("\u00a0", " ").replace("\u202f", " ").replace("$", "").strip()
    found = re.findall(_AMOUNT, text[:200])
    ends = [
        float(re.sub(r"[,. ](?=\d{3})", "", digits)) * (1000 if k else 1) for digits, k in found
    ]
    words = " ".join(re.sub(_AMOUNT, " # ", text[:200]).split())
    if re.fullmatch("# (to|-|\u2013|\u2014|to under|to less than) #", words):
        shares_k = found[1][1] and not found[0][1] and ends[0] < 1000  # One k serves "10-15k".
        return ends[0] * (1000 if shares_k else 1), rounded_top(ends[1])
    if re.fullmatch("(less than|under|below|up to|<) #|# or less", words):
        return 0.0, rounded_top(ends[0])
    if re.fullmatch(
        r"# (or more|and over|and above|and up|\+)|(over|above|more than|>=?) #", words
    ):
        return ends[0], None
    if words == "#" and readings(text.removesuffix("k")):
        return ends[0], ends[0]
    raise InputError(
        f"bracket = {show(label)}: write it as 'Less than $10,000', '$10,000 to $14,999' or "
        "'$200,000 or more'"
    )


def rounded_top(high: float | None) -> float | None:
    """A bracket that ends at $14,999 ends where the next begins."""
    return high + 1 if high and high % 100 == 99 else high
