"""Detector files that mix directions, stations, lanes, classes of vehicle or segments."""

from pathlib import Path

import pytest

from scenarios import InputError, read_detectors
from simulation.checks import DoubtfulInput
from tests.conftest import summary_of

pytestmark = pytest.mark.filterwarnings("error::simulation.checks.DoubtfulInput")


@pytest.fixture
def read(tmp_path):
    """Reads these rows, repeated for each of four hours, and gives those that are used."""

    def used(header, *rows, **options):
        lines = [f"2024-05-06 0{hour}:00,{row}" for hour in range(4) for row in rows]
        (tmp_path / "d.csv").write_text("\n".join([f"timestamp,{header}", *lines]))
        options = {"length": "10mi", "interval": 60, "lanes": 2, "speed_unit": "mph"} | options
        table = read_detectors(tmp_path / "d.csv", **options)
        table = table[table.left_out == ""]
        return sorted(set(zip(table.flow.round(6), table.minutes.round(6), strict=True)))

    return used


@pytest.mark.parametrize(
    ("column", "one", "other"),
    [
        ("direction", "NB", "SB"),
        ("Dir", "1", "5"),
        ("Direction of Travel", "+", "-"),
        ("Carriageway", "A", "B"),
        ("road", "I-5 Northbound", "I-5 Southbound"),
        ("approach", "E", "W"),
        ("Fahrtrichtung", "Basel", "Bern"),
        ("Site ID", "17", "18"),
        ("tmc_code", "105+04", "105-04"),
    ],
)
def test_two_roads_are_told_of_and_one_can_be_chosen(read, column, one, other):
    file = f"{column},volume,speed", f"{one},1000,60", f"{other},400,30"
    with pytest.warns(DoubtfulInput, match=f"{column}.*direction|direction.*{column}"):
        read(*file)
    assert read(*file, where={column.upper(): other.lower()}) == [(200, 20)]
    with pytest.raises(InputError, match="has no row with"):
        read(*file, where={column: "up"})


@pytest.mark.parametrize(
    "file",
    [
        ("NB Volume,SB Volume,Total Volume,speed", "600,400,1000,60"),
        ("direction,volume,speed", "Both,1000,60"),
        ("volume,speed", "600,60", "400,50"),
    ],
)
def test_other_signs_of_two_directions(read, file):
    with pytest.warns(DoubtfulInput, match="directions"):
        read(*file)


@pytest.mark.parametrize(
    "total", ["Total Carriageway Flow", "Volume", "all_motor_vehicles", "TotalVol", "Total"]
)
@pytest.mark.parametrize(
    "part",
    ["Total Flow vehicles above 11.6m", "volume_trucks", "Flow HGV", "Count Class 9", "flow_lane1"],
)
def test_the_total_is_read_and_never_a_part(read, total, part):
    assert read(f"{part},{total},Speed trucks,Avg mph", "100,1000,30,60") == [(500, 10)]
    with pytest.raises(InputError, match="part of the traffic"):
        read(f"{part},speed", "100,60")


def test_names_that_only_look_like_a_flow_or_a_speed(read):
    assert read("County,lane_count,Volume,min_speed,speed", "Lee,2,1000,9,60") == [(500, 10)]
    with pytest.raises(InputError, match="could be 'Volume semis' or 'Station Volume'"):
        read("Volume semis,Station Volume,speed", "100,1000,60")


def test_a_station_may_have_any_name(read):
    assert read("Site Name,volume,speed", f'"M25/4876A, {"near J10 " * 30}",1000,60') == [(500, 10)]


def test_columns_are_added_up_when_asked(read):
    file = "Lane 1 Flow,Lane 2 Flow,speed", "600,400,60"
    assert read(*file, columns={"flow": "Lane 1 Flow+Lane 2 Flow"}, lanes=None) == [(500, 10)]


@pytest.mark.parametrize(
    "file",
    [
        ("lane,volume,speed", "1,750,60", "2,250,30"),
        ("direction,lane,volume,speed", "NB,1,750,60", "nb,2,250,30"),
        ("Lane Number,volume,speed", "0,1000,48", "1,750,60", "2,250,30"),
        ("vehicle_class,volume,speed", "car,750,60", "truck,250,30", "bus,0,"),
        ("Class,volume,speed", "truck,250,30", "All,1000,48"),
        ("lane,class,volume,speed", "1,a,750,60", "2,b,200,30", "2,a,50,30"),
    ],
)
def test_rows_for_lanes_and_classes_are_added_up(read, file):
    # Three quarters of the vehicles take 10 minutes, and the rest 20.
    assert read(*file) == [(500, 12.5)]


def test_the_lanes_in_rows(read):
    file = "lane,volume,speed", "1,750,60", "2,250,30"
    assert read(*file, lanes=None) == [(500, 12.5)]
    assert read(*file, lanes=1) == [(250, 20), (750, 10)]
    assert read(*file, "3,,", lanes=3) == read(*file, "3,100,", lanes=3) == []
    with pytest.warns(DoubtfulInput, match="--lanes 3 is not used"):
        assert read(*file, lanes=3) == [(500, 12.5)]
    with pytest.warns(DoubtfulInput, match="Give --lanes 1"):
        read(*file, where={"lane": 1})
    with pytest.raises(InputError, match="cannot be added up"):
        read(*file, *file[1:])


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("speed,travel_time_seconds", "60,30", {}),
        ("speed,travel_time", "60,30", {}),
        ("speed,travel_time_minutes", "61,10", {}),
        ("miles,travel_time_seconds", "0.5,30", {}),
        ("Segment Length (m),travel_time_seconds", "804.672,30", {}),
        ("link_length,travel_time_seconds", "2640 ft,30", {}),
        ("length,speed,travel_time_seconds", "0.5,60,30", {}),
        ("travel_time_seconds", "30", {"segment_length": "0.5mi"}),
        ("travel_time_minutes", "10", {}),
    ],
)
def test_travel_times_are_the_corridors(read, header, row, options):
    assert read(f"volume,{header}", f"1000,{row}", **options) == [(500, 10)]


def test_a_time_that_may_be_a_segments(read):
    with pytest.warns(DoubtfulInput, match="1,200 mph"):
        read("volume,travel_time_seconds", "1000,30")
    with pytest.warns(DoubtfulInput, match="may be a segment's"):
        read("volume,miles,travel_time_minutes", "1000,3,3", length=None)
    with pytest.raises(InputError, match="'length' does not state its unit"):
        read("volume,length,travel_time_seconds", "1000,0.5,30")


def test_a_chosen_direction_is_kept_when_a_result_is_repeated(cli, tmp_path):
    lines = (Path(__file__).parent.parent / "files/calibrate-directions/both.csv").read_text()
    header, *rows = lines.splitlines()
    path = tmp_path / "d.csv"
    path.write_text("\n".join([f"road,{header}", *(f'"A1, Leeds",{row}' for row in rows)]))
    flags = [
        "--length",
        "10mi",
        "--interval",
        "15",
        "--lanes",
        "3",
        "--no-plots",
        "--where",
        "direction=NB",
    ]
    cli("calibrate", "--detectors", path, *flags, "--where=road=A1, Leeds", "--out", tmp_path / "a")
    assert cli("repeat", tmp_path / "a", "--out", tmp_path / "b")[0] == 0
    assert summary_of(tmp_path / "b")["left_out"] == {"not chosen": 24}
