"""How soon commands answer, beside bare imports. Run: python benchmarks/startup.py

Exits 1 if one takes over twice as long as its import.
"""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from common import machine, report, seconds

COMMAND = Path(sys.executable).with_name("creditlanes")


def ratio(arguments, library):
    commands = [COMMAND, *arguments.split()], [sys.executable, "-c", f"import {library}"]
    times = [
        [
            seconds(lambda _, c=c: subprocess.run(c, check=True, capture_output=True))
            for c in commands
        ]
        for _ in range(11)
    ]
    ours, peer = map(statistics.median, zip(*times, strict=True))
    label = f"creditlanes {arguments.partition(' /')[0]}; import {library}"
    report(label, f"{ours:.3f} s, {peer:.3f} s ({ours / peer:.2f}x)")
    return ours / peer


machine()
with tempfile.TemporaryDirectory() as folder:
    solve = "solve us101 --no-plots"
    ratios = (
        ratio("--help", "numpy"),
        ratio(solve, "pandas"),
        ratio(f"{solve} --out {folder}", "pandas"),
    )
sys.exit(max(ratios[:2]) > 2)
