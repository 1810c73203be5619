"""Tables as planners keep them: no column is misread, or left out, in silence."""

import datetime
import re
import zipfile
from math import dist, inf

import pytest
from problems.samples import meaning, rows
from support import compiles

from lsdsl import LsdslError
from lsdsl.cli.main import run
from lsdsl.problems import VRP, JobShop, read

pytestmark = [compiles("vrp"), pytest.mark.filterwarnings("error::UserWarning")]
NAMES, POINTS = ["Depot", "Alder", "Birch"], [[0, 0], [3, 4], [6, 8]]


def stops(header, *cells, names=NAMES):
    lines = zip(names, POINTS, cells, strict=True)
    return f"name,x,y,{header}\n" + rows([name, *point, cell] for name, point, cell in lines)


def windows_of(problem):
    """The customers', in hours."""
    return (problem.data.stops[1:3, :-1].T / 60).round(6).tolist()


def services_of(problem):
    return problem.data.stops[3, :-1].tolist()


@pytest.mark.parametrize(
    "titles",
    "Delivery from,Delivery to; ETA from,ETA to; Arrive after,Arrive before; Available from,Available until; "
    "Deliver after,Deliver by; slot_start,slot_end; Begin,Finish; tw_a,tw_b; Von,Bis; Delivery slot; "
    "Business hours; TW".split("; "),
)
def test_clock_times_under_other_titles_are_windows(load, titles):
    cells = [
        cell.replace("-", "," if "," in titles else "-")
        for cell in ("6:00-18:00", "10:00-11:00", "8:00-9:00")
    ]
    assert windows_of(load(stops(titles, *cells), speed=60)) == [[10, 11], [8, 9]]
    with pytest.warns(UserWarning, match="is ignored, though it holds clock times"):
        assert windows_of(load(stops(titles, *cells), vehicles=2)) == [[0, inf]] * 2


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Lunch break", "12:00-13:00"),
        ("ETA", "9:30"),
        ("Foo", "0930"),
        ("Foo", "9 am"),
        ("Foo", "8-12"),
        ("Foo", "12.45h"),
        ("Created", "2026-03-01 08:30"),
        ("Notes", "ring twice; not after 10:00"),
    ],
)
def test_other_clock_times_are_named_in_a_warning_by_every_reader(load, title, cell):
    tables = [
        (stops(title, "", cell, ""), {"speed": 60}),
        (stops(title, "", cell, ""), {}),
        (f"job,machine,duration,{title}\ndoor,saw,1,{cell}\n", {}),
        (f"from,to,km,{title}\na,b,1,{cell}\nb,c,1,\na,c,1,\n", {}),
    ]
    for table, options in tables:
        with pytest.warns(UserWarning, match=f"'{title}' is ignored, though it holds clock times.* 4=ignore"):
            load(table, **options)
        load(table, columns={title: "ignore"}, **options)


