"""Mesa's batch_run over tolls, budgets and seeds. Writes batch-run.png."""

import mesa
import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
import simulation


def revenue(model):
    return analysis.metrics(model).revenue if model.flows else None


def main():
    parameters = {
        "scenario": [scenarios.load("tiny")],
        "toll": [1, 3, 5, 7, 9],
        "budget": [0, 4],
        "rule": "responsive",  # Travelers revise at random, so each seed gives another run.
        "rng": [1, 2, 3],  # seeds
        "model_reporters": [{"revenue": revenue}],
    }
    runs = mesa.batch_run(simulation.CreditModel, parameters, max_steps=200, display_progress=False)
    table = pd.DataFrame(runs)

    figure = Figure(layout="constrained")
    axis = figure.subplots()
    for budget, rows in table.groupby("budget"):
        (line,) = axis.plot(rows.groupby("toll").revenue.mean(), label=f"budget ${budget}")
        axis.plot(rows.toll, rows.revenue, ".", color=line.get_color())
    axis.set(xlabel="Toll ($)", ylabel="Revenue ($ a cycle)", title="Revenue after 100 cycles")
    axis.legend()
    figure.savefig("batch-run.png")
    return table


if __name__ == "__main__":
    main()
