"""Detector and Census files, as calibration reads them."""

import itertools
from pathlib import Path

import pandas as pd
import pytest

import scenarios
from tests.conftest import summary_of

FILES = Path(__file__).parent.parent / "files"


@pytest.mark.parametrize(
    "clock", ["{h}", "{h1}", "{h:02}00", "{h}:00:00", "{h12}:00 {half}", "2025-03-0{d} {h}:00"]
)
def test_a_date_and_an_hour_in_two_columns(tmp_path, clock):
    # Friday and Saturday.
    rows = []
    for d, h in itertools.product((7, 8), range(24)):
        hour = clock.format(d=d, h=h, h1=h + 1, h12=h % 12 or 12, half="AP"[h // 12] + "M")
        rows.append(f"2025-03-0{d},{hour},900,60")
    (tmp_path / "c.csv").write_text("\n".join(["Date,Hour,Volume,Speed (mph)", *rows]))
    table = scenarios.read_detectors(tmp_path / "c.csv", length=1, lanes=1, weekdays=True)
    assert list(table.left_out) == [""] * 24 + ["no weekday"] * 24
    assert set(table.flow) == {900}


@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("25,520", [25520]),
        ("$25,520,$52,400", [25520, 52400]),
        ("25520,52400", [25520, 52400]),
        ("100,000,150,000", [1e5, 1.5e5]),
    ],
)
def test_income_limits_with_thousands(tmp_path, cli, text, limits):
    cli(
        "calibrate",
        "--incomes",
        FILES / "b19001/incomes.csv",
        "--eligible-below",
        text,
        "--out",
        tmp_path,
    )
    assert summary_of(tmp_path)["options"]["eligible_below"] == limits


@pytest.mark.usefixtures("blank_pictures")
def test_b19001_with_coded_columns_and_nested_places(tmp_path, cli):
    head = "GEO_ID," + ",".join(f"B19001_{row:03}E" for row in range(1, 18))
    rows = [f"{place},160" + ",10" * 16 for place in ("0500000US06081", "1400000US06081600100")]
    (path := tmp_path / "b.csv").write_text("\n".join([head, *rows]))
    _, out, _ = cli(
        "calibrate", "--incomes", path, "--eligible-below", 25000, "--out", tmp_path / "o"
    )
    assert summary_of(tmp_path / "o")["eligible_share"] == pytest.approx(4 / 16)
    assert "Warning: 1400000US06081600100 is pooled with 0500000US06081" in out


@pytest.mark.parametrize(("separator", "mark"), [(";", "."), ("\t", ",")])
def test_b19001_counts_are_whole_however_it_is_saved(tmp_path, separator, mark):
    source = FILES / "b19001" / "incomes.csv"
    table = pd.read_csv(source, dtype=str)
    table[table.columns[1]] = table[table.columns[1]].str.replace(",", mark)
    table[table.columns[::-1]].to_csv(tmp_path / "b.csv", sep=separator, index=False)
    assert scenarios.read_incomes(tmp_path / "b.csv") == scenarios.read_incomes(source)


@pytest.mark.parametrize(
    ("limit", "warns"), [("25.520", True), ("25, 520", True), ("25520", False)]
)
def test_an_income_limit_of_a_few_dollars_is_doubted(cli, limit, warns):
    incomes = FILES / "b19001" / "incomes.csv"
    status, out, _ = cli("calibrate", "--incomes", incomes, "--eligible-below", limit)
    assert (status, "yearly income" in " ".join(out.split())) == (0, warns)
