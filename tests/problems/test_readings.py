"""A read says how it understood its file, refuses what it cannot settle, and follows the options."""

import io
import json
import re
import sys
import tracemalloc
import zipfile
from itertools import product

import numpy as np
import pytest
from problems.samples import DURATIONS, MACHINES, NAMES, POINTS, ROADS, SAMPLES, meaning, named, rows
from support import compiles

from lsdsl import LsdslError
from lsdsl.cli.main import run
from lsdsl.problems import QAP, QUBO, TSP, JobShop, MaxCut
from lsdsl.problems.files import limits, numerals

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
EVEN = [[0, 15, 26, 37], [15, 0, 8, 19], [26, 8, 0, 14], [37, 19, 14, 0]]
FOUR, LETTERS = ["1", "2", "3", "4"], list("PQRS")
FLOWS = rows(EVEN, " ") + "\n" + rows(ROADS, " ")


def labelled(above, left, table=EVEN, corner=""):
    body = [[label, *row] for label, row in zip(left, table, strict=True)] if left else table
    return rows([[*[corner][: bool(left)], *above], *body] if above else body)


def with_diagonal(mark, table=EVEN):
    return [[mark if i == j else cell for j, cell in enumerate(row)] for i, row in enumerate(table)]


def matrix(names=None, table=EVEN):
    return TSP.from_matrix(table, names=names)


def places(names=None, **options):
    return TSP.from_coordinates(POINTS, names=names, **options)


def shop(machines, durations):
    return JobShop(machines, durations, job_names=["lid", "box"], machine_names=["mill", "saw"])


def operations(header, *cells):
    tasks = ("lid,mill,4", "lid,saw,2", "box,saw,1", "box,mill,7")
    return f"job,machine,duration,{header}\n" + rows(zip(tasks, cells, strict=True))


AS_THE_ROWS, LID_REVERSED = shop([[0, 1], [1, 0]], [[4, 2], [1, 7]]), shop([[1, 0], [1, 0]], [[2, 4], [1, 7]])
ROAD_LIST = [(LETTERS[a], LETTERS[b], EVEN[a][b]) for a in range(4) for b in range(a + 1, 4)]
GRAPH_WITH_A_LOOP = "4 3\n1 2 5\n2 2 -3\n3 4 1\n"

