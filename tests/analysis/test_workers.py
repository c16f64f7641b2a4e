"""Results do not depend on who does the work."""

import json
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pandas as pd
import pytest

from analysis import sweep, workers
from tests.conftest import as_at_a_terminal, large

GRID = {"tolls": range(12), "budgets": range(10)}


def test_local_processes(tiny):
    pd.testing.assert_frame_equal(
        sweep(tiny, **GRID, jobs=2), sweep(tiny, **GRID), check_exact=True
    )


SCRIPT = """
import multiprocessing, agents, analysis, scenarios
multiprocessing.set_start_method(multiprocessing.get_all_start_methods()[0])
PACE = 0.5
class Slow(agents.Rule):
    def chance(self, experience):
        return PACE / experience.cycle
class Loyal(agents.EligibleTraveler):
    def decide(self, options):
        return [0, 0]
options = {"max_cycles": 4, "agent_types": {"eligible": Loyal}}
one, two = (analysis.study(scenarios.load("tiny"), [Slow()], 1, jobs=n, **options) for n in (1, 2))
print(two.runs.error[0], len(two.table), one.table.equals(two.table))
"""


@pytest.mark.parametrize("how", ["script.py", large("-")])
def test_classes_of_a_script_or_a_prompt_reach_other_processes(tmp_path, how):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, how]
    done = subprocess.run(command, input=SCRIPT, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == " 4 True\n", done.stderr


def test_windows_gets_no_more_processes_than_it_allows(monkeypatch):
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    with workers.workers(64, None) as pool:
        assert pool.jobs == 61


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers on loopback."""
    pytest.importorskip("distributed", reason="needs the dask extra")
    file, started = tmp_path / "scheduler.json", []

    def start(*arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", file]
        started.append(subprocess.Popen(command, **quiet))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1")
        for _ in range(600):
            if file.exists() and file.read_text().endswith("}"):
                break
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"], started
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_dask_cluster_that_loses_a_worker(tiny, cluster):
    from distributed import Client

    address, (_, first, _) = cluster
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)
    work = {"tolls": range(6), "budgets": [0, 2], "method": "agents", "max_cycles": 150}
    done = []

    def kill_one(count):
        done.append(count)
        if len(done) == 3:
            first.kill()

    table = sweep(tiny, **work, scheduler=address, on_progress=kill_one)
    assert first.wait(5) != 0
    pd.testing.assert_frame_equal(table, sweep(tiny, **work), check_exact=True)


@pytest.mark.large
def test_a_dask_scheduler_that_goes_away(tiny, cluster):
    address, (scheduler, *_) = cluster
    work = {"tolls": range(20), "budgets": [0, 2], "method": "agents"}
    table = sweep(tiny, **work, scheduler=address, on_progress=lambda _: scheduler.kill())
    assert (table.error == "").any()  # what was done is kept
    assert table.error[table.error != ""].str.contains("went away").all()
    assert not table.converged.all()


@pytest.mark.parametrize(
    ("module", "times"),
    [("numpy.version", 1), large("networkx", 1), ("numpy.version", 2), large("mesa", 3)],
)
def test_ctrl_c_at_any_time_is_one_line(module, times):
    """As at a terminal, all the processes get it: once so many of them have loaded a module."""
    flags = "study us101 --rules best-response --max-cycles 100000 --jobs 2"
    command = [sys.executable, "-X", "importtime", "-m", "scenarios", *flags.split()]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=as_at_a_terminal,
    ) as run:
        loads = (line for line in run.stderr if line.split("|")[-1].strip() == module)
        for _ in range(times):
            next(loads)
        os.killpg(run.pid, signal.SIGINT)
        told = [line for line in run.stderr if not line.startswith("import time")]
    assert (run.returncode, told) == (130, ["creditlanes: interrupted\n"])
