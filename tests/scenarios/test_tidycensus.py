"""Incomes as R's tidycensus writes them."""

import csv

import pytest

from analysis import population_from_incomes
from scenarios import InputError, read_incomes
from scenarios.readers import nested_places
from simulation.checks import LIMITS

HEAD = "GEOID,NAME,variable,estimate,moe"
COUNTY, STATE = '06081,"San Mateo County, California"', "06,California"
COUNTS = [10 * n for n in range(1, 17)]  # Of these 1,360 households, 100 are under $25,000.


def b19001(place=COUNTY, suffix="", first=1):
    values = list(enumerate([1360, *COUNTS], 1))[first - 1 :]
    return [f"{place},B19001_{row:03}{suffix},{value},NA" for row, value in values]


def s1901(column, total, percents, place=COUNTY):
    values = enumerate([total, *percents, 91_000], 1)
    return [f"{place},S1901_C0{column}_{row:03},{value},1.5" for row, value in values]


@pytest.fixture
def read(tmp_path):
    def from_lines(*lines):
        (tmp_path / "acs.csv").write_text("\n".join(lines))
        return read_incomes(tmp_path / "acs.csv")

    return from_lines


def share(brackets):
    return population_from_incomes(brackets, count=1, eligible_below=25_000).eligible_share


@pytest.mark.parametrize(
    "lines",
    [
        [HEAD, *b19001()],
        [HEAD, *b19001(suffix="E")[::-1], f"{COUNTY},B19013_001,NA,NA"],
        [f"{HEAD},summary_est,summary_moe", *(f"{row},1360,9" for row in b19001(first=2))],
        [f'"",{HEAD}', *(f'"{n}",{row}' for n, row in enumerate(b19001(), 1))],
        [HEAD, *(f'"{n}",{row}' for n, row in enumerate(b19001(), 1))],
        [f"{HEAD},geometry", *(f"{row},list(list(c(1, 2,\n3, 4)))" for row in b19001())],
        [f"{HEAD},geometry", *(f'{row},"POLYGON (({"1 2, " * 30_000}))"' for row in b19001())],
        [HEAD, *b19001(), *(f"06001,Empty,B19001_{row:03},0,12" for row in range(1, 18))],
        [
            "GEOID,NAME," + ",".join(f"B19001_{n:03}E,B19001_{n:03}M" for n in range(2, 18)),
            f"{COUNTY}," + ",".join(f"{count},5" for count in COUNTS),
        ],
    ],
    ids=[
        "plain",
        "suffix",
        "summary",
        "write.csv",
        "write.table",
        "outline",
        "long-outline",
        "empty",
        "wide",
    ],
)
def test_b19001_however_r_saves_it(read, lines):
    limit = csv.field_size_limit()
    brackets = read(*lines)
    assert [bracket.households for bracket in brackets] == COUNTS
    assert {bracket.place for bracket in brackets} == {"San Mateo County, California"}
    assert share(brackets) == pytest.approx(100 / 1360)
    assert csv.field_size_limit() == limit


def test_s1901_weighs_families_and_others_by_their_totals(read):
    everyone = s1901(1, 400, [10] * 10)
    parts = s1901(2, 300, [0] * 5 + [20] * 5) + s1901(4, 100, [20] * 5 + [0] * 5)
    brackets = read(HEAD, *everyone, *parts, *b19001())
    assert sum(bracket.households for bracket in brackets if bracket.family) == 300
    assert share(brackets) == pytest.approx(60 / 400)
    assert share(read(HEAD, *everyone)) == pytest.approx(0.3)
    with pytest.raises(InputError, match="add S1901_C02_001"):
        read(HEAD, *parts[1:])


@pytest.mark.parametrize(
    "names",
    [
        ("under_25k", "inc_25_75", "inc_75k_plus"),
        ("hh_lt25000", "hh25001_74999", "hh_over75000"),
        ('"Less than $25,000"', '"$25,000 to $74,999"', '"$75,000 or more"'),
    ],
)
def test_variables_that_are_named_for_their_brackets(read, names):
    rows = [f"{COUNTY},{name},{n},1" for name, n in zip(names, (50, 150, 300), strict=True)]
    brackets = read(HEAD, *sorted(rows), f"{COUNTY},total,500,1", f"{COUNTY},median,80000,1")
    found = [(bracket.low, bracket.high, bracket.households) for bracket in brackets]
    assert found == [(0, 25_000, 50), (25_000, 75_000, 150), (75_000, None, 300)]
    with pytest.raises(InputError, match="not a whole set of income brackets"):
        read(HEAD, rows[0], rows[2])


@pytest.mark.parametrize(
    ("state", "county"),
    [(STATE, COUNTY), ("6,California", "6081,San Mateo"), ("06,", "06081,"), ("6,", "6081,")],
)
def test_a_state_is_seen_to_hold_its_county(read, state, county):
    brackets = read(HEAD, *b19001(county), *b19001(state), *b19001("41,Oregon"))
    assert nested_places(brackets) == [(brackets[0].place, brackets[16].place)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (b19001()[:-1], "lacks the variable B19001_017"),
        (b19001() + b19001(STATE)[:-1], "California: lacks the variable B19001_017"),
        ([row.replace(",160,", ",NA,") for row in b19001()], "an estimate is missing"),
        ([row.replace(",160,", ",-666666666,") for row in b19001()], "an estimate is missing"),
        ([*b19001(), f"{COUNTY},B19001_001,1400,9"], "line 19: .* keep one year"),
        ([f"{COUNTY},B19013_001,80000,9"], "'B19013_001', which are not"),
        ([row.replace("B19001", "B19001A") for row in b19001()], "which are not"),
        (["x"] * LIMITS["lines in a census table"], "the limit is 2,000,000"),
    ],
)
def test_what_is_refused(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(HEAD, *rows)
