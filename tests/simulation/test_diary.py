"""Following single travelers. In `tiny`, an empty express lane saves 10 minutes."""

import numpy as np
import pytest

import scenarios
from simulation import simulate


def test_the_diary(tiny, tmp_path, cli):
    flags = ["--rule", "fictitious", "--max-cycles", 2, "--diary", 2, "--no-plots"]
    cli("run", "tiny", *flags, "--out", tmp_path)
    table = scenarios.load_result(tmp_path).tables["diary"]
    assert list(table.group.unique()) == ["eligible", "payer"]
    rows = table.query("eligible")[["route", "minutes", "paid", "cash", "credit_left"]]
    assert rows.to_numpy().tolist() == [
        *[["general", 20, 0, 0, 2]] * 2, ["express", 20, 2, 0, 0], ["general", 12, 0, 0, 0],
    ]  # fmt: skip
    # An empty lane saves 10 minutes, worth $2 to a holder and $10 to a payer, for $2 and then $4.
    assert list(table.query("cycle == 1").bang_per_buck) == pytest.approx([1, 0.5, 5, 2.5])
    assert list(table.query("not eligible").cash) == [0, 0, 2, 4]
    city = scenarios.load("city")
    followed, plain = (simulate(city, max_cycles=5, diary=n) for n in (7, 0))
    assert np.array_equal(followed.flow_history, plain.flow_history)
    assert followed.diary.groupby("group").traveler.nunique().sum() == 7
