"""Which column of a detector's table has which role, such as "flow" or "speed".

Agencies put the flow of all vehicles beside those of single lanes, directions and classes of
vehicle. So a header is read word by word, and one that names a part never passes for the whole.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from scenarios.tables import Kind, Layout, Sheet, find_header, nearest_header, plain
from simulation.checks import InputError, show, suggest

_SEGMENT = "segment|seg|section|link|tmc|station"
_DISTANCE = "(in)?(miles?|mi|km|m|ft|feet|(kilo)?met(er|re)s?)"

# Each role has a kind of value, and patterns for the plain names of its column, likeliest first.
ROLES: dict[str, tuple[Kind, list[str]]] = {
    "flow": ("number", [r"(total|hourly)?(flow|volume|count|vehicles|vph)\w*", r"lane\d+flow\w*"]),
    "speed": (
        "number",
        [r"(avg|average|mean)?speed(?!limit)\w*", r"lane\d+speed\w*", "mph|kmh|kph"],
    ),
    "travel_time": (
        "number",
        [rf"(avg|average|mean|{_SEGMENT})?traveltime(?!index)\w*", "minutes"],
    ),
    "lanes": ("number", ["(numberof|num)?lanes", "lanepoints"]),
    "observed": ("percent", ["(percent|pct)?observed"]),
    "timestamp": (
        "moment",
        [r"timestamp|datetime|\d+minutes|hour", "date", "time", "(count|local|report)date"],
    ),
    "station": (
        "id",
        [
            "(station|vds|detector)(id)?",
            "(station|site|sensor|counter|countpoint|location|loc)(id|no|number|name|code)?",
            f"({_SEGMENT})(id|code|name|ref)?",
        ],
    ),
    "lane_type": ("text", ["lanetype"]),
    "segment_length": (
        "quantity",
        [
            f"({_SEGMENT})(length|len|distance|dist)({_DISTANCE})?|({_SEGMENT}){_DISTANCE}",
            f"(length|len|distance|dist)({_DISTANCE})?|miles|km",
        ],
    ),
}

# A column of all the traffic has one of its role's own words, and no others but the neutral ones.
_OWN_WORDS = {
    "flow": "flows?|volumes?|vol|counts?|vehicles|vph|vphpl",
    "speed": "speeds?|mph|kmh|kph",
}
_NEUTRAL = (
    "total|tot|all|carriageway|mainline|traffic|motor|vehicles?|vehs?|hourly|avg|average|mean|"
    "value|rate|of|in|per|lanes?|ln|classes|h|hr|hour|min|mins|minutes?|km|mi|miles"
)
# These only look like the names of a flow or a mean speed.
_NOT_TRAFFIC = (
    r"count(y|ry|er|ed|id|date|time|point|station|site|type|location|readings)\w*|"
    r"(total)?lanes?count|countoflanes|minspeed\w*|speedmin"
)
_BOTH_WAYS = r"both|(two|2) ?way|bi ?directional|combined"
_DIRECTION = r"[nsew]b|(north|south|east|west|in|out) ?(bound)?(?<!\bin)|(dir|direction) \w+"
_PART = (
    r"long|short|medium|heavy|light|large|small|trucks?|lorry|lorries|[hlo]gvs?|[hl]dvs?|hv|cars?|"
    r"autos?|passenger|bus|buses|vans?|motorcycles?|bikes?|bicycles?|cycles?|peds?|pedestrians?|"
    r"commercial|class|bin|axles?|length|than|above|over|under|below|hov|ramp|express|"
    r"(lane|ln|l|c) \d+|\d+ (\d+ )?(m|cm|ft|mph|kph)|percentile|\d+ th|p \d+|max|maximum|"
    rf"reference|free ?flow|posted|limit|historic(al)?|{_DIRECTION}"
)


def _words(name: str) -> str:
    """A header's words in lower case, without the minutes that a count covers."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return re.sub(r"\b\d+ (?=min|h\b|hr|hour)", "", " ".join(re.findall(r"[^\W\d_]+|\d+", spaced)))


