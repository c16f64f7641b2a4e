"""What-if scripts. Each has a `run()` that returns a table and a figure.

The page opens with the last of its `schemes()`, against the first.
"""
