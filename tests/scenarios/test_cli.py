import json

import pandas as pd
import pytest
from matplotlib.image import imread

from tests.conftest import first_few, summary_of


def test_run_writes_the_contracts_files(tmp_path, cli):
    status, out, _ = cli("run", "us101", "--out", tmp_path)
    summary = summary_of(tmp_path)
    assert status == 0
    assert "Converged" in out
    assert (summary["format"], summary["converged"], summary["seed"]) == (1, True, 0)
    assert summary["max_flow_error"] <= 0.0025
    assert summary["credit_spent"] == pytest.approx(1360 * 15, rel=0.01)
    flows, groups = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("flows", "groups"))
    assert list(flows) == ["link", "day", "flow", "minutes", "toll"]
    assert list(groups) == ["group", "link", "day", "flow"]
    assert list(groups.groupby(["link", "day"]).flow.sum()) == pytest.approx(list(flows.flow))
    assert groups.group.nunique() == 19  # 18 levels, of which one is partly eligible
    assert len(pd.read_csv(tmp_path / "history.csv")) == summary["cycles"]
    for name in ("flows", "convergence", "lane-choice"):
        assert imread(tmp_path / f"{name}.png").std() > 0.05


def test_solve_prints_json_alone(tmp_path, cli):
    flags = ("--toll", "4,2", "--budget", 0, "--json", "--picture-format", "svg,pdf")
    status, out, err = cli("solve", "tiny", "--out", tmp_path, *flags)
    assert (status, err) == (0, "")
    assert json.loads(out) == summary_of(tmp_path)
    assert json.loads(out)["revenue"] == pytest.approx(2000)
    assert list(pd.read_csv(tmp_path / "flows.csv").flow) == pytest.approx([300, 400, 700, 600])
    assert {"days.svg", "days.pdf"} <= {path.name for path in tmp_path.iterdir()}


def test_an_unconverged_run_exits_3_with_its_results(tmp_path, cli):
    status, out, _ = cli("run", "tiny", "--max-cycles", 3, "--no-plots", "--out", tmp_path)
    assert status == 3
    assert "Not converged" in out
    assert summary_of(tmp_path)["cycles"] == 3
    assert not list(tmp_path.glob("*.png"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--toll -1", "--toll = -1.0: must be 0 or more"),
        ("--toll 1,2,3", "3 values for 2 days"),
        ("--budget nan", "finite"),
        ("--rule inertia", "did you mean inertial?"),
        ("--agents 0", "agents = 0"),
        ("--agents 99999999999", "--agents: asks for"),
        ("--seed -1", "seed = -1"),
        ("--max-cycles 0", "max_cycles = 0"),
        ("--tolerance -1", "tolerance = -1"),
        ("--picture-format jpg", "png, svg and pdf"),
    ],
)
def test_bad_flags_exit_2(cli, flags, message):
    status, _, err = cli("run", "tiny", *flags.split())
    assert status == 2
    assert message in err


@pytest.mark.parametrize("count", [0, 3])
@pytest.mark.parametrize("eligible", first_few(1, ["true", "false"]))
def test_pictures_of_a_lone_or_empty_class(tmp_path, cli, eligible, count):
    group = f'[[travelers]]\nname = "a"\ncount = {count}\nvot = 9\neligible = {eligible}'
    (tmp_path / "s.toml").write_text(f'extends = "tiny"\n{group}')
    status, _, _ = cli("run", tmp_path / "s.toml", "--max-cycles", 1, "--out", tmp_path / "out")
    other = "ineligible" if eligible == "true" else "eligible"
    assert status == 3
    assert summary_of(tmp_path / "out")[f"{other}_express_share"] is None


@pytest.mark.parametrize("command", ["solve", "compare", "check", "sweep", "design"])
def test_exact_results_say_what_they_leave_out(tmp_path, cli, command):
    (tmp_path / "s.toml").write_text('extends = "tiny"\npolicy.spending = "whole"')
    assert "leave out whole trips" in cli(command, tmp_path / "s.toml", "--toll", 2)[1]
    assert "leave out" not in cli(command, "tiny", "--toll", 2)[1]