READ = [
    *((rows(with_diagonal(mark)), {}, matrix()) for mark in ("inf", "-", "NA", "∞", 9999)),
    (labelled(FOUR, None), {}, matrix(FOUR)),
    (labelled(None, FOUR), {}, matrix(FOUR)),
    (labelled(FOUR, FOUR, with_diagonal("")), {}, matrix(FOUR)),
    (labelled(LETTERS, FOUR), {}, matrix(LETTERS)),
    (labelled(FOUR, LETTERS), {}, matrix(LETTERS)),
    (labelled(FOUR, FOUR, corner=0), {"layout": "labelled_matrix"}, matrix(FOUR)),
    (rows(with_diagonal("")), {"layout": "matrix"}, matrix()),
    (rows(row[: i + 1] for i, row in enumerate(EVEN)), {}, matrix()),
    ("4\n" + rows(EVEN, " "), {"layout": "matrix"}, matrix()),
    (rows(np.tril(EVEN)), {"metric": "symmetric"}, matrix()),
    (rows(np.triu(EVEN)), {"metric": "asymmetric"}, matrix(table=np.triu(EVEN))),
    (rows(EVEN).replace("37", "inf"), {}, matrix(table=np.where(np.equal(EVEN, 37), np.inf, EVEN))),
    ("From,To,km\n" + rows(ROAD_LIST), {}, matrix(LETTERS)),
    (rows(ROAD_LIST), {"layout": "roads"}, matrix(LETTERS)),
    (rows(ROAD_LIST), {"problem": "tsp"}, matrix(LETTERS)),
    (
        "origin,destination,distance\nP,Q,1\nQ,P,2\nQ,R,3\n",
        {},
        matrix("PQR", [[0, 1, np.inf], [2, 0, 3], [np.inf, np.inf, 0]]),
    ),
    (rows(([n, *p] for n, p in zip(FOUR, POINTS, strict=True)), " "), {}, places(FOUR)),
    ("4\n" + rows(([n, *p] for n, p in zip(FOUR, POINTS, strict=True)), " "), {}, places(FOUR)),
    ("4\n" + rows(POINTS, " "), {}, places()),
    (rows([f"{n}.0", *p] for n, p in zip(FOUR, POINTS, strict=True)), {}, places([f"{n}.0" for n in FOUR])),
    (rows(named(POINTS), " "), {}, places(NAMES)),
    (rows((["north", *row] for row in named(POINTS)), "\t"), {}, places(NAMES)),
    (rows(named(POINTS), "\t"), {"metric": "great_circle"}, places(NAMES, metric="great_circle")),
    ("name,y,x\n" + rows(named(POINTS)), {"metric": "great_circle"}, places(NAMES, metric="great_circle")),
    (
        "siteId,siteName,siteLat,siteLng\n" + rows([7, *r] for r in named(POINTS)),
        {},
        places(NAMES, metric="great_circle"),
    ),
    ("City,Depot,pos_x,pos_y\n" + rows(["Ulm", *row] for row in named(POINTS)), {}, places(NAMES)),
    *(
        ("Ort,Ost,Nord\n" + rows(named(POINTS)), {"columns": columns}, places(NAMES))
        for columns in (
            {"Ort": "name", "Ost": "x", "Nord": "y"},
            {"x": "ost", "y": "nord"},
            ["name", "x", "y"],
            "2=x,Nord=y",
        )
    ),
    (rows([y, 5, x] for x, y in POINTS), {"columns": "y,ignore,x"}, places()),
    (operations("operation,seq", "c,2", "d,1", "c,1", "d,2"), {}, LID_REVERSED),
    (operations("Step No.", 20, 10, 10, 20), {}, LID_REVERSED),
    (operations("Folge", 2, 1, 1, 2), {"columns": {"Folge": "operation"}}, LID_REVERSED),
    (operations("setup", 2, 1, 1, 2), {"columns": {"setup": "ignore"}}, AS_THE_ROWS),
    ("job,machine,minutes,seconds\nlid,mill,1,5\nbox,saw,0,59\n", {}, shop([[0], [1]], [[65], [59]])),
    ("2 3\n" + rows(DURATIONS, " ") + rows(np.add(MACHINES, 1), " "), {}, JobShop(MACHINES, DURATIONS)),
    ("2 3\n" + rows(MACHINES, " ") + rows(DURATIONS, " "), {}, JobShop(MACHINES, DURATIONS)),
    *((text, {}, QAP(EVEN, ROADS)) for text in ("4 77\n" + FLOWS, "4 -70 77\n" + FLOWS, f"4\n{FLOWS}\n77\n")),
    (GRAPH_WITH_A_LOOP, {"problem": "maxcut"}, MaxCut(4, [(0, 1), (2, 3)], [5, 1])),
    (GRAPH_WITH_A_LOOP, {"problem": "qubo"}, QUBO({(0, 1): 10, (1, 1): -3, (2, 3): 2})),
    ("2 3\n1 1 -1\n1 2 4\n2 2 -3\n", {}, QUBO([[-1, 4], [4, -3]])),
    ("({(0, 0): np.float64(-1.0),\n (1, 0): 8, (1, 1): -3}, 0.0)", {}, QUBO([[-1, 4], [4, -3]])),
]


