"""This module holds the one palette, in which each colour has one meaning.

Pictures import these names. Pages get each as a CSS variable, so that `ELIGIBLE` is
`var(--eligible)`, and their scripts read those. No other file may spell out a colour.

Most of the meanings use Okabe and Ito's colours, and `SERIES` uses Paul Tol's. Colours that are
drawn together stay apart under the three kinds of colour blindness, as a test checks.
"""

# Who travels. Credit is drawn as eligible, since nobody else holds any.
ELIGIBLE, INELIGIBLE = "#E69F00", "#0072B2"
# Where they drive: on a tolled link, on one without paying, or elsewhere.
EXPRESS, FREE, GENERAL = "#009E73", "#003D2C", "#B4B4B4"
# Whether a change is for the better. A warning is drawn as a loss.
GAIN, LOSS = "#56B4E9", "#D55E00"
# What causes a change: the toll, or the programme that comes with it.
TOLL, PROGRAMME = "#5B3794", "#CC79A7"
# Where a result comes from: the solver, or the agents.
EXACT, AGENTS = "#000000", "#A9742B"

# These carry no meaning. They are for words, plain quantities, rules and backgrounds.
INK, SLATE, GREY, PALE, MIST, WHITE = (
    "#1C2430", "#586272", "#8A8A8A", "#E4E4E4", "#F5F6F8", "#FFFFFF",
)  # fmt: skip

SERIES = (
    "#332288", "#44AA99", "#DDCC77", "#882255", "#CC6677", "#117733", "#88CCEE", "#999933",
    "#AA4499", "#777777",
)  # fmt: skip
"""The colours of things that only a legend can name, such as rules, modes and scenarios."""

CONGESTION = "#F6C85F", "#E6783C", "#B03278", "#2D0A78"
"""The scale of travel time, from free flow to the slowest link."""

AMOUNT = "viridis_r"
"""The name of matplotlib's scale for any other quantity, on which darker is more."""

_ON_PAGES = {
    "eligible": ELIGIBLE, "ineligible": INELIGIBLE, "express": EXPRESS, "free": FREE,
    "general": GENERAL, "gain": GAIN, "loss": LOSS, "toll": TOLL, "programme": PROGRAMME,
    "exact": EXACT, "agents": AGENTS, "ink": INK, "slate": SLATE, "grey": GREY, "pale": PALE,
    "mist": MIST, "white": WHITE,
}  # fmt: skip


def tint(colour: str, strength: float = 0.14) -> str:
    """The colour thinned with white, as a background for what it means."""
    channels = bytes.fromhex(colour[1:])
    return "#" + bytes(round(255 - strength * (255 - value)) for value in channels).hex()


def css_colours() -> str:
    """The rule that gives a page the palette. Each colour has a tint, as in `--loss-tint`."""
    rules = [f"--{name}: {c}; --{name}-tint: {tint(c)};" for name, c in _ON_PAGES.items()]
    return f":root {{ {' '.join(rules)} --congestion: {' '.join(CONGESTION)}; }}\n"
