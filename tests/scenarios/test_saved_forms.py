"""Every reader, on files as people save them, with their mistakes, and damaged at random."""

import csv
import random
import re
from dataclasses import dataclass

import openpyxl
import pytest

import scenarios
from scenarios import InputError
from simulation import Group
from tests.scenarios.test_calibration import station
from tests.scenarios.test_network_files import NET, TRIPS
from tests.synthetic import as_csv, s1901_coded, s1901_table


@dataclass
class Sample:
    """A table whose `amount` is the (row, column) of a number that may not be negative."""

    read: object
    rows: list
    amount: tuple
    file: str = "table.csv"


def detectors(path):
    return scenarios.read_detectors(path, length=2).drop(columns="line").to_csv()


def links(path):
    (path.parent / "node.csv").write_text("node_id\n1\nSão\n")
    return scenarios.read_gmns_road(path.parent, length_unit="km", speed_unit="kph")


def nodes(path):
    (path.parent / "link.csv").write_text("link_id,from_node_id,to_node_id,length\na,1,São,0\n")
    return scenarios.read_gmns_road(path.parent, length_unit="km", speed_unit="kph")


TRAVELERS = [
    ["name", "count", "vot", "eligible", "budget", "discount", "travel_days"],
    ["Café", 1360, 12.5, "yes", 15, 0.25, "1 3"],
    ["payers", 12500.5, 60, "no", "", "", ""],
]
TABLES = {
    "travelers": Sample(scenarios.read_travelers, TRAVELERS, (2, 1)),
    "demand": Sample(
        scenarios.read_demand,
        [["origin", "destination", "flow"], ["São", "b", 1250], ["b", "São", 2.5]],
        (2, 2),
    ),
    "links": Sample(
        links,
        [
            ["link_id", "from_node_id", "to_node_id", "length", "free_speed", "capacity"],
            ["a", 1, "São", 2.5, 50, 1800],
            ["b", "São", 1, 1.25, 50, 1800],
        ],
        (2, 3),
        "link.csv",
    ),
    "nodes": Sample(
        nodes,
        [["node_id", "x_coord", "y_coord"], [1, 1500, 0.5], ["São", -2.25, 3]],
        (),
        "node.csv",
    ),
    "detectors": Sample(
        detectors,
        [
            ["Hour", "Flow (Veh/Hour)", "Speed (mph)", "# Lane Points", "% Observed"],
            ["09/13/2024 07:00", 4800, 61.5, 48, 100],
            ["09/13/2024 08:00", 5200, 58.25, 48, 87.5],
        ],
        (),
    ),
    "brackets": Sample(
        scenarios.read_incomes,
        [["low", "high", "households"], [0, 24999, 1200.5], [25000, "", 3400]],
        (2, 2),
    ),
    "s1901": Sample(scenarios.read_incomes, s1901_table(), (2, 1)),
    "s1901 coded": Sample(scenarios.read_incomes, s1901_coded(), (2, 4)),
}
PEMS = station("07:00", speed=61.5) + station("07:05")
TEXTS = {
    "scenario": (scenarios.load, scenarios.to_toml(scenarios.load("tiny")).replace("Tiny", "Café")),
    "net": (scenarios.read_tntp_road, NET),
    "trips": (scenarios.read_tntp_demand, TRIPS),
    "pems": (detectors, PEMS),
    **{name: (sample.read, as_csv(sample.rows)) for name, sample in TABLES.items()},
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]


def result(tmp_path, name, content):
    path = tmp_path / (TABLES[name].file if name in TABLES else "file")
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return TEXTS[name][0](path)


def clean(tmp_path, name):
    return result(tmp_path, name, TEXTS[name][1])


def test_travelers_from_a_table(tmp_path):
    terms = {"eligible": True, "budget": 15, "discount": 0.25, "travel_days": [1, 3]}
    assert clean(tmp_path, "travelers") == (
        Group(name="Café", count=1360, vot=12.5, **terms),
        Group(name="payers", count=12500.5, vot=60),
    )
    (tmp_path / "people.csv").write_text("vot_1,vot_2,eligible\n10,20,1\n30,30,0")
    (tmp_path / "s.toml").write_text('extends = "tiny"\ntravelers = "people.csv"')
    first, second = scenarios.load(tmp_path / "s.toml").travelers
    assert (first.count, first.vot, first.eligible, second.name) == (1, (10, 20), True, "row-2")


@pytest.mark.parametrize("name", TEXTS)
def test_encodings_and_line_ends(tmp_path, name):
    expected, text = clean(tmp_path, name), TEXTS[name][1]
    for encoding in ENCODINGS:
        for end in ("\n", "\r\n", "\r", "\n\n"):
            assert result(tmp_path, name, text.replace("\n", end).encode(encoding)) == expected


def cells(rows, change):
    return [[change(cell) for cell in row] for row in rows]


def european(cell):
    text = f"{cell:,}" if isinstance(cell, int | float) else cell
    return text.translate({44: 46, 46: 44}) if re.fullmatch(r"-?[\d,.]+%?", text) else text


def grouped(form):
    return lambda cell: form.format(cell) if isinstance(cell, int | float) and cell > 999 else cell


