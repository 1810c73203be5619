"""Tables of stops, VRPLIB and Solomon files, solutions, and the command line on them."""

import csv
import datetime
import json
from math import inf

import pytest
from problems.samples import SAMPLES, meaning, rows
from support import compiles

from lsdsl import LsdslError
from lsdsl.cli.main import run
from lsdsl.problems import VRP, read

pytestmark = [compiles("vrp"), pytest.mark.filterwarnings("error::UserWarning")]
NAMES, POINTS = ["Hub", "Café", "Mill"], [[0, 0], [3, 4], [6, 8]]
VRPLIB, SOLOMON = SAMPLES["vrplib"][0], SAMPLES["solomon"][0]


def stops(header, *cells, names=NAMES):
    return f"name,x,y,{header}\n" + rows(
        [name, *point, cell] for name, point, cell in zip(names, POINTS, cells, strict=True)
    )


def vrp(**options):
    return VRP.from_coordinates(POINTS, **{"names": NAMES, **options})


MORNING = vrp(windows=[(420, 1080), (510, 780), (420, inf)], speed=0.5)
PER_HOUR, TEN = {"speed": 30}, {"capacity": 10}


@pytest.mark.parametrize(
    ("content", "options", "wanted"),
    [
        (stops("Demand (kg)", "", 2.5, 4), TEN, vrp(demands=[0, 2.5, 4], capacity=10)),
        (stops("Menge", 0, 2, 4), {"columns": "Menge=demand", **TEN}, vrp(demands=[0, 2, 4], capacity=10)),
        (stops("qty", 2, 0, 4), {"depot": "Café", **TEN}, vrp(demands=[2, 0, 4], capacity=10, depot=1)),
        (stops("type", "shop", "shop", "Depot"), {"vehicles": 1}, vrp(vehicles=1, depot=2)),
        (
            stops("note", "", "", "", names=["a", "depot", "b"]),
            {"problem": "vrp"},
            vrp(names=["a", "depot", "b"], depot=1),
        ),
        (stops("earliest,latest", "07:00,18:00", "8:30,13:00:00", ","), PER_HOUR, MORNING),
        (stops("Opens,Closes", "7am,6 PM", "8:30 a.m.,1:00 PM", "-,"), PER_HOUR, MORNING),
        (stops("tw_start,tw_end", "7h00,18h00", "8h30,13h00", ","), PER_HOUR, MORNING),
        (stops("ready (h),due (h)", "7,18", "8.5,13", ","), PER_HOUR, MORNING),
        (stops("window", "07:00-18:00", "8:30 – 13:00", ""), PER_HOUR, MORNING),
        (
            stops("from,until", "2026-03-01 07:00,2026-03-02T01:00", "2026-03-02 00:10,", ","),
            PER_HOUR,
            vrp(windows=[(420, 1500), (1450, inf), (420, inf)], speed=0.5),
        ),
        (
            stops("due,service", "99,", "50,2", "60,3.5"),
            {"speed": 2},
            vrp(windows=[(0, 99), (0, 50), (0, 60)], service=[0, 2, 3.5], speed=2),
        ),
        (stops("service_time", "", "0:15", "90 s"), PER_HOUR, vrp(service=[0, 15, 1.5], speed=0.5)),
        (stops("service (s)", 0, 900, 90), PER_HOUR, vrp(service=[0, 15, 1.5], speed=0.5)),
        (stops("pickup", 0, 1, 0), {"columns": "4=ignore", "vehicles": 2}, vrp(vehicles=2)),
    ],
)
def test_a_table_of_stops(load, content, options, wanted):
    assert meaning(load(content, **options)) == meaning(wanted)


def test_a_workbook_with_times(tmp_path):
    book = pytest.importorskip("openpyxl", reason="needs the xlsx extra").Workbook()
    times = [[datetime.time(7), datetime.time(18)], [datetime.time(8, 30), datetime.timedelta(hours=13)], []]
    book.active.append(["name", "x", "y", "earliest", "latest"])
    for name, point, window in zip(NAMES, POINTS, times, strict=True):
        book.active.append([name, *point, *window])
    book.save(tmp_path / "stops.xlsx")
    assert meaning(read(tmp_path / "stops.xlsx", speed=30)) == meaning(MORNING)


ONE_WAY = [[0, 5, 7], [6, 0, 1], [8, 2, 0]]


@pytest.mark.parametrize(
    "matrix",
    [
        rows(ONE_WAY),
        ",Mill,hub,Elsewhere,Café\nMill,0,8,9,2\nElsewhere,9,9,0,9\nhub,7,0,9,5\nCafé,1,6,9,0\n",
        "from,to,km\n"
        + rows([NAMES[a], NAMES[b], ONE_WAY[a][b]] for a in (2, 1, 0) for b in range(3) if a != b),
    ],
)
def test_matrices_of_distance_and_time(load, tmp_path, matrix):
    (path := tmp_path / "matrix.csv").write_text(matrix, encoding="utf-8")
    (slow := tmp_path / "times.csv").write_text(rows([[0, 9, 9], [9, 0, 9], [9, 9, 0]]))
    problem = load("stop,latest\nHub,\nCafé,9:00\nMill,9:00\n", matrix=path, times=slow)
    assert problem.evaluate([[0, 1]]) == 14 and problem.evaluate([[1, 0]]) == 15
    assert [visit.arrival for visit in problem.timetable([[0, 1]])[0]] == [0, 9, 18, 27]
    with pytest.raises(LsdslError, match="no row for the stop 'Bar'|there are 2 stops"):
        load("name\nHub\nBar\n", matrix=path)


