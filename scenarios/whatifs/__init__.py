"""This package holds the what-if scripts, which a user may run, or copy and change.

The first line of a script's docstring is its question, and the rest says what it assumes. Its
`run()` returns a table and a figure, and its `answer(table)` puts the finding into words. If it has
a `schemes()` too, its page compares those further down.
"""
