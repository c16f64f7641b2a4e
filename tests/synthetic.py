"""Synthetic detector data from known curves, and table S1901 in each of its exported shapes.

Run this file to write the samples in examples/.
"""

import csv
import io
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

MILES = 22
LABELS = [
    "Less than $10,000", "$10,000 to $14,999", "$15,000 to $24,999", "$25,000 to $34,999",
    "$35,000 to $49,999", "$50,000 to $74,999", "$75,000 to $99,999", "$100,000 to $149,999",
    "$150,000 to $199,999", "$200,000 or more",
]  # fmt: skip
# Households, then percent in each bracket: US Census Bureau, ACS 2020 five-year table S1901.
ACS = {
    "San Mateo County, California": {
        "Families": [184019, 1.4, 1.0, 2.6, 3.4, 4.9, 9.9, 9.5, 17.7, 13.8, 35.7],
        "Nonfamily households": [79332, 5.7, 5.2, 7.6, 6.3, 8.8, 12.9, 11.9, 16.7, 10.4, 14.5],
    },
    "Santa Clara County, California": {
        "Families": [454149, 1.7, 1.1, 2.9, 3.2, 5.5, 9.4, 9.2, 17.6, 14.5, 34.9],
        "Nonfamily households": [181165, 6.5, 5.6, 7.3, 6.7, 8.2, 12.3, 10.1, 16.9, 10.1, 16.3],
    },
}


def bpr(flow):
    return 19.4 * (1 + 0.2 * (flow / 1650) ** 6)


def piecewise(flow):
    return 19.4 + 0.01256 * np.maximum(flow - 1296.9, 0)


def observations(curve, seed, rows=2000, jammed=0.15, noise=0.03):
    """Flow in one lane, minutes, and which rows are from a queue."""
    rng = np.random.default_rng(seed)
    flow, queue = rng.uniform(100, 2000, rows), rng.random(rows) < jammed
    minutes = curve(flow)
    flow[queue] = rng.uniform(700, 1850, queue.sum())
    minutes[queue] = curve(2000) * (2000 / flow[queue]) ** 1.5
    return flow, minutes / (1 + noise * rng.standard_normal(rows)), queue


def hourly_report(rows=720, seed=0):
    """As the PeMS site exports a station of four lanes."""
    flow, minutes, _ = observations(bpr, seed, rows)
    observed = np.random.default_rng(seed + 1).choice([100, 75, 0], rows, p=[0.94, 0.04, 0.02])
    return [["Hour", "Flow (Veh/Hour)", "Speed (mph)", "# Lane Points", "% Observed"]] + [
        [
            f"{datetime(2024, 9, 1) + timedelta(hours=i):%m/%d/%Y %H:%M}",
            round(4 * flow[i]),
            "" if i % 97 == 50 else round(60 * MILES / minutes[i], 1),
            48,
            observed[i],
        ]
        for i in range(rows)
    ]


def s1901_table():
    columns = [(place, kind) for place in ACS for kind in ACS[place]]
    values = [ACS[place][kind] for place, kind in columns]
    return [
        ["Label (Grouping)", *(f"{place}!!{kind}!!Estimate" for place, kind in columns)],
        ["Total", *(f"{v[0]:,}" for v in values)],
        *([label, *(f"{v[i]}%" for v in values)] for i, label in enumerate(LABELS, 1)),
    ]


def s1901_coded():
    codes = [f"S1901_C0{c}_{row:03}{end}" for c in (2, 4) for row in range(1, 12) for end in "EM"]
    rows = [["GEO_ID", "NAME", *codes, ""], ["Geography", "Geographic Area Name"]]
    rows[1] += ["Estimate!!Total"] * len(codes) + [""]
    for place, kinds in ACS.items():
        values = [cell for kind in kinds.values() for value in kind for cell in (value, "*****")]
        rows.append(["0500000US", place, *values, ""])
    return rows


def as_csv(rows, delimiter=",", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n", **options).writerows(rows)
    return text.getvalue()


if __name__ == "__main__":
    folder = Path(__file__).parent.parent / "examples"
    title = ["SYNTHETIC data in the layout of a PeMS report: no real road was measured"]
    (folder / "synthetic-detectors.csv").write_text(as_csv([title, *hourly_report()]))
    title = ["US Census Bureau: ACS 2020 five-year table S1901 (four of its columns)"]
    (folder / "s1901.csv").write_text(as_csv([title, *s1901_table()]))