def test_without_an_option_of_the_fleet_a_table_stays_a_tour(load):
    with pytest.warns(UserWarning, match="To route vehicles, add --capacity"):
        assert load(stops("demand", 0, 1, 2)).kind == "tsp"
    with pytest.warns(UserWarning, match="no capacity, so any load fits"):
        assert load(stops("demand", 0, 1, 2), vehicles=2).kind == "vrp"
    with pytest.warns(UserWarning, match="'volume' is ignored"):
        load(stops("weight,volume", "0,0", "1,2", "2,1"), capacity=5)


def with_section(text):
    return VRPLIB.replace("DEPOT_SECTION", f"{text}\nDEPOT_SECTION")


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (
            stops("demand", 0, 1, 12),
            TEN,
            "line 4: the customer 'Mill' has a demand of 12, above the capacity of 10",
        ),
        (stops("demand", 0, "", 2), TEN, "line 3: the demand is missing"),
        (
            stops("demand", 1, 1, 2),
            TEN,
            "line 2: the depot 'Hub' has a demand of 1: choose another with --depot",
        ),
        (stops("size", 0, 1, 2), TEN, "a capacity, but no demand"),
        (
            stops("earliest,latest", "8:00,", ",8:05", ","),
            PER_HOUR,
            "line 3: .* closes at 08:05, and no vehicle is there before 08:10",
        ),
        (stops("latest", "", "9:00", "10"), PER_HOUR, "line 4: '10' stands among clock times"),
        (stops("latest", "", "9:75", "10:00"), PER_HOUR, "line 3: '9:75' is neither a number nor a time"),
        (stops("latest", "", "2026-03-01 09:00", "10:00"), PER_HOUR, "line 4: other times have a date"),
        (stops("latest", "", "9:00", "10:00"), {"vehicles": 1}, "give --speed"),
        (
            stops("latest", "", 9.3, 17).replace("x,y", "lat,lon"),
            PER_HOUR,
            "may be hours or minutes",
        ),
        (stops("window", "", "9:00", ""), PER_HOUR, "line 3: a window is written like"),
        (stops("pickup", 0, 1, 0), {"vehicles": 1}, "line 1: the column 'pickup' holds pickups"),
        (stops("type", "depot", "backhaul", ""), {"vehicles": 1}, "holds backhauls"),
        (stops("type", "depot", "", "depot"), {"vehicles": 1}, "line 4: .* several depots are not supported"),
        (stops("a", 0, 1, 2), {"depot": "Hob"}, "did you mean 'Hub'"),
        (stops("a", 0, 1, 2), {"problem": "tsp", **TEN}, "--capacity belongs to a vrp"),
        (stops("a", 0, 1, 2), {"vehicles": 1, "open_path": True}, "belong to a tsp"),
        (
            with_section("BACKHAUL_SECTION\n2\n-1"),
            {},
            "line 17: BACKHAUL_SECTION: backhauls are not supported",
        ),
        (with_section("PICKUP_AND_DELIVERY_SECTION\n1 0 0"), {}, "pickups are not supported"),
        (with_section("RELEASE_TIME_SECTION\n1 0"), {}, "RELEASE_TIME_SECTION: that is not supported"),
        (
            VRPLIB.replace("CAPACITY", "DISTANCE : 200\nCAPACITY"),
            {},
            "line 5: DISTANCE: limits on the length",
        ),
        (VRPLIB.replace("\n-1", "\n3\n-1"), {}, "line 19: DEPOT_SECTION lists 2 depots: several depots"),
        (VRPLIB.replace("CVRP", "MDVRP"), {}, "line 2: TYPE is 'MDVRP': several depots"),
        (VRPLIB.replace("CVRP", "VRPTW"), {}, "TIME_WINDOW_SECTION is missing"),
        (VRPLIB.replace("\n3 7\n", "\n3 70\n"), {}, "line 15: the customer 2 has a demand of 70"),
        (
            with_section("SERVICE_TIME_SECTION\n1 0\n2 1\n3 -1\n4 1"),
            {},
            "line 20: .* a negative service time",
        ),
        (with_section("TIME_WINDOW_SECTION\n1 0 400\n2 9 8\n3 0 90\n4 5 300"), {}, "line 19: .* closes at 8"),
        (VRPLIB.replace("\n3 7\n", "\n"), {}, "only 3 nodes, but DIMENSION is 4"),
        (VRPLIB.replace("\n1 0\n", "\n1 0 0\n"), {}, "several entries for a node"),
        (VRPLIB.partition("DEPOT")[0], {}, "DEPOT_SECTION is missing: is the file cut short"),
        (VRPLIB.replace("DIMENSION : 4", "DIMENSION : 400000"), {}, "beyond the limit of 100,001"),
        (VRPLIB, {"depot": 1}, "--depot goes with a table of stops"),
        (SOLOMON.replace("\n2 28", "\n5 28"), {}, "line 11: a node's number"),
        (SOLOMON.replace(" 500 0\n", " 500 0 0 0\n"), {}, "pickups are not supported"),
        (SOLOMON.replace("3 12\n", "3\n"), {}, "their number and their capacity"),
    ],
)
def test_what_cannot_be_read_or_served_is_refused_with_its_line(load, content, options, words):
    with pytest.raises(LsdslError, match=words):
        load(content, **options)


