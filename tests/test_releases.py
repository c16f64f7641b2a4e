"""What a release offered is still there, as it was."""

import json
from pathlib import Path

import pytest

from tests import signatures

RELEASES = sorted(Path(__file__).parent.glob("released/*.json"))
# Defaults that changed on purpose. The old default rule gave wrong revenue.
CHANGED = {"rule", "--rule"}


@pytest.fixture(scope="module")
def today():
    return json.loads(signatures.as_json(signatures.names() | signatures.all_flags()))


def still_takes(old, new):
    """Whether every call that `old` took binds to `new` in the same way."""
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name.startswith("_"):
            continue
        now = by_name.get(name)
        if not now or (kind != "KEYWORD_ONLY" and now[:2] != (place, kind)):
            return False
        # A default that is a dataclass may have gained fields.
        same = default in (None, now[2]) or str(now[2]).startswith(default[:-1] + ", ")
        if not (same or name in CHANGED):
            return False
    required = [[p for p in listed if p[2] is None and "VAR" not in p[1]] for listed in (old, new)]
    return len(required[1]) <= len(required[0])


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_name_argument_and_flag(release, today):
    broken = []
    for key, old in json.loads(release.read_text()).items():
        if key not in today:
            works = False
        elif ":" in key:
            works = still_takes(old, today[key])
        else:
            count, choices, default = today[key]
            works = count == old[0] and set(old[1] or ()) <= set(choices or old[1] or ())
            works &= default == old[2] or key.split()[1] in CHANGED
        broken += [key] * (not works)
    assert not broken


def test_the_check_can_fail():
    first, second = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert still_takes([first], [first, second])
    assert not still_takes([first, second], [second, first])
    assert not still_takes([first, second], [first, [*second[:2], "2"]])
    assert not still_takes([first], [first, ["b", "KEYWORD_ONLY", None]])
