"""The test cases that are too slow for the suite. Run: python benchmarks/large_cases.py

They stand among the other tests, marked `large`. Any arguments go to pytest, as in `-k network`.
"""

import os
import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    command = [sys.executable, "-m", "pytest", "-m", "large", "-n", "auto", "--dist", "worksteal"]
    # Each core has a process of its own, so threads for linear algebra would only get in the way.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    root = Path(__file__).parent.parent
    sys.exit(subprocess.call([*command, *sys.argv[1:]], cwd=root, env=environment))
