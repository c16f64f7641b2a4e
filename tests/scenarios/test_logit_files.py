"""The keys of logit choice in scenario files, and what is refused."""

import pytest

import scenarios
from scenarios import InputError
from tests.conftest import shared
from tests.logit_reference import FOLDER, NAMES, logit_case

TEXT = """
days = 1
policy = {{ toll = 4 }}
choice = {{ logit_scale = {logit_scale} }}
travelers = [{{ name = "all", count = 100, vot = 60 }}]

[[road.links]]
id = "express"
from = "s"
to = "d"
toll_factor = 1
extra_minutes = {extra_minutes}
latency = {{ kind = "piecewise", free_flow = 10, slope = 0.01 }}

[[road.links]]
id = "general"
from = "s"
to = "d"
latency = {{ kind = "piecewise", free_flow = 16, slope = 0.01 }}
"""


def written(folder, text):
    (folder / "case.toml").write_text(text, encoding="utf-8")
    return folder / "case.toml"


@pytest.mark.parametrize("name", NAMES)
def test_the_keys_survive_a_round_trip(name, tmp_path):
    scenario = logit_case(name)[0]
    again = scenarios.load(written(tmp_path, scenarios.to_toml(scenario)))
    assert again == scenario
    assert again.choice.logit_scale > 0
    assert again.road.links[0].extra_minutes > 0


def test_the_keys_are_left_out_when_unset(tmp_path):
    file = written(tmp_path, TEXT.format(logit_scale=0, extra_minutes=0))
    text = scenarios.to_toml(scenarios.load(file))
    assert not any(word in text for word in ("choice", "logit_scale", "extra_minutes"))


@pytest.mark.parametrize("value", ["-1", '"gentle"', "nan", "inf", "true", "[1, 2]"])
@pytest.mark.parametrize("key", ["logit_scale", "extra_minutes"])
def test_a_bad_value_is_refused_by_name(key, value, tmp_path):
    values = {"logit_scale": 2, "extra_minutes": 1} | {key: value}
    with pytest.raises(InputError, match=key):
        scenarios.load(written(tmp_path, TEXT.format(**values)))


def stretches(count):
    """A road of so many stretches of two lanes, which has 2 ** count routes."""
    latency = '{ kind = "piecewise", free_flow = 1, slope = 0.01 }'
    links = [
        f'{{ id = "{lane}{k}", from = "n{k}", to = "n{k + 1}", latency = {latency} }}'
        for k in range(count)
        for lane in "ab"
    ]
    group = f'{{ name = "all", count = 100, vot = 60, origin = "n0", destination = "n{count}" }}'
    road = f"road.links = [{', '.join(links)}]"
    return f"days = 1\nchoice.logit_scale = 2\ntravelers = [{group}]\n{road}"


def test_512_routes_are_listed(cli, tmp_path):
    assert cli("solve", written(tmp_path, stretches(9)), "--no-plots")[0] == 0


@pytest.mark.parametrize("command", ["solve", "run"])
@pytest.mark.parametrize("count", [10, 60])
def test_too_many_routes_are_refused_by_name(cli, command, count, tmp_path):
    status, _, errors = cli(command, written(tmp_path, stretches(count)), "--no-plots")
    assert status == 2
    assert all(words in errors for words in ("logit_scale", "1,000", "n0"))


@pytest.mark.large
@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim", "ChicagoSketch", "Winnipeg"])
def test_a_public_network_has_too_many_routes(cli, name, tmp_path):
    road, trips = (shared(f"networks/{name}_{part}.tntp").as_posix() for part in ("net", "trips"))
    text = f"""
        days = 1
        choice.logit_scale = 2
        road.tntp = "{road}"
        demand.tntp = "{trips}"
        travelers = [{{ name = "all", share = 1, vot = 30 }}]
    """
    status, _, errors = cli("solve", written(tmp_path, text), "--no-plots")
    assert status == 2
    assert all(words in errors for words in ("logit_scale", "1,000"))


def test_the_stored_scenario_keeps_its_keys():
    """Its checkpoint is opened and resumed with the others, in test_stored.py."""
    scenario = scenarios.load(FOLDER.parent / "stored/format-2/logit/resolved-scenario.toml")
    assert scenario.choice.logit_scale == 2.5
    assert [link.extra_minutes for link in scenario.road.links] == [1.5, 0]
