"""This module makes `python -m scenarios` the same as the `creditlanes` command."""

import sys

from scenarios.cli import main

if __name__ == "__main__":
    sys.exit(main())