@pytest.mark.parametrize(("text", "options", "expected"), READ, ids=range(len(READ)))
def test_a_form_is_read(load, text, options, expected):
    assert meaning(load(text, **options)) == meaning(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (labelled(FOUR, FOUR, corner=0), "5 cities (--layout matrix) or those of 4"),
        (labelled(*[np.arange(1.0, 5).tolist()] * 2, corner=0.0), "5 cities (--layout matrix) or those of 4"),
        (
            rows(["north", *row] for row in named(POINTS)) + "Total,,60,80\n",
            "line 5: this looks like a row of",
        ),
        (rows(with_diagonal("")), "4 cities (--layout matrix) or those of 3"),
        (rows(ROAD_LIST), "operations (--layout operations) or a table of roads (--layout roads)"),
        ("1 5 9\n2 6 3\n3 8 4\n", "places (--layout places) or a matrix of distances (--layout matrix)"),
        ("7 5 9\n2 6 3\n3 8 4\n5 5 5\n9 1 1\n", "places (--layout places) or another table (--columns"),
        ("4\n" + rows(EVEN, " "), "(--layout matrix) or a QAP that is cut short"),
        ("5\n" + rows(POINTS, " "), "5 places are announced, but there are 4"),
        (GRAPH_WITH_A_LOOP, "line 3: this may be a QUBO (--problem qubo) or a graph with loops"),
        ("x,y,lat,lon\n1,2,3,4\n", "(--columns lat=latitude,lon=longitude) or places in a plane"),
        ("from_lat,from_lon,to_lat,to_lon\n1,2,3,4\n", "both 'from_lat' and 'to_lat' may be the latitude"),
        (operations("step", 2, 1, 1, ""), "line 5: a number is missing"),
        (
            operations("step,seq", "2,1", "1,2", "1,1", "2,2"),
            "(--columns step=operation) or in the order of seq",
        ),
        ("job,machine,hours,minutes\nlid,saw,1.5,90\n", "(--columns hours=duration) or durations in minutes"),
        *(
            (f"job,machine,time\nlid,big saw,1\nbox,{twin},2\n", "the same as 'big saw'")
            for twin in ("big   saw", "big_saw", "big\u200b saw")
        ),
        ("Ort,Ost,Nord\n" + rows(named(POINTS)), "the columns are 'Ort', 'Ost', 'Nord'; needed are"),
        ("2 3\n" + rows(DURATIONS * 2, " "), "Taillard's layout"),
        (
            labelled(LETTERS, LETTERS).replace("37\n", "-\n"),
            "line 2: a number is missing; where there is no road",
        ),
        ("{(0, 1): __import__('os')}", "line 1: this is no dict of pairs"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_settled_is_refused_with_the_way_to_settle_it(load, text, words):
    with pytest.raises(LsdslError, match=re.escape(words)):
        load(text)


@pytest.mark.parametrize(
    ("sample", "options", "words"),
    [
        (
            "places",
            {"columns": {"Ort": "name"}},
            "--columns names 'Ort', but the columns are 'name', 'x', 'y'",
        ),
        ("places", {"columns": {"name": "lable"}}, "--columns names 'lable'"),
        ("places", {"columns": {"a": "lable"}}, "unknown meaning of a column 'lable'"),
        ("tsplib", {"columns": ["x", "y"]}, "columns are mapped in a table"),
        ("matrix", {"metric": "great_circle"}, "does not apply to given distances"),
        ("matrix", {"metric": "symmetric"}, "differ from the way back"),
        ("qap", {"open_path": True}, "belong to a tsp"),
        ("qap", {"layout": "places", "problem": "qap"}, "is not one of a qap file"),
        ("places", {"first": "Olso"}, "did you mean 'Oslo'"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(load, sample, options, words):
    with pytest.raises(LsdslError, match=re.escape(words)):
        load(SAMPLES[sample][0], **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (operations("setup time", 1, 2, 3, 4), "'setup time' is ignored"),
        (operations("Folge", 2, 1, 1, 2), "'Folge' is ignored"),
        (operations("operation", "Op20", "Op10", "Op10", "Op20"), "'operation' is ignored"),
        ("x,y,z\n1,2,3\n4,5,6\n", "'z' is ignored"),
        (rows(np.tril(EVEN)), "one half of the matrix is all zeros"),
        ("a,b,c\n4,2,3\n1,5,6\n9,8,7\n", "its diagonal is not constant"),
    ],
)
def test_what_looks_as_if_it_mattered_is_not_passed_over_in_silence(load, text, words):
    with pytest.warns(UserWarning, match=words):
        assert words in load(text).reading["doubts"][0]


def test_every_read_gives_an_account(load):
    for text, expected in SAMPLES.values():
        reading = json.loads(json.dumps(load(text).reading))
        assert reading["kind"] == expected().kind and reading["format"] and reading["size"]
    reading = load("Note,Stop Name,lat,lon\nx,P,1,2\ny,Q,3,4\n").reading
    assert reading["columns"] == {"name": "Stop Name", "latitude": "lat", "longitude": "lon"}
    assert (reading["ignored"], reading["metric"], reading["symmetric"]) == (["Note"], "great_circle", True)
    assert load(SAMPLES["matrix"][0]).reading["symmetric"] is False


@compiles("tsp")
def test_the_command_prints_the_account_and_takes_the_options(tmp_path, capsys):
    (path := tmp_path / "stops.csv").write_text("Ort,B,L,Farbe\n" + rows([*r, "red"] for r in named(POINTS)))
    options = ["--columns", "B=x,L=y", "--metric", "EUC_2D", "--first", "Oslo", "--evaluations", "500"]
    assert run(["solve", str(path), *options]) == 0
    printed = capsys.readouterr().out
    for words in ("4 cities", "name = Ort, x = B, y = L", "ignored: Farbe", "EUC_2D, symmetric", "['Oslo', "):
        assert words in printed
    assert run(["solve", str(path), *options, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["reading"]["ignored"] == ["Farbe"]


def test_a_dict_is_a_qubo_as_in_dimod():
    terms = {("b", "b"): -1, ("b", "a"): 2.5, ("a", "b"): 1, ("c", "a"): -4}
    problem = QUBO(terms)
    for bits in product((0, 1), repeat=3):
        x = dict(zip(problem.variables, bits, strict=True))
        assert problem.evaluate(bits) == sum(bias * x[u] * x[v] for (u, v), bias in terms.items())
    assert QUBO({(2, 0): 1}).size == 3 and QUBO({(2, 0): 1}).variables is None


def workbook(**sheets):
    book = pytest.importorskip("openpyxl", reason="needs the xlsx extra").Workbook()
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in table:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_workbooks(load, monkeypatch):
    stops, roads = [["Week 7"], [], ["name", "x", "y"], *named(POINTS)], [[None, *NAMES], *named(ROADS)]
    assert meaning(load(workbook(stops=stops))) == meaning(places(NAMES))
    both = workbook(stops=stops, roads=roads)
    assert meaning(load(both, instance="roads")) == meaning(matrix(NAMES, ROADS))
    assert load(both, instance="roads").reading["sheet"] == "roads"
    for content, words in (
        (both, "choose with --instance from stops, roads"),
        (workbook(stops=[*stops, ["Ulm", "far", 1]]), "line 8: 'far' is not a number"),
        (both[:-300], "the workbook is damaged"),
    ):
        with pytest.raises(LsdslError, match=words):
            load(content)
    with zipfile.ZipFile(bomb := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 10**6)
    monkeypatch.setattr(limits, "FILE_BYTES", 10**5)
    with pytest.raises(LsdslError, match="beyond the limit"):
        load(bomb.getvalue())
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(LsdslError, match=r"the extra \[xlsx\]"):
        load(both)


@pytest.mark.parametrize("separator", [",", ";"])
def test_a_matrix_of_long_rows_is_read_in_a_small_multiple_of_its_size(load, separator, monkeypatch):
    monkeypatch.setattr(numerals, "CELLS_IN_A_BLOCK", 5000)
    table = np.random.default_rng(0).random((290, 290)) * (1 - np.eye(290))
    text = rows(table.tolist(), separator).replace(".", "," if separator == ";" else ".").encode()
    tracemalloc.start()
    problem = load(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (problem.data.matrix == table).all() and peak < 6 * len(text)


@pytest.mark.parametrize(
    ("limit", "text"),
    [
        ("MATRIX_ROWS", rows(1 - np.eye(301, dtype=int))),
        ("CITIES", "x,y\n" + "1,2\n" * 400),
        ("OPERATIONS", "job,machine,duration\n" + "a,b,1\n" * 400),
        ("CELLS", "x,y" + ",note" * 20 + "\n" + ("1,2" + ",a" * 20 + "\n") * 20),
    ],
    ids=lambda value: value[:12],
)
def test_limits_apply_before_parsing(load, monkeypatch, limit, text):
    monkeypatch.setattr(limits, limit, 300)
    monkeypatch.delattr(numerals, "parse")
    with pytest.raises(LsdslError, match="beyond the limit of 300"):
        load(text)
