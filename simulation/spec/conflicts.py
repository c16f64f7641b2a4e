"""Mistakes that span a scenario's keys.

These run even where other fields failed, so that all mistakes are told at once. Any value may
therefore be of the wrong kind: what cannot be judged is passed over.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from simulation.checks import (
    LIMITS,
    InputError,
    Parts,
    Problem,
    amount,
    check_limit,
    duplicates,
    each,
    field_of,
    fraction,
    id_of,
    identifier,
    if_valid,
    is_list,
    is_table,
    parts_of,
    plural,
    show,
    suggest,
    whole,
)
from simulation.spec.labels import miscounted_names
from simulation.spec.mode_conflicts import mode_conflicts
from simulation.spec.tariffs import tariff_conflicts


def conflicts(fields: Mapping[str, Any]) -> list[str]:
    """Internal: find the mistakes that span several keys.

    Parameters
    ----------
    fields : mapping
        The keys of a scenario, whose values may not have passed their own checks.

    Returns
    -------
    list of str
        A line for each mistake.
    """
    days = if_valid(whole(1, LIMITS["days"]), fields.get("days", 1))
    links = parts_of("road.links", field_of(fields.get("road"), "links"))
    groups = parts_of("travelers", fields.get("travelers"))
    population = fields.get("population")
    segments = parts_of("population.segments", field_of(population, "segments"))
    shocks = parts_of("shocks", fields.get("shocks"))
    people = groups if population is None else [*groups, ("population", population)]
    named = _group_names(fields.get("demand"))
    # A group that the demand names needs no trip or size of its own.
    sized = [(w, p) for w, p in people if id_of(p, "name") not in named or not _is_bare(p)]
    problems = [
        *duplicates(links, "id"),
        *duplicates(groups, "name"),
        *duplicates(segments, "name"),
        *_ends(fields.get("road"), links, sized),
        *_sizes(sized, fields.get("demand"), shared=not named or "" in named),
        *_named(fields.get("demand"), groups, people, days),
        *_lengths(fields.get("road"), links),
        *_credit_terms(groups),
        *_weights(population),
        *_shocks(shocks, links),
        *_rollover(fields.get("policy")),
        *_market(fields.get("policy"), links, groups + segments),
        *mode_conflicts(fields, links, groups + segments),
        *tariff_conflicts(fields, groups + segments),
    ]
    if days:
        problems += wrong_length("policy.toll", field_of(fields.get("policy"), "toll"), days)
        for parts, key in ((links, "toll_factor"), (groups, "vot"), (shocks, "toll")):
            for where, part in parts:
                problems += wrong_length(f"{where}.{key}", field_of(part, key), days)
        problems += miscounted_names(fields.get("day_names"), days)
        problems += _travel_days(groups + segments, days)
        problems += _too_large(days, len(links), population)
    if is_list(field_of(fields.get("road"), "links")) and not links:
        problems.append("road.links: is empty; add a [[road.links]] table for each link")
    if not people and fields.get("demand") is None:
        problems.append(
            "travelers: nobody travels; add [[travelers]], a [population] or a [demand]"
        )
    return problems


def wrong_length(key: str, value: Any, days: int) -> list[str]:
    if is_list(value) and len(value) != days:
        fix = f"give one number, or a list of {days}"
        given = f"{plural(len(value), 'value')} for {plural(days, 'day')}"
        return [f"{key} = {show(list(value))}: has {given}; {fix}"]
    return []


def _ends(road: object, links: Parts, people: Parts) -> Iterator[str]:
    pairs = {(id_of(link, "from_node"), id_of(link, "to_node")) for _, link in links}
    nodes = {node for pair in pairs for node in pair}
    if not pairs or None in nodes:
        return
    zones = if_valid(each(identifier), field_of(road, "zones")) or ()
    named = [("road.zones", zone) for zone in zones]
    for where, part in people:
        for key in ("origin", "destination"):
            if (node := id_of(part, key)) is not None:
                named.append((f"{where}.{key}", node))
            elif len(pairs) > 1 and field_of(part, key) is field_of(part, "share") is None:
                yield f"{where}.{key}: is missing; links join more than two nodes, so name one"
    unknown = [(where, node) for where, node in named if node not in nodes]
    for place, (where, node) in enumerate(unknown):
        fix = suggest(node, sorted(map(str, nodes))) if place < 10 else "check its id"
        yield Problem(f"{where} = {show(node)}: no link touches this node; {fix}", "no-link")


def _sizes(people: Parts, demand: object, shared: bool) -> Iterator[str]:
    total = 0.0
    for where, part in people:
        count, share = field_of(part, "count"), field_of(part, "share")
        if share is None:
            if count is None and is_table(part):
                yield f"{where}.count: is missing; add it, or a share of a [demand]"
            continue
        total += if_valid(fraction, share) or 0
        if demand is None:
            yield f"{where}.share = {show(share)}: there is no [demand] to share; give a count"
        for key in ("count", "origin", "destination", "daily_variation", "eligible_variation"):
            if field_of(part, key) is not None and (key == "count" or field_of(part, key)):
                yield f"{where}.{key}: does not go with a share of the demand; remove one"
    if demand is not None and people and (shared or total) and abs(total - 1) > 0.002:
        yield f"travelers: their shares of the demand add up to {total:g}; make that 1"
    lists = [field_of(demand, key) for key in ("origin", "destination", "flow", "day", "group")]
    if len({len(values) for values in lists if is_list(values)}) > 1:
        yield "demand: origin, destination and flow differ in length; give each list every trip"


def _group_names(demand: object) -> set[str]:
    names = field_of(demand, "group")
    return {if_valid(identifier, name) or "" for name in names} if is_list(names) else set()


def _is_bare(part: object) -> bool:
    return field_of(part, "count") is field_of(part, "share") is None


def _named(demand: object, groups: Parts, people: Parts, days: int | None) -> Iterator[str]:
    """Groups and days of the demand that the scenario lacks, unless they can just be added up."""
    named, known = _group_names(demand), [id_of(group, "name") or "" for _, group in groups]
    shares = any(field_of(part, "share") for _, part in people)
    bare = [(w, g) for w, g in groups if id_of(g, "name") in named and _is_bare(g)]
    written = field_of(demand, "account") is None
    if written or bare or (people and not shares):
        for name in sorted(named - {"", *known})[:5]:
            fix = suggest(name, known) if known else "add it to [[travelers]]"
            yield f"demand.group: no group is called {show(name)}; {fix}"
    if named and "" not in named and shares and (bare or written):
        yield "travelers: every flow of the demand names its group, so remove their shares"
    if "" in named and bare and len(bare) == len(people):
        yield "demand.group: some flows name no group; name one, or add a group with share = 1"
    for where, group in bare:
        for key in ("origin", "destination"):
            if field_of(group, key) is not None:
                yield f"{where}.{key}: the demand gives this group's trips; remove it"
    listed = if_valid(each(whole(0, 10**18)), field_of(demand, "day")) if written else None
    if days and listed and max(listed) > days:
        yield f"demand.day: has a day {max(listed)}, past days = {days}; raise days"


def _lengths(road: object, links: Parts) -> Iterator[str]:
    if if_valid(amount, field_of(road, "minutes_per_length")):
        for where, link in links:
            if field_of(link, "length") is None:
                yield f"{where}.length: is missing, and minutes_per_length needs it; add it"


def _credit_terms(groups: Parts) -> Iterator[str]:
    for where, group in groups:
        if field_of(group, "eligible") in (None, False):
            for key in ("budget", "top_up"):
                if value := field_of(group, key):
                    yield (
                        f"{where}.{key} = {show(value)}: only eligible travelers have credit; "
                        f"add eligible = true, or remove {key}"
                    )


def _rollover(policy: object) -> Iterator[str]:
    if field_of(policy, "rollover") in (None, False):
        if field_of(policy, "rollover_cap") is not None:
            yield "policy.rollover_cap: nothing rolls over; add rollover = true, or remove the cap"
        if field_of(policy, "stagger") is True:
            yield "policy.stagger: wallets empty each cycle; add rollover = true, or remove stagger"


def _market(policy: object, links: Parts, people: Parts) -> Iterator[str]:
    low, high = (if_valid(amount, field_of(policy, key)) for key in ("min_toll", "max_toll"))
    targeted = field_of(policy, "target_flow") is not None
    trades = field_of(policy, "tradable") is True
    if not targeted:
        for key, given in (("min_toll", bool(low)), ("max_toll", high is not None)):
            if given:
                yield f"policy.{key}: bounds a toll that moves; add target_flow, or remove {key}"
    elif low and high is not None and low > high:
        yield f"policy.min_toll = {low:g}: is above max_toll = {high:g}; lower it"
    if targeted or trades:
        factors = (field_of(link, "toll_factor") for _, link in links)
        if links and not any(any(f) if is_list(f) else f for f in factors):
            key = "target_flow" if targeted else "tradable"
            yield f"policy.{key}: no link has a toll_factor, so nothing is priced; give one"
    if not trades:
        return
    if targeted:
        yield "policy.target_flow and tradable: each would set the tolls; keep one"
    if field_of(policy, "rollover") is True:
        yield "policy.rollover: tradable credits are sold within their cycle; remove one of the two"
    for where, part in [("policy", policy), *people]:
        if is_list(uses := field_of(part, "credit_pays")) and list(uses) != ["tolls"]:
            yield f"{where}.credit_pays: tradable credits pay tolls alone; remove one of the two"


def _shocks(shocks: Parts, links: Parts) -> Iterator[str]:
    ids = {id_of(link, "id") or "" for _, link in links if shocks}
    for where, shock in shocks:
        given = [
            k for k in ("toll", "budget", "capacity", "demand") if field_of(shock, k) is not None
        ]
        listed = if_valid(each(identifier), field_of(shock, "links"))
        if not given and is_table(shock):
            yield f"{where}: changes nothing; give it a toll, budget, capacity or demand"
        elif listed is not None and not (listed and "capacity" in given):
            yield f"{where}.links: lists the links whose capacity changes; give both, or remove it"
        for name in [name for name in listed or () if ids and name not in ids][:5]:
            fix = suggest(name, sorted(ids))
            yield Problem(f"{where}.links: the road has no link {show(name)}; {fix}", "no-link")


def _travel_days(parts: Parts, days: int) -> Iterator[str]:
    for where, part in parts:
        listed = if_valid(each(whole(1, 10**6)), field_of(part, "travel_days"))
        if listed is not None and (
            not listed or max(listed) > days or len(set(listed)) < len(listed)
        ):
            fix = f"list days from 1 to {days}, each at most once"
            yield f"{where}.travel_days = {show(list(listed))}: {fix}"


def _weights(population: object) -> Iterator[str]:
    levels, weights = field_of(population, "vot"), field_of(population, "weights")
    if is_list(levels) and not len(levels):
        yield "population.vot: is empty; list at least one value of time"
    elif is_list(levels) and is_list(weights):
        if len(levels) != len(weights):
            fix = f"give one for each of the {len(levels)} in vot"
            yield f"population.weights: has {plural(len(weights), 'value')}; {fix}"
        elif sum(if_valid(each(amount), weights) or [1]) == 0:
            yield "population.weights: are all 0; at least one must be above 0"


def _too_large(days: int, links: int, population: object) -> Iterator[str]:
    size = if_valid(amount, field_of(population, "count")) or 0
    for what, asked, cause in (
        ("links", links, "road.links"),
        ("links x days", links * days, "days"),
        ("agents", size, "population.count"),
        ("agents x days", size * days, "population.count"),
    ):
        try:
            check_limit(what, asked, cause)
        except InputError as error:
            yield from error.problems
