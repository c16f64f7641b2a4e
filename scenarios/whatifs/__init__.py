"""This package holds the what-if scripts, which a user may run, or copy and change.

Each has a `run()` that returns a table and a figure, and a docstring that is shown with them. If it
has a `schemes()` too, its page opens with the last of those against the first.
"""
