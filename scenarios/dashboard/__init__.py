"""The live page, which Solara loads by name. Nothing imports it."""