def test_a_second_window_is_not_dropped_in_silence_nor_a_time_taken_for_a_name(load):
    with pytest.warns(UserWarning, match="'window 2' is ignored"):
        load(stops("window,window 2", ",", "8:00-9:00,14:00-15:00", ","), speed=60)
    with pytest.warns(UserWarning, match="'ETA' is ignored"):
        assert load("ETA,x,y\n8:00,0,0\n9:00,3,4\n9:30,6,8\n").names is None
    with pytest.warns(UserWarning, match="'Termin' is taken for the time windows"):
        assert windows_of(load(stops("Termin", "", "8:00-9:00", ""), speed=60))[0] == [8, 9]


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        ("2:00-4:00 PM", [14, 16]),
        ("2:00,4:00 PM", [14, 16]),
        ("02:00 - 04:00 pm", [14, 16]),
        ("08:00-9:00 PM", [8, 21]),
        ("11-1pm", [11, 13]),
        ("9am-5", [9, 17]),
        ("9a to 5p", [9, 17]),
        ("8.30am-noon", [8.5, 12]),
        ("10-2 AM", [22, 26]),
        ("0800,1200", [8, 12]),
        ("0800-1230", [8, 12.5]),
        ("0800 hrs,1200 hrs", [8, 12]),
        ("1000h-1200h", [10, 12]),
        ("12.45h,14.15h", [12.75, 14.25]),
        ("8.30-12.45 Uhr", [8.5, 12.75]),
        ("8.5h,12.75h", [8.5, 12.75]),
        ("8-12 h", [8, 12]),
        ("8 bis 12 Uhr", [8, 12]),
        ("8h30-12h", [8.5, 12]),
        ("before 10:00", [0, 10]),
        ("after 2 pm", [14, inf]),
        ("14:00-", [14, inf]),
        ("between 9 and 11 am", [9, 11]),
        ("anytime", [0, inf]),
        ("22:00-02:00", [22, 26]),
        ("22:00,26:00", [22, 26]),
        ("9:00-00:00", [9, 24]),
        ("6 PM - midnight", [18, 24]),
        ("2026-03-01 22:00 - 2026-03-02 02:00", [22, 26]),
        ("31.03.2026 22:00 - 01.04.2026 02:00", [22, 26]),
        ("8:00~10:00", [8, 10]),
        ("14h30 à 16h", [14.5, 16]),
        ("23:00:00,1900-01-01 00:30:00", [23, 24.5]),
    ],
)
def test_times_are_read_as_planners_type_them(load, cells, hours):
    title, blank = ("earliest,latest", ",") if "," in cells else ("window", "")
    assert windows_of(load(stops(title, blank, cells, blank), speed=60))[0] == hours


@pytest.mark.parametrize(
    ("title", "cells", "words", "hours"),
    [
        ("earliest,latest", "8.30,12.45", "'8.30' are read as hours and minutes", [8.5, 12.75]),
        ("earliest,latest", "8.25h,12.50h", "read as decimal fractions", [8.25, 12.5]),
        ("earliest,latest", "900,1200", "'900' are read as numbers", [15, 20]),
        ("earliest,latest", "2:00,4:00", "02:00 is read as early in the morning", [2, 4]),
    ],
)
def test_a_time_that_may_be_another_is_read_with_a_warning(load, title, cells, words, hours):
    with pytest.warns(UserWarning, match=words):
        assert windows_of(load(stops(title, ",", cells, ","), speed=60))[0] == hours


@pytest.mark.parametrize(
    ("title", "cell", "words"),
    [
        ("window", "9:00-5:00", "line 3: .* next day, write 29:00, or in the afternoon 17:00"),
        ("window", "14:00-12:00", "line 3: .* write 36:00"),
        ("window", "8:00-12:00 14:00-18:00", "line 3: .* one to a stop"),
        ("window", "mornings", "line 3: a window is written like"),
        ("latest", "01/03/2026 08:00", "line 3: '01/03/2026 08:00' is neither .* write it like"),
        ("service (min)", "5:30", "line 3: '5:30' under 'service .min.' may be hours or minutes"),
        ("service (mm:ss)", "05:30:00", "line 3: '05:30:00' is not as the title"),
    ],
)
def test_what_is_no_time_is_refused_by_name(load, title, cell, words):
    with pytest.raises(LsdslError, match=words):
        load(stops(title, "", cell, ""), speed=60)


def test_a_night_shift(load):
    night = load(stops("window", "20:00-06:00", "23:00-01:00", "02:00-03:00"), speed=60)
    assert windows_of(night) == [[23, 25], [26, 27]]
    assert windows_of(load(stops("window", "06:00-18:00", "22:00-08:00", ""), speed=60))[0] == [-2, 8]
    with pytest.warns(UserWarning, match="for the night after, write 27:00"):
        load(stops("window", "", "23:00-01:00", "02:00-03:00"), speed=60)


