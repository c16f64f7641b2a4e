"""What a newcomer is likely to try first."""

import subprocess
import sys
import warnings

import networkx
import pytest

import analysis
import scenarios
from simulation import Demand, InputError, Scenario
from simulation.checks import DoubtfulInput

GROUP = 'extends = "us101"\ntravelers = [{ name = "mine", count = 100, vot = 30 }]\n'


def test_groups_that_add_to_an_inherited_population_draw_a_warning(tmp_path):
    (path := tmp_path / "s.toml").write_text(GROUP)
    with pytest.warns(DoubtfulInput, match="on top of the .population."):
        assert scenarios.load(path).total_demand == pytest.approx(8100)


@pytest.mark.parametrize(("line", "people"), [("population = false", 100), ("[population]", 8100)])
def test_an_inherited_population_can_be_dropped_or_kept(tmp_path, line, people):
    (path := tmp_path / "s.toml").write_text(GROUP + line)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert scenarios.load(path).total_demand == pytest.approx(people)


def test_a_graph_in_memory_is_read_as_its_file_is(tmp_path):
    graph = networkx.MultiDiGraph()
    graph.add_edge("a", "b", highway="residential", length=500.0)
    networkx.write_graphml(graph, path := tmp_path / "g.graphml")
    saved, in_memory = scenarios.read_graphml(path), scenarios.road_from_graph(graph)
    assert in_memory.links[0].latency == saved.links[0].latency


def test_plots_need_no_import_of_their_own():
    subprocess.run(
        [sys.executable, "-c", "import analysis; analysis.plots.daily_flows"], check=True
    )


def test_a_graph_of_text_is_sent_to_the_reader_of_files():
    graph = networkx.DiGraph()
    graph.add_edge("1", "2", length="55.114", highway="residential")
    with pytest.raises(InputError, match=r"scenarios\.read_graphml"):
        scenarios.road_from_graph(graph)


def test_a_trip_to_a_junction_closed_to_cars_names_the_junction():
    graph = networkx.DiGraph()
    graph.add_edge("1", "2", length=500, highway="residential")
    graph.add_edge("2", "3", length=500, highway="residential", access="no")
    demand = Demand(origin=["1"], destination=["3"], flow=[10])
    with pytest.raises(InputError, match="no link of the road reaches node '3'"):
        analysis.solve(Scenario(road=scenarios.road_from_graph(graph), demand=demand))


def test_one_traveler_is_spoken_of_as_one(tmp_path):
    groups = "{ name = 'poor', count = 1, vot = 9, eligible = true },"
    groups += "{ name = 'others', count = 999, vot = 60 }"
    (path := tmp_path / "s.toml").write_text(f'extends = "tiny"\ntravelers = [{groups}]\n')
    page = analysis.report(analysis.solve(scenarios.load(path)))
    assert "The 1 eligible traveler (0%) gets" in page
    assert " 1 travelers" not in page
