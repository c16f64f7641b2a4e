"""Results do not depend on who does the work."""

import json
import subprocess
import sys
import time

import pandas as pd
import pytest

from analysis import sweep

GRID = {"tolls": range(12), "budgets": range(10)}


def test_local_processes(tiny):
    pd.testing.assert_frame_equal(
        sweep(tiny, **GRID, jobs=2), sweep(tiny, **GRID), check_exact=True
    )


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
        yield json.loads(file.read_text())["address"], started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_dask_cluster_that_loses_a_worker(tiny, cluster):
    from distributed import Client

    address, workers = cluster
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)
    work = {"tolls": range(6), "budgets": [0, 2], "method": "agents", "max_cycles": 150}
    done = []

    def kill_one(count):
        done.append(count)
        if len(done) == 3:
            workers[0].kill()

    table = sweep(tiny, **work, scheduler=address, on_progress=kill_one)
    assert workers[0].wait(5) != 0
    pd.testing.assert_frame_equal(table, sweep(tiny, **work), check_exact=True)
