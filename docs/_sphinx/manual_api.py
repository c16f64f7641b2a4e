"""Fits the docstrings to the site: only public members are shown, and pages named are linked."""

import re
from pathlib import Path


def public_members():
    """The members that the table in python.md makes public, by the name of their class."""
    page = (Path(__file__).parent.parent / "python.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| `(\w+)` \| (.*) \|$", page.partition("\n## Members")[2])
    return {name: re.findall(r"`(\w+)`", members) for name, members in rows}


MEMBERS = public_members()


def skip_private(app, what, name, member, skip, options):
    if skip or what == "module":
        return skip
    # A field has no docstring of its own, since that of its class describes it.
    is_code = callable(member) or hasattr(member, "fget")
    is_described = is_code or "__doc__" in getattr(member, "__dict__", ())
    is_public = name in MEMBERS.get(app.env.current_document.autodoc_class, ())
    return not (is_described and is_public)


def link_pages(app, what, name, thing, options, lines):
    lines[:] = [re.sub(r"\bdocs/([\w/-]+)\.md", r":doc:`/\1`", line) for line in lines]


def setup(app):
    app.connect("autodoc-skip-member", skip_private)
    app.connect("autodoc-process-docstring", link_pages)
    return {"parallel_read_safe": True}
