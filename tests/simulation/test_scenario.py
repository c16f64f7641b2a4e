import dataclasses

import networkx as nx
import numpy as np
import pytest

import scenarios
from simulation import Group, InputError, Policy


def write(folder, text, name="s.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def test_us101_population(us101):
    travelers = us101.arrays.travelers
    assert travelers.count.sum() == pytest.approx(8000)
    assert travelers.count @ travelers.eligible == pytest.approx(1360)
    assert len(set(travelers.income)) == 18
    assert travelers.count @ travelers.income / 8000 == pytest.approx(44.6, abs=0.05)
    assert travelers.income[travelers.eligible].max() <= travelers.income[~travelers.eligible].min()
    swing = travelers.vot / travelers.income - 1
    assert not swing[:, travelers.eligible].any()
    assert 0.124 < np.abs(swing).max() <= 0.125


def test_the_road_is_a_multigraph(us101):
    graph = us101.road.graph
    assert isinstance(graph, nx.MultiDiGraph)
    assert list(graph["south"]["north"]) == ["express", "general"]


def test_a_scenario_is_immutable_and_varied_by_copy(tiny):
    with pytest.raises(dataclasses.FrozenInstanceError):
        tiny.days = 3
    varied = tiny.with_policy(toll=np.array([1, 3]))
    assert varied == dataclasses.replace(tiny, policy=Policy(toll=[1, 3], budget=2))
    assert tiny.policy.toll == (2, 4)
    assert varied.link_tolls.tolist() == [[1, 0], [3, 0]]


def test_python_gets_the_same_checks(tiny):
    with pytest.raises(InputError, match="count = -1: must be 0 or more"):
        Group(name="a", count=-1, vot=10)
    with pytest.raises(InputError, match="2 values for 3 days"):
        dataclasses.replace(tiny, days=3)
    with pytest.raises(InputError, match="3 values for 2 days"):
        tiny.with_policy(toll=[1, 2, 3])


def test_extends_merges_tables_and_replaces_lists(tmp_path, tiny):
    write(tmp_path, 'extends = "tiny"\n[policy]\nbudget = 7', "base.toml")
    (tmp_path / "sub").mkdir()
    text = 'extends = "../base.toml"\n[[travelers]]\nname = "all"\ncount = 5\nvot = 9'
    scenario = scenarios.load(write(tmp_path / "sub", text))
    assert scenario.policy == Policy(toll=[2, 4], budget=7)
    assert [group.name for group in scenario.travelers] == ["all"]
    assert scenario.road == tiny.road


@pytest.mark.parametrize("name", scenarios.built_ins())
def test_a_written_scenario_reads_back(tmp_path, name):
    scenario = scenarios.load(name)
    assert scenarios.load(write(tmp_path, scenarios.to_toml(scenario))) == scenario


GROUP = '[[travelers]]\nname = "a"\ncount = 5\nvot = 9\n'
LINK = '[[road.links]]\nid = "a"\nfrom = 1\nto = 2\n'
FLAT = 'latency = { kind = "piecewise", free_flow = 1, slope = 0 }\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[policy]\nbudjet = 3", "policy.budjet: unknown key; did you mean budget?"),
        ("extend = 3", "did you mean extends?"),
        ("[policy]\ntoll = nan", "policy.toll = nan: must be a finite number"),
        ("[policy]\nbudget = inf", "policy.budget = inf: must be a finite number"),
        ("[policy]\ntoll = [1, -2]", "item 2 (-2) must be 0 or more"),
        ("[policy]\ntoll = [1, 2, 3]", "has 3 values for 2 days"),
        ('[policy]\ntoll = "10"', "must be a number, without quotes"),
        ("[policy]\ntoll = true", "policy.toll = true: must be a number"),
        ("policy = 3", "policy = 3: must be a table"),
        ("days = 0", "days = 0: must be from 1"),
        ("days = 2.5", "must be a whole number"),
        ("days = ", "line 2"),
        ("format = 99", "needs a newer creditlanes"),
        (GROUP + GROUP, "travelers[2].name = 'a': travelers[1] has it too"),
        (GROUP + "budget = 5", "add eligible = true"),
        (GROUP + "discount = 50", "must be 1 or less"),
        (GROUP + "travel_days = [0]", "travelers[1].travel_days"),
        (GROUP + "travel_days = [3]", "list days from 1 to 2"),
        (GROUP + 'origin = "hom"', "no link touches this node; did you mean home?"),
        (GROUP.replace("9", "0"), "vot = 0: must be above 0"),
        (GROUP.replace("[[travelers]]", "[travelers]"), "[[travelers]]"),
        ("travelers = []", "nobody travels"),
        (LINK, "road.links[1].latency: is missing"),
        (LINK + FLAT + LINK + FLAT, "road.links[2].id = 'a'"),
        (LINK + FLAT.replace("= 0", "= -1"), "travel time cannot fall"),
        (LINK + FLAT.replace("slope", "slop"), "latency.slop: unknown key; did you mean slope?"),
        (LINK + FLAT.replace("piecewise", "linear"), "latency.kind = 'linear': use 'bpr'"),
        ("[population]\ncount = 9\nvot = [1, 2]\nweights = [1]", "one for each of the 2"),
        ("[population]\ncount = 1e11\nvot = [1]", "population.count: asks for"),
    ],
)
def test_mistakes_name_the_file_the_key_and_the_fix(tmp_path, cli, text, message):
    path = write(tmp_path, f'extends = "tiny"\n{text}\n')
    status, out, err = cli("solve", path, "--out", tmp_path / "out")
    assert (status, out) == (2, "")
    assert str(path) in err
    assert message in err
    assert not (tmp_path / "out").exists()


def test_all_mistakes_are_told_at_once_each_with_its_file(tmp_path):
    base = write(tmp_path, 'extends = "tiny"\n[policy]\nbudget = -1', "base.toml")
    path = write(tmp_path, f'extends = "base.toml"\nnam = 1\n[policy]\ntoll = [1]\n{GROUP}{GROUP}')
    with pytest.raises(InputError) as caught:
        scenarios.load(path)
    places = sorted(problem.split(" = ")[0].split(": unk")[0] for problem in caught.value.problems)
    keys = [f"{path}: {key}" for key in ("nam", "policy.toll", "travelers[2].name")]
    assert places == [f"{base}: policy.budget", *keys]


def test_loops_and_missing_files(tmp_path):
    write(tmp_path, 'extends = "s.toml"', "t.toml")
    with pytest.raises(InputError, match="loop"):
        scenarios.load(write(tmp_path, 'extends = "t.toml"'))
    with pytest.raises(InputError, match=r"gone\.toml: no such file"):
        scenarios.load(write(tmp_path, 'extends = "gone.toml"'))
    with pytest.raises(InputError, match="did you mean us101"):
        scenarios.load("us-101")