@pytest.mark.parametrize(
    ("title", "cell", "minutes"),
    [
        ("service (mm:ss)", "05:30", 5.5),
        ("Service time (min:sec)", "75:30", 75.5),
        ("service (mm:ss)", "00:05:30", 5.5),
        ("service （mm：ss）", "05:30", 5.5),
        ("service (h:mm)", "5:30", 330),
        ("service", "5:30 min", 5.5),
        ("service", "1 h 15 min", 75),
        ("service", "5m 30s", 5.5),
    ],
)
def test_durations_in_every_reader(load, title, cell, minutes):
    assert services_of(load(stops(title, "", cell, ""), speed=60)) == [minutes, 0]
    title = re.sub("(?i)service( time)?", "duration", title)
    assert load(f"job,machine,{title}\ndoor,saw,{cell}\n").durations == [[minutes]]
    assert load(f"from,to,{title}\na,b,{cell}\n").evaluate([0, 1]) == 2 * minutes


def test_a_matrix_of_clock_times(load, tmp_path):
    (path := tmp_path / "times.csv").write_text(
        rows(
            [
                ["", *NAMES],
                ["Depot", 0, "0:10", "1:05"],
                ["Alder", "0:12", 0, "0:00:30"],
                ["Birch", "1:00", "0:01", 0],
            ]
        )
    )
    visits = load(stops("latest", "", "9:00", ""), times=path).timetable([[0, 1]])[0]
    assert [visit.arrival for visit in visits] == [0, 10, 10.5, 70.5]


def test_a_long_service_may_be_minutes_and_seconds(load):
    with pytest.warns(UserWarning, match="'05:30' under 'service' is read as hours and minutes"):
        load(stops("service", "", "05:30", ""), speed=60)


@pytest.mark.parametrize(
    ("names", "title", "cells", "depot"),
    [
        (["Alder", "Birch", "Main depot"], "a", "xyz", "Main depot"),
        (["Alder", "Central Warehouse", "Birch"], "a", "xyz", "Central Warehouse"),
        (["Warehouse Cafe", "Depot", "Birch"], "a", "xyz", "Depot"),
        (["Alder", "Yard", "Birch"], "Stop type", ["customer", "depot", "customer"], "Yard"),
        (["Alder", "Yard", "Birch"], "Was ist es", ["Kunde", "DEPOT", "Kunde"], "Yard"),
        (["Alder", "Yard", "Birch"], "Is warehouse", ["no", "yes", "no"], "Yard"),
        (["Yard", "Home Depot", "Birch"], "boxes", [0, 3, 1], "Yard"),
    ],
)
def test_a_marked_depot_is_recognised(load, names, title, cells, depot):
    options = {"capacity": 9} if title == "boxes" else {"vehicles": 2}
    assert load(stops(title, *cells, names=names), **options).names[0] == depot


def test_a_guessed_depot_is_named_in_a_warning(load):
    for name, depot in (("Home Depot", "Yard"), ("Old Depot Road", "Yard"), ("Kiel depot", "Kiel depot")):
        with pytest.warns(UserWarning, match=f"'{depot}' is taken for the depot.*--depot"):
            load(stops("a", *"xyz", names=["Yard", name, "Birch"]), vehicles=2)
    with pytest.warns(UserWarning, match="'Yard' is taken for the depot"):
        load(stops("demand", 1, "", 2, names=["Alder", "Yard", "Birch"]), capacity=9)


CUSTOMERS = "name,lon,lat,demand,window\nAlder,18.5,-33.8,2,8:00-9:00\nBirch,18.6,-33.95,3,\n"


@pytest.mark.parametrize("depot", ["-33.9,18.4", "-33.9 18.4", (-33.9, 18.4)])
def test_a_depot_by_its_position(load, depot):
    with_a_row = load(CUSTOMERS.replace("Alder", "depot,18.4,-33.9,0,\nAlder"), capacity=5, speed=40)
    assert meaning(load(CUSTOMERS, capacity=5, speed=40, depot=depot)) == meaning(with_a_row)


def test_a_depot_without_a_row(load, tmp_path, capsys):
    with pytest.raises(LsdslError, match="add a row for the depot, or .* its position"):
        load(CUSTOMERS, capacity=5, speed=40)
    with pytest.warns(UserWarning, match="-33.9,18.4 is not: check its order"):
        load(CUSTOMERS, capacity=5, speed=4000, depot=(18.4, -33.9))
    (path := tmp_path / "stops.csv").write_text(CUSTOMERS)
    assert run(f"solve {path} --capacity 5 --speed 40 --depot -33.9,18.4 --evaluations 9".split()) == 0
    assert "the depot is 'depot'" in capsys.readouterr().out


