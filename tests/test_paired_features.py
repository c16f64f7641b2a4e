"""A quick sample of the scenarios in which features meet. The benchmark of that name has more."""

import copy
import functools
import itertools

import numpy as np
import pytest

from tests.conftest import first_few
from tests.paired_features import (
    FEATURES,
    PAIRS,
    REFUSED,
    ROADS,
    features_of,
    plain,
    refusal_of,
    table_of,
)
from tests.paired_properties import OF_RUNS_AND_PAGES, OF_SOLVES, Case, it_is_refused_by_name

ONE_ROUND = range(len(PAIRS))
SOUND = [seed for seed in ONE_ROUND if not refusal_of(seed)]
# The sample is taken by a stride, so that no seed is in it or out of it for its result.
SOLVED = SOUND[::5]
RUN = SOLVED[::6]
IN_THE_SUITE = 9  # of those that are solved; the rest are large cases


@functools.cache
def case_of(seed):
    return Case(table_of(seed), seed)


def name_of(value):
    if callable(value):
        return value.__name__
    return "-".join([str(value), *features_of(value)]).replace(" ", "_")


def test_one_round_of_seeds_covers_every_pair():
    met = {pair for seed in ONE_ROUND for pair in itertools.combinations(features_of(seed), 2)}
    assert met == set(itertools.combinations(FEATURES, 2)) - {ROADS}


def test_the_sample_has_every_feature():
    sample = SOLVED[:IN_THE_SUITE]
    assert {name for seed in sample for name in features_of(seed)} == set(FEATURES)


@pytest.mark.parametrize("name", [name for name in FEATURES if name != "corridor"])
def test_a_feature_changes_the_scenario(name):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        table = plain(rng)
        before = copy.deepcopy(table)
        FEATURES[name](table, rng)
        assert Case(table).scenario != Case(before).scenario


def test_a_seed_always_gives_the_same_scenario():
    assert all(table_of(seed) == table_of(seed) for seed in ONE_ROUND)


@pytest.mark.parametrize("seed", [PAIRS.index(pair) for pair in REFUSED], ids=name_of)
def test_features_that_do_not_go_together_are_refused_by_name(seed):
    it_is_refused_by_name(seed)


@pytest.mark.parametrize("holds", OF_SOLVES, ids=name_of)
@pytest.mark.parametrize("seed", first_few(IN_THE_SUITE, SOLVED), ids=name_of)
def test_solves_and_baselines(seed, holds):
    holds(case_of(seed))


@pytest.mark.parametrize("holds", OF_RUNS_AND_PAGES, ids=name_of)
@pytest.mark.parametrize("seed", first_few(2, RUN), ids=name_of)
def test_runs_and_pages(seed, holds):
    holds(case_of(seed))