FORMS = {
    "semicolons": lambda rows: as_csv(rows, ";"),
    "tabs": lambda rows: as_csv(rows, "\t"),
    "decimal commas": lambda rows: as_csv(cells(rows, european), ";"),
    "all quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "loose header": lambda rows: as_csv([[f" {c.upper()}  " for c in rows[0]], *rows[1:]]),
    "blank rows": lambda rows: as_csv([r for row in rows for r in (row, [""] * len(row))]),
    "a title": lambda rows: as_csv([["Exported 1 May; final"], [], *rows]),
    "sep line": lambda rows: "sep=;\n" + as_csv(rows, ";"),
    "empty last column": lambda rows: as_csv([[*row, ""] for row in rows]),
    "thousands": lambda rows: as_csv(cells(rows, grouped("{:,}"))),
    "dollars": lambda rows: as_csv(cells(rows, grouped("${:,.2f}"))),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", TABLES)
def test_forms_of_a_table(tmp_path, name, form):
    found = result(tmp_path, name, FORMS[form](TABLES[name].rows))
    assert repr(found).lower() == repr(clean(tmp_path, name)).lower()  # places are in headers


@pytest.mark.parametrize("name", TABLES)
def test_workbooks(tmp_path, name):
    book = openpyxl.Workbook()
    for row in [["A title"], [], *TABLES[name].rows]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert result(tmp_path, name, (tmp_path / "book.xlsx").read_bytes()) == clean(tmp_path, name)


@pytest.mark.parametrize("form", [form for form in FORMS if form != "loose header"])
def test_forms_of_a_file_without_a_header(tmp_path, form):
    rows = [line.split(",") for line in PEMS.splitlines()]
    assert result(tmp_path, "pems", FORMS[form](rows)) == clean(tmp_path, "pems")


@pytest.mark.parametrize("value", ["inf", "1e999", "many"])
@pytest.mark.parametrize(
    ("name", "old", "line"),
    [("nodes", "1500", 2), ("detectors", "61.5", 2), ("pems", "61.5", 1), ("trips", "50.4", 4)],
)
def test_values_that_are_no_number(tmp_path, name, old, line, value):
    with pytest.raises(InputError, match=f"line {line}: .*'{value}'"):
        result(tmp_path, name, TEXTS[name][1].replace(old, value))


@pytest.mark.parametrize(("value", "reason"), [("NaN", "missing"), ("-5", "impossible")])
def test_a_detectors_gaps_are_reported_and_a_trips_are_refused(tmp_path, value, reason):
    for name in ("detectors", "pems"):
        assert reason in result(tmp_path, name, TEXTS[name][1].replace("61.5", value))
    with pytest.raises(InputError, match=f"line 4: flow to 2 = '{value}'"):
        result(tmp_path, "trips", TRIPS.replace("50.4", value))


def test_percent_signs(tmp_path):
    assert result(tmp_path, "travelers", "vot,discount\n9,25%")[0].discount == 0.25
    with pytest.raises(InputError, match="write 17% as"):
        result(tmp_path, "travelers", "vot,discount\n9,25")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vot;count\n9;1.234", r"line 2: count = '1.234': could be 1.234 or 1234"),
        ("vot,count\n9,1,234", "line 2: has 3 fields for 2 columns"),
        ("vot,budjet\n9,1", "'budjet': unknown; did you mean budget"),
        ("vot,VoT\n9,1", "is there twice"),
        ("name,vot\na,9\na,8", "line 3: name = 'a': line 2 has it too"),
        ("vot,count\n-9,1\n9,-1", r"(?s)line 2: vot = -9.*line 3: count = -1"),
        ("name,vot,notes\na,9,x\nTotal,9,", "^[^\n]*line 3: looks like a sum"),
        ("name,vot\nЩёлчжый,9".encode("cp1251"), "save it as UTF-8"),
        ("name,vot\nCafé,9".encode() + b"\xe9", "save it as UTF-8"),
        ("name,vot\nCaf\u00e9,9\nCafe\u0301,8", "line 2 has it too"),
        ("vot,count\n", "no rows"),
        ("", "is empty"),
    ],
)
def test_mistakes_in_a_table(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        result(tmp_path, "travelers", text)


@pytest.mark.parametrize("value", ["NaN", "inf", "1e999", "-5", "many"])
@pytest.mark.parametrize("name", [name for name in TABLES if TABLES[name].amount])
def test_values_that_are_no_amount(tmp_path, name, value):
    rows, (row, column) = cells(TABLES[name].rows, str), TABLES[name].amount
    rows[row][column] = value
    with pytest.raises(InputError, match=re.escape(TABLES[name].file)):
        result(tmp_path, name, as_csv(rows))


@pytest.mark.parametrize("name", TEXTS)
def test_a_missing_file(tmp_path, name):
    with pytest.raises(InputError, match="no such file"):
        TEXTS[name][0](tmp_path / "gone")


PIECES = [
    *(b"", b"\n", b'"', b",", b";", b"\t", b"-", b"0", b".", b"%", b"[", b"]", b"=", b"~", b":"),
    *(
        b"nan",
        b"inf",
        b"1e308",
        b"1e-320",
        b"9" * 400,
        b"\x00",
        b"\xff",
        b"true",
        "\u00b2".encode(),
    ),
]


@pytest.mark.parametrize("name", TEXTS)
def test_damage_gives_a_result_or_the_one_exception(tmp_path, name, trials=150):
    rng, refused = random.Random(name), 0
    for _ in range(trials):
        tokens = re.findall(rb"[\w.]+|[^\w.]", TEXTS[name][1].encode())
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(tokens))
            tokens[at : at + rng.choice([0, 1, 1, 1, 5])] = [
                rng.choice([*PIECES, rng.choice(tokens)])
            ]
        try:
            result(tmp_path, name, b"".join(tokens))
        except InputError:
            refused += 1
    assert 0 < refused < trials