@pytest.mark.parametrize("money", ["Amount (EUR)", "Amount ($)", "Amount", "Volume [USD]"])
@pytest.mark.parametrize("goods", ["Boxes", "Cartons ordered"])
def test_goods_come_before_money(load, money, goods, recwarn):
    problem = load(stops(f"{money},{goods}", "0,0", "79.90,2", "45.50,3"), capacity=100)
    assert problem.reading["columns"]["demand"] == goods


def test_money_alone_is_the_demand_with_a_warning(load):
    with pytest.warns(UserWarning, match="looks like money"):
        load(stops("Amount (EUR)", 0, 79.9, 45.5), capacity=100)


@pytest.mark.parametrize("options", [{}, {"vehicles": 1}])
def test_degrees_under_x_and_y(load, options):
    table = "name,XCOORD,YCOORD\nDepot,151.2093,-33.8688\nAlder,151.0011,-33.8150\nBirch,150.8931,-34.4278\n"
    with pytest.warns(UserWarning, match="look like degrees.*--metric great_circle"):
        load(table, **options)
    for metric in ("great_circle", "euclidean"):
        load(table, metric=metric, **options)
    load("x,y\n0.1234,0.9876\n0.5432,0.1111\n0.9999,0.4321\n", **options)


DIAMOND = [(0, 0), (1.05, 1.05), (2.1, 0), (1.05, -1.05)]


def vrplib(metric, scale=1):
    head = f"TYPE : CVRP\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : {metric}\nCAPACITY : 9\nNODE_COORD_SECTION\n"
    places = rows(([k, x * scale, y * scale] for k, (x, y) in enumerate(DIAMOND, 1)), " ")
    return f"{head}{places}DEMAND_SECTION\n1 0\n2 1\n3 1\n4 1\nDEPOT_SECTION\n1\n-1\nEOF\n"


def test_exact_distances_and_rounding_that_matters(load):
    exact = pytest.approx(4 * dist(*DIAMOND[:2]))
    assert load(vrplib("EXACT_2D")).evaluate([[0, 1, 2]]) == exact
    assert load(vrplib("EUC_2D"), metric="euclidean").evaluate([[0, 1, 2]]) == exact
    with pytest.warns(UserWarning, match="by 33%: for exact ones, add --metric euclidean"):
        assert load(vrplib("EUC_2D")).evaluate([[0, 1, 2]]) == 4
    load(vrplib("EUC_2D"), metric="EUC_2D")
    load(vrplib("EUC_2D", 100))


def test_a_qap_with_its_size_twice_and_a_square_job_shop(load):
    times, machines = (
        rows([[0, 5, 1], [5, 0, 3], [1, 3, 0]], " "),
        rows([[1, 2, 3], [3, 1, 2], [2, 3, 1]], " "),
    )
    assert load(f"3 3\n{times}\n{times}").kind == "qap"
    assert load(f"3 3\n{times}\n{machines}").kind == "jobshop"