def _has(pattern: str, name: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", _words(name)))


def is_part(name: str) -> bool:
    """Whether a name is of some of the traffic: a lane, a direction or a class of vehicle."""
    run_together = r"truck|hgv|heavy|class\d|lane\d|bound|longveh"
    return _has(_PART, name) or bool(re.search(run_together, name.lower()))


def _is_whole(role: str, name: str) -> bool:
    known = f"{_OWN_WORDS[role]}|{_NEUTRAL}"
    words = _words(name).split()
    if re.fullmatch(_NOT_TRAFFIC, plain(name)):
        return False
    return _has(_OWN_WORDS[role], name) and all(re.fullmatch(known, word) for word in words)


def counts_both_ways(header: Sequence[str], flow: str) -> bool:
    """Whether the flow's name says so, or it is a total beside the flows of two directions."""
    ways = {
        found[0]
        for name in header
        if (found := re.search(rf"\b({_DIRECTION})\b", _words(name)))
        and (_has(_OWN_WORDS["flow"], name) or found[0] == _words(name))
    }
    return _has(_BOTH_WAYS, flow) or (len(ways) > 1 and not _has(_DIRECTION, flow))


def summed(header: Sequence[str], given: str) -> list[str]:
    """The columns that a flow such as "cars+trucks" adds up. It is empty for a single column."""
    names = {plain(name): name for name in header if plain(name)}
    parts = [plain(part) for part in given.split("+") if plain(part)]
    if plain(given) in names or not set(parts) <= names.keys():
        return []
    return [names[part] for part in dict.fromkeys(parts)]


def _matches(header: Sequence[str], given: Mapping[str, str]) -> dict[str, list[str]]:
    """The columns that could have each role. One that the user has `given` a role has no other."""
    taken = set(map(plain, given.values()))
    free = [name for name in header if plain(name) not in taken]
    found = {}
    for role, (_, patterns) in ROLES.items():
        if role in given:
            names = [name for name in header if name and plain(name) == plain(given[role])]
            names = names or (summed(header, given[role])[:1] if role == "flow" else [])
        else:
            by_pattern = ([n for n in free if re.fullmatch(p, plain(n))] for p in patterns)
            names = next(filter(None, by_pattern), [])
            if role in _OWN_WORDS:
                names = _of_all_traffic(role, free, names)
        if names:
            found[role] = names
    return found


def _of_all_traffic(role: str, header: Sequence[str], alike: list[str]) -> list[str]:
    """The columns that are plainly of all the traffic, or else the likeliest of those `alike`."""
    wholes = [name for name in header if _is_whole(role, name)]
    alike = [name for name in alike if not re.fullmatch(_NOT_TRAFFIC, plain(name))]
    unclear = [name for name in alike if name not in wholes and not is_part(name)]
    totals = [name for name in wholes + unclear if _has("total|all", name)]
    if len(totals) == 1 and totals[0] in wholes:
        return totals
    if role == "flow" and not (wholes or unclear):
        wholes = [name for name in header if plain(name) in ("total", "all")]
    related = [
        name
        for name in header
        if _has(_OWN_WORDS[role], name) and not re.fullmatch(_NOT_TRAFFIC, plain(name))
    ]
    if role == "flow" and unclear and not wholes:
        # A word that is not known may name a part, so another flow beside it is a rival.
        unclear += [name for name in related if name not in unclear and not is_part(name)]
    parts = list(filter(is_part, related)) if role == "flow" else []
    likeliest = [name for name in wholes if name in alike] or wholes
    return likeliest + unclear or alike or parts


def find_sheet(path: Path, candidates: Sequence[Layout], given: Mapping[str, str]) -> Sheet:
    """The sheet whose header has a flow, a speed or a travel time, and all the `given` columns."""
    if unknown := [role for role in given if role not in ROLES]:
        raise InputError(f"column {show(unknown[0])}: unknown; {suggest(unknown[0], ROLES)}")

    def lacks(row: list[str]) -> list[str]:
        found = _matches(row, given)
        roles = ["flow"]
        if not (found.keys() & {"speed", "travel_time"} or "travel_time" in given):
            roles.append("speed")
        return [role for role in dict.fromkeys([*roles, *given]) if role not in found]

    if sheet := find_header(path, candidates, lambda row: not lacks(row)):
        return sheet
    nearest, has = nearest_header(path, candidates, lambda row: -len(lacks(row)))
    problems = []
    for role in lacks(nearest):
        column = repr(given[role]) if role in given else f"of {role}"
        fix = f"name it with --column {role}=NAME"
        problems.append(f"{path}: has no column {column}, only {has}; {fix}")
    raise InputError(*problems)


def column_names(
    header: Sequence[str], given: Mapping[str, str], has_length: bool
) -> dict[str, str]:
    """The one column that is read for each role. `has_length` says if the corridor's is known."""
    found = _matches(header, given)
    if "speed" in given and "travel_time" not in given:
        found.pop("travel_time", None)
    elif "travel_time" in found and "speed" in found:
        # A speed shows how long a stretch the travel time covers, if it is clear which to read.
        unclear = len(found["speed"]) > 1 or is_part(found["speed"][0])
        if unclear and "speed" not in given:
            exact = [name for name in found.pop("speed") if plain(name) == "speed"]
            found |= {"speed": exact} if exact else {}
        elif has_length and len(found["travel_time"]) > 1:
            del found["travel_time"]
    if "travel_time" not in found:
        found.pop("segment_length", None)
    for role in ("flow", "speed", "travel_time"):
        names = found.get(role, [])
        fix = f"--column {role}=NAME" + (", or add them with flow=A+B" if role == "flow" else "")
        if len(set(names)) > 1:
            listed = " or ".join(map(show, names[:4]))
            raise InputError(f"{role}: could be {listed}; say which with {fix}")
    return {role: names[0] for role, names in found.items()}
