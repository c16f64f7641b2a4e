"""The live page, and the command that has Solara serve it. Both are loaded by name."""