@pytest.fixture
def book(tmp_path):
    """Saves sheets, by title. `merged` and `shapes` are for the first."""
    openpyxl = pytest.importorskip("openpyxl", reason="needs the xlsx extra")

    def saved(merged=(), shapes=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, lines in sheets.items():
            sheet = book.create_sheet(title)
            for line in lines:
                sheet.append(line)
        for address in merged:
            book.worksheets[0].merge_cells(address)
        for address, shape in (shapes or {}).items():
            book.worksheets[0][address].number_format = shape
        book.save(tmp_path / "plan.xlsx")
        return tmp_path / "plan.xlsx"

    return saved


def sheet(titles, *cells):
    return [["name", "x", "y", *titles], *([n, *p, *c] for n, p, c in zip(NAMES, POINTS, cells, strict=True))]


TEN, ELEVEN = datetime.time(10), datetime.time(11)


def test_merged_cells_hold_for_each_row(book):
    path = book(["D3:D4", "E3:E4"], Stops=sheet(["earliest", "latest"], [], [TEN, ELEVEN], []))
    assert windows_of(read(path, speed=60)) == [[10, 11]] * 2
    with pytest.warns(UserWarning, match="merged cells D3:D4 counts for each row"):
        read(book(["D3:D4"], Stops=sheet(["demand"], [0], [4], [])), capacity=9)
    orders = [["Week 9"], ["job", "machine", "duration"], ["door", "saw", 1], [None, "drill", 2]]
    wanted = JobShop([[0, 1]], [[1, 2]], job_names=["door"], machine_names=["saw", "drill"])
    assert meaning(read(book(["A1:C1", "A3:A4"], Orders=orders))) == meaning(wanted)


def test_a_header_of_two_rows(book):
    lines = sheet(["Window"], [], [TEN, ELEVEN], [])
    lines.insert(1, [None, None, None, "from", "to"])
    assert windows_of(read(book(["A1:A2", "B1:B2", "C1:C2", "D1:E1"], Stops=lines), speed=60))[0] == [10, 11]


@pytest.mark.parametrize("shape", ["[h]:mm", "h:mm", "hh:mm:ss", "h:mm AM/PM"])
def test_a_time_past_midnight_keeps_its_day(book, shape):
    lines = sheet(["earliest", "latest"], [], [24.5 / 24, 49 / 24], [22 / 24, 1.0])
    path = book(shapes=dict.fromkeys(("D3", "E3", "D4", "E4"), shape), Stops=lines)
    assert windows_of(read(path, speed=60)) == [[24.5, 49], [22, 24]]


def test_a_cell_counts_as_it_is_shown(book):
    lines = sheet(
        ["latest", "service (mm:ss)"], [], [830, datetime.time(5, 30)], [None, datetime.time(0, 5, 30)]
    )
    problem = read(book(shapes={"D3": '00":"00', "E3": "h:mm", "E4": "mm:ss"}, Stops=lines), speed=60)
    assert windows_of(problem)[0] == [0, 8.5] and services_of(problem) == [5.5, 5.5]


def with_saved_values(path, value):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>%b</v>" % value, content))
    return path


def test_a_formula_without_a_saved_value(book):
    def stops_with(title):
        return book(Stops=sheet([title], [], [700], ["=D3+60"]))

    for saved in (lambda path: path, lambda path: with_saved_values(path, b"0")):
        with pytest.raises(LsdslError, match="line 4: .* formula in D4 has no saved value: open"):
            read(saved(stops_with("latest")), speed=60)
    assert read(with_saved_values(stops_with("latest (min)"), b"760"), speed=60).data.stops[2, 1] == 760
    with pytest.warns(UserWarning, match="'other' is ignored, though it holds formulas"):
        read(stops_with("other"))
    assert (
        read(book(Stops=[*sheet(["boxes"], [0], [1], [2]), [None] * 3 + ["=SUM(D2:D4)"]]), capacity=5).size
        == 2
    )
    for lines in (
        [["job", "machine", "duration"], ["=B1", "saw", 1]],
        [["job", "machine", "duration"], ["door", "saw", "=1+1"]],
        [[None, "a", "b"], ["a", 0, 1], ["b", "=C2+1", 0]],
    ):
        with pytest.raises(LsdslError, match="has no saved value"):
            read(book(Sheet=lines))


def test_a_matrix_on_another_sheet(book):
    matrix = [[None, *NAMES], ["Depot", 0, 7, 15], ["Alder", 7, 0, 9], ["Birch", 15, 9, 0]]
    path = book(Stops=sheet([], [], [], []), Distances=matrix)
    wanted = VRP.from_matrix([row[1:] for row in matrix[1:]]).evaluate([[0, 1]])
    for instance, given in [(None, "Distances"), (None, f"{path}:Distances"), ("Stops", path)]:
        assert read(path, instance=instance, matrix=given).evaluate([[0, 1]]) == wanted == 31
    with pytest.warns(UserWarning, match="the sheet 'Distances' is not read"):
        read(f"{path}:Stops", vehicles=1)
    with pytest.raises(LsdslError, match="did you mean 'Distances'"):
        read(f"{path}:Stops", matrix="Distance")
