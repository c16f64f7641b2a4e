"""What-if scripts. Each has a `run()` that returns a table and a figure."""
