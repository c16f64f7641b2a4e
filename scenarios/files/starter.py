"""The commented scenario file that `init` and `calibrate` write.

It fills the template starter.toml with a corridor's figures. Beside each it says where the figure
came from, so that a placeholder is not taken for a measurement.
"""

import dataclasses
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from scenarios.files.toml import load
from simulation.checks import plural
from simulation.spec import BPR, Latency, Population

_TEMPLATE = Path(__file__).parent / "starter.toml"
_BORROWED = "San Mateo US-101's, as a placeholder"


@dataclass(frozen=True)
class Starter:
    """A corridor's figures, and where each came from."""

    name: str
    latencies: tuple[Latency, Latency]  # Both are for one lane. The second is commented out.
    population: Population
    express_lanes: int = 1
    general_lanes: int = 3
    road_source: str = f"Travel times are {_BORROWED}: `creditlanes calibrate` fits your own."
    vot_source: str = f"Values of time are {_BORROWED}."
    count_source: str = _BORROWED
    eligible_source: str = _BORROWED

    def text(self) -> str:
        """The scenario file."""
        people, links = self.population, dict[str, str]()
        for link, lanes in (("express", self.express_lanes), ("general", self.general_lanes)):
            used, other = (_inline(latency.widened(lanes)) for latency in self.latencies)
            links |= {link: used, f"{link}_other": other, f"{link}_lanes": plural(lanes, "lane")}
        return _TEMPLATE.read_text(encoding="utf-8").format(
            **links,
            name=tomli_w.dumps({"name": self.name}).partition("= ")[2].strip(),
            road_source=_comment(self.road_source),
            vot_source=_comment(self.vot_source),
            count=f"{people.count:.10g}",
            count_source=f"vehicles in the peak hour: {self.count_source}",
            eligible_share=f"{people.eligible_share:.6g}",
            eligible_source=f"of lowest VoT: {self.eligible_source}",
            vot=_listed(people.vot),
            weights=_listed(people.weights or ()),
        )


def borrowed(name: str) -> Starter:
    """A starter with the figures of US-101, for a user who has none of their own yet."""
    us101 = load("us101")
    assert us101.population
    papers_bpr = BPR(free_flow=19.4, capacity=1650, alpha=0.2, beta=6)
    return Starter(name, (us101.road.links[0].latency, papers_bpr), us101.population)


def _inline(latency: Latency) -> str:
    terms = dataclasses.asdict(latency)
    kind = terms.pop("kind")
    listed = ", ".join(f"{key} = {value:.6g}" for key, value in terms.items())
    return f'{{ kind = "{kind}", {listed} }}'


def _listed(values: Sequence[float]) -> str:
    numbers = " ".join(f"{value:.9g}," for value in values)
    return textwrap.indent(textwrap.fill(numbers, 88, break_on_hyphens=False), "    ")


def _comment(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.indent(textwrap.fill(printable, 94), "# ")
