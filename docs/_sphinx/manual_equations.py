"""Equations become MathML as the site is built, so a browser needs no script to show them."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging

logger = logging.getLogger(__name__)


def mathml(node, display):
    # The converter lines up the rows of `align*`, and does not know GitHub's `aligned`.
    markup = convert(node.astext().replace("{aligned}", "{align*}"), display=display)
    # It passes on as text any command that it does not know.
    if unknown := re.findall(r"\\[A-Za-z]+", markup):
        logger.warning("The equation has unknown commands: %s", " ".join(unknown), location=node)
    return markup


def write_inline(writer, node):
    writer.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def write_block(writer, node):
    writer.body.append(f'<div class="equation">{mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_inline, None), (write_block, None))
    return {"parallel_read_safe": True}
