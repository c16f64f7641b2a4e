"""The keys `covers` and `day_names` are checked, kept and inherited, and change no result."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import scenarios
from analysis import solve
from simulation import InputError

TINY = scenarios.load("tiny")
NAMED = replace(TINY, covers="a <b>rush</b>", day_names=["Out", "Back"])


def loaded(tmp_path, text):
    (tmp_path / "own.toml").write_text(text)
    return scenarios.load(tmp_path / "own.toml")


def test_a_day_has_its_name_or_its_number():
    assert [NAMED.day_label(2), TINY.day_label(2)] == ["Back", "Day 2"]
    with pytest.raises(InputError, match="day = 0"):
        NAMED.day_label(0)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"day_names": ["Mon"]}, "has 1 where days = 2; give one name for each day"),
        ({"day_names": "Mo"}, "must be a list of names"),
        ({"day_names": [1, 2]}, "must be a list of names"),
        ({"day_names": ["Mon", " "]}, "none blank"),
        ({"covers": 3}, "covers = 3"),
    ],
)
def test_a_mistake_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        replace(TINY, **keys)


def test_they_are_written_only_where_given(tmp_path):
    assert loaded(tmp_path, scenarios.to_toml(NAMED)) == NAMED == pickle.loads(pickle.dumps(NAMED))
    text = scenarios.to_toml(replace(TINY, covers=""))
    assert "covers" not in text
    assert "day_names" not in text


def test_they_change_no_result():
    assert np.array_equal(solve(NAMED).flows.flow, solve(TINY).flows.flow)


def test_a_variant_keeps_only_the_words_that_still_hold(tmp_path):
    us101 = scenarios.load("us101")
    assert replace(us101, days=3).day_names == ()
    assert replace(us101, demand_scale=2).day_label(5) == "Fri"
    longer = loaded(tmp_path, 'extends = "us101"\ndays = 10')
    assert (longer.covers, longer.day_names) == (us101.covers, ())
    daily = loaded(tmp_path, 'extends = "us101"\ncycles_per_year = 73')
    assert (daily.covers, daily.day_names) == ("", us101.day_names)
