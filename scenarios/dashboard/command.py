"""Watch the agents live beside the exact equilibrium, and change the scheme.

The page is served to this computer alone, and sends nothing anywhere.

example:
  creditlanes dashboard us101
"""

import argparse
import os
import socket
import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path

from scenarios.files import to_toml
from scenarios.terminal import Commands, flags, load_with_scheme, subcommand
from simulation.checks import InputError, argument, whole
from simulation.model import checked_size

_QUIET = {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False", "SOLARA_MODE": "production"}


def add(commands: Commands) -> None:
    """Add this command and its flags."""
    parser = subcommand(commands, "dashboard", __doc__)
    parser.add_argument(
        "scenario", nargs="?", default="us101", metavar="SCENARIO", help="default: us101"
    )
    parser.add_argument(
        "--port", type=int, default=8765, help="0 takes any free one (default: 8765)"
    )
    parser.add_argument("--agents", type=int, metavar="N", help="default: one for each vehicle")
    flags.scheme(parser)
    parser.set_defaults(execute=_execute)


def _execute(args: argparse.Namespace) -> int:
    if not all(map(find_spec, ("solara", "altair", "uvicorn"))):
        raise InputError(
            'dashboard: needs Solara; in the creditlanes folder, run: pip install ".[dashboard]"'
        )
    scenario = load_with_scheme(args.scenario, args)
    checked_size(scenario, args.agents)
    try:
        listener = socket.create_server(
            ("127.0.0.1", argument("--port", args.port, whole(0, 65535)))
        )
    except OSError as error:
        raise InputError(
            f"--port {args.port}: cannot be used ({error.strerror}); try another"
        ) from None
    with listener, tempfile.TemporaryDirectory() as folder:
        # Solara imports the page itself, so it learns of the scenario through the environment.
        path = Path(folder, "scenario.toml")
        path.write_text(to_toml(scenario), encoding="utf-8")
        os.environ.update(
            _QUIET, SOLARA_APP="scenarios.dashboard.page", CREDITLANES_SCENARIO=str(path)
        )
        os.environ["CREDITLANES_AGENTS"] = str(args.agents or 0)
        # Solara's advice on Mesa's hooks and on HTTPS is nothing that a user could act on.
        warnings.filterwarnings("ignore", category=UserWarning, module="solara")
        import uvicorn

        config = uvicorn.Config(
            "solara.server.starlette:app", log_level="warning", timeout_graceful_shutdown=1
        )
        print(f"Open http://127.0.0.1:{listener.getsockname()[1]} (Ctrl-C stops it)", flush=True)
        uvicorn.Server(config).run([listener])
    return 0
