"""This package is the live page, and the command that has Solara serve it.

Both are loaded by name, so nothing else needs Solara to be installed.
"""
