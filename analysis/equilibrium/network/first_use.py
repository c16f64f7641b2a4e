"""Compiles the solver's loops and the searches side by side, the first time that they are needed.

Numba compiles one function at a time in a process, and the two halves take about as long as each
other. So a second process compiles the searches into the cache on disk, from which this one then
loads them. If that fails in any way, they are simply compiled here when they are called.
"""

import contextlib
import functools
import os
import subprocess
import sys

import numpy as np
from numba.core import event

from analysis.equilibrium.network.gradient_projection import SegmentFlows, equilibrate
from simulation.threads import thread_count

# The process has only the cache to leave behind, so it spends no time on garbage or on tidying up.
_COMPILE_SEARCHES = """
import gc, os
gc.disable()
from simulation.alternatives import search_once
search_once()
os._exit(0)
"""
_LONGEST_WAIT = 120  # Seconds.


class _SecondProcess(event.Listener):  # type: ignore[misc]
    """Starts as soon as anything has to be compiled, which shows that the cache is empty."""

    process: "subprocess.Popen[bytes] | None" = None

    def on_start(self, _: object) -> None:
        if self.process or thread_count() < 2 or not sys.executable or hasattr(sys, "frozen"):
            return
        with contextlib.suppress(OSError):
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _COMPILE_SEARCHES],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )

    def on_end(self, _: object) -> None:
        """Nothing is left to do when a function has been compiled."""


@functools.cache
def get_ready() -> None:
    """Load the compiled loops of the solver, or else compile them along with the searches."""
    second = _SecondProcess()
    try:
        with event.install_listener("numba:compile", second):
            _settle_two_links()
        if second.process:
            with contextlib.suppress(subprocess.TimeoutExpired):
                second.process.wait(_LONGEST_WAIT)
    finally:
        if second.process:
            second.process.kill()
            second.process.wait()


def _settle_two_links() -> None:
    """The smallest problem there is, with arrays of the same types as a real one's."""
    one, two = np.ones(1), np.ones(2)
    plans = SegmentFlows(
        commodities_at=np.array([0, 1]),
        funds=-one,
        cap=one,
        entries_at=np.array([0, 2]),
        day=np.array([0]),
        repeats=one,
        worth=one,
        links_at=np.arange(3),
        toll=two,
        flow=two.copy(),
        links=np.arange(2, dtype=np.int32),
        fixed=two,
        load=two,
        credits=np.zeros(0),
    )
    equilibrate(plans, np.ones((2, 5)), np.ones((1, 2)), effort=1)