def test_vrplib_with_windows_is_truncated_and_its_depot_may_be_any_node(load):
    content = with_section("TIME_WINDOW_SECTION\n1 0 400\n2 0 500\n3 0 90\n4 5 300").replace(
        "NAME : four", "SERVICE_TIME : 2"
    )
    problem = load(content.replace("\n1 0\n2 5", "\n1 5\n2 0").replace("\n1\n-1", "\n2\n-1"), vehicles=2)
    assert problem.vehicles == 2 and problem.evaluate([[0]]) == 2 * 30.7
    assert [visit.departure for visit in problem.timetable([[0]])[0]] == pytest.approx([0, 32.7, 63.4])


@pytest.mark.parametrize("name", ["routes.sol", "routes.csv"])
@pytest.mark.parametrize("names", [None, ["=1+1", "Mar 5", "Köln", "007"], ["same"] * 4])
def test_solutions_come_back_with_those_left_out(tmp_path, name, names):
    problem = VRP.from_coordinates([*POINTS, [1, 1]], names=names)
    for routes in ([[2, 0], [1]], [[2]], []):
        problem.write_solution(routes, tmp_path / name)
        assert [route.tolist() for route in problem.read_solution(tmp_path / name)] == routes


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Route #1: 1\nCost 10\n", "1 of the 2 customers are missing, such as 2"),
        ("Route #1: 1 2\nRoute #2: 2\n", "line 2: the customer 2 is listed twice"),
        ("Route #1: 0 1\n", "line 1: the customer 0 is not one from 1 to 2"),
        ("Route #1: 1\n2\n", "line 2: these numbers belong to no route"),
        ("route,name\n1,Café\n1,Bar\n", "line 3: the instance has no place named 'Bar'"),
        ("1 2\n", "a solution has lines like"),
    ],
)
def test_a_damaged_solution_is_refused(tmp_path, content, words):
    (tmp_path / "routes").write_text(content, encoding="utf-8")
    with pytest.raises(LsdslError, match=words):
        vrp().read_solution(tmp_path / "routes")


def test_the_command_writes_the_drivers_sheet_and_names_who_is_left(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = stops("demand,earliest,latest,service", "0,7:00,18:00,0", "4,8:30,9:00,10", "5,9:00,10:00,5")
    (tmp_path / "stops.csv").write_text(table, encoding="utf-8")
    command = "solve stops.csv --speed 30 --vehicles 1 --evaluations 200 --seed 1".split()
    assert run([*command, "--capacity", "9", "--output", "day.csv", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["solution"], printed["cost"], printed["names"]) == ([[1, 2]], 20, NAMES)
    with open("day.csv", encoding="utf-8-sig") as file:
        assert [row[2:] for row in csv.reader(file)][1:] == [
            ["Hub", "0", "08:20", "08:20", "08:20", "9", "0"],
            ["Café", "1", "08:30", "08:30", "08:40", "5", "5"],
            ["Mill", "2", "08:50", "09:00", "09:05", "0", "5"],
            ["Hub", "0", "09:25", "09:25", "09:25", "0", "10"],
        ]
    assert run([*command, "--capacity", "8", "--start", "day.csv"]) == 0
    assert "with a fleet of 1. 1 unserved: Mill" in capsys.readouterr().out
    assert run([*command, "--capacity", "8", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["feasible"], printed["unserved"], printed["solution"]) == (False, [2], [[1]])


def test_the_picture_has_each_route_and_those_left_out(tmp_path):
    plot = pytest.importorskip("lsdsl.plot")
    pytest.importorskip("matplotlib", reason="needs the plot extra")
    (axes,) = plot.plot_routes(VRP.from_coordinates([*POINTS, [1, 1]]), [[1, 0]]).axes
    assert [line.get_xydata().tolist() for line in axes.lines] == [
        [[6, 8], [3, 4]],
        [[6, 8], [0, 0], [3, 4]],
        [[0, 0]],
        [[1, 1]],
    ]
    assert run(["solve", "vrp:20", "--evaluations", "50", "--plot", str(tmp_path / "routes.png")]) == 0
    assert (tmp_path / "routes.png").stat().st_size > 10_000
