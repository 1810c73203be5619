"""Readers give the clean file's result however it was saved, or an error with the file and the line."""

import csv
import gzip
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems.samples import EVEN, NAMES, POINTS, ROADS, SAMPLES, meaning, named, rows
from support import DATA, compiles, needs_data

from lsdsl import LsdslError, Random
from lsdsl.base.spreadsheet import as_text, from_text
from lsdsl.problems import TSP, JobShop, read
from lsdsl.problems.files import limits


def parted_by(text, separator):
    return text.replace("," if "," in text.splitlines()[-1] else " ", separator)


SAVED_AS = {
    "clean": lambda text: text,
    "marked": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "unmarked utf-16": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: parted_by(text, "\t"),
    "commas": lambda text: parted_by(text, ","),
    "semicolons": lambda text: parted_by(text, ";").replace(".", ","),
    "tabs, decimal commas": lambda text: parted_by(text, "\t").replace(".", ","),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n  \n"),
    "empty cells": lambda text: parted_by(text, ",").replace("\n", ",,\n") + ",,,\n",
    "title": lambda text: "Our data for week 7\n\n" + text,
    "no final newline": lambda text: text.rstrip(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_file_is_read_however_it_was_saved(load, sample):
    text, expected = SAMPLES[sample]
    for name, save in SAVED_AS.items():
        assert meaning(load(save(text))) == meaning(expected()), name


@pytest.mark.parametrize(
    ("sample", "text"),
    [
        ("tsplib", SAMPLES["tsplib"][0].lower()),
        ("taillard", SAMPLES["taillard"][0].upper()),
        (
            "places",
            "Y (km),Note,NAME,X (km)\n" + rows([y, '"a, b"', name, x] for name, x, y in named(POINTS)),
        ),
        (
            "operations",
            "Duration;Step;Machine;JOB\n3,5;1;saw;Tür\n2;2;drill;Tür\n"
            + "1,25;20;saw;shelf\n5;10;drill;shelf\n",
        ),
        (
            "matrix",
            rows([["from", *NAMES[::-1], "note"], *([row[0], *row[:0:-1], "ok"] for row in named(ROADS))]),
        ),
        ("matrix", rows([NAMES, *ROADS])),
        ("matrix", rows(row[::-1] for row in [["", *NAMES], *named(ROADS)])),
        ("matrix", "Road distances, in km\n" + SAMPLES["matrix"][0]),
        ("operations", SAMPLES["operations"][0].replace("ü", "u\u0308", 1)),
        ("matrix", rows([NAMES, *named(ROADS)])),
        ("matrix", rows(named(ROADS))),
        ("explicit", "0,5,7\n,0,11\n,,0\n"),
        ("jobshop", " instance a\n +++\n a 2x3 shop\n 2 3\n 0 3 1 2 2 4\n 1 5 0 1 2 6\n +++ EOF +++\n"),
    ],
)
def test_other_case_order_and_columns(load, sample, text):
    assert meaning(load(text)) == meaning(SAMPLES[sample][1]())


@pytest.mark.parametrize(
    "layout",
    [
        "FULL_MATRIX",
        *(
            f"{half}{diag}_{by}"
            for half in ("UPPER", "LOWER")
            for diag in ("", "_DIAG")
            for by in ("ROW", "COL")
        ),
    ],
)
def test_every_explicit_layout(load, layout):
    matrix = np.random.default_rng(0).integers(1, 99, (5, 5))
    matrix = (matrix + matrix.T) * (1 - np.eye(5, dtype=int))
    cells = [(b, a) if "COL" in layout else (a, b) for a in range(5) for b in range(5)]
    kept = [
        matrix[i, j]
        for i, j in cells
        if "FULL" in layout or (i == j and "DIAG" in layout) or (i != j and (i < j) == ("UPPER" in layout))
    ]
    text = f"DIMENSION: 5\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    text += f"EDGE_WEIGHT_SECTION\n{rows([kept], ' ')}"
    assert (load(text).data.matrix == matrix).all()


@pytest.mark.parametrize(
    ("sample", "old", "new", "words"),
    [
        ("tsplib", ": 4", ": 5", "line 9: there are only 4 nodes"),
        ("tsplib", ": 4", ": 3", "line 9: there are 4 nodes"),
        ("tsplib", ": 4", ": 1000000000", "line 3: 1,000,000,000 cities are beyond the limit"),
        ("tsplib", "3 28", "2 28", "line 8: this node is listed twice"),
        ("tsplib", "30.5", "nan", "line 7: 'nan' is not a number"),
        ("tsplib", "EUC_2D", "XRAY1", "line 4: EDGE_WEIGHT_TYPE 'XRAY1' is not supported"),
        ("tsplib", ": TSP", ": CVRP", "line 2: TYPE is 'CVRP'"),
        ("explicit", "11\n", "", "line 6: only 2 of the 3 numbers"),
        ("places", "30.5", "30,5", "line 3: there are 4 cells"),
        ("places", ",41.25", "", "line 4: a number is missing"),
        ("places", "Oslo", '"Oslo', "line 4: a quotation mark is never closed"),
        ("places", "x,y", "x,y,x", "line 1: two columns are named 'x'"),
        ("places", "2,37\n", "2,37\nTotal,60.5,82.25\n", "line 6: this looks like a row of totals"),
        ("bare named places", "0,0", "n/a,0", "line"),
        ("operations", "shelf,saw", "shelf,Saw", "line 5: is the machine 'Saw' the same as 'saw'"),
        ("globe", "28", "128", "line 4: 128.0 is no latitude"),
        ("matrix", "Köln,9,8,5,0\n", "", "line 4: the column 'Köln' has no row"),
        ("matrix", "Oslo,7", "Olso,7", "line 4: the row 'Olso' has no column"),
        ("bare matrix", "9,8,5,0\n", "", "line 3: a matrix with 4 columns has only 3 rows"),
        ("operations", "3.5", "-3.5", "line 2: a duration cannot be negative"),
        (
            "operations",
            "5\nshelf,saw,1.25",
            '"2,5"',
            "line 2: '3.5' is not a number with the decimal mark",
        ),
        ("jobshop", " 2 6\n", "", "line 3: the last job alone has only 2 operations"),
        ("jobshop", "2 6", "7 6", "line 3: a machine must be a whole number from 0 to 2"),
        ("qap", "7 8 9\n", "7 8 9 1\n", "line 9: there are more than the 19 numbers"),
        ("qap", "3\n\n", "900000\n", "line 1: 900,000 facilities are beyond"),
        ("gset", "1 4", "1 6", "line 4: a vertex must be a whole number from 1 to 5"),
        ("gset", "1 4", "2 1", "line 4: this edge is listed twice"),
        ("gset", "5 3", "5 4", "line 4: there are only 3 edges"),
    ],
)
def test_a_faulty_file_is_named_with_its_line_and_cause(load, sample, old, new, words):
    with pytest.raises(LsdslError, match="sample, " + re.escape(words)):
        load(SAMPLES[sample][0].replace(old, new, 1))


def test_thousands_or_a_fraction_is_not_guessed(load):
    with pytest.raises(LsdslError, match="line 2: '1,250' may be a fraction or thousands"):
        load('x,y\n"1,250",3\n4,5\n')
    assert load('x,y\n"1,250.5",3\n"2,000",5\n').coordinates.tolist() == [[1250.5, 3], [2000, 5]]


def test_limits_hold_after_decompression(load, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    with pytest.raises(LsdslError, match="beyond the limit"):
        load(gzip.compress(b"1 " * 10**6))
    with pytest.raises(LsdslError, match="damaged or cut short"):
        load(gzip.compress(SAMPLES["qap"][0].encode())[:-9])
    with pytest.raises(LsdslError, match="beyond the limit"):
        read("tsp:1000000000")


def test_another_code_page_and_a_named_instance(load):
    assert load("name,x,y\nŁódź,1,2\n".encode("cp1250"), encoding="cp1250").names == ("Łódź",)
    for content in ("name,x,y\nМосква,1,2\n".encode("cp1251"), "name,x,y\nKöln".encode() + b"\xe9,1,2\n"):
        with pytest.raises(LsdslError, match="line 2: .* name the code page"):
            load(content)
    several = "".join(f"instance {name}\n+++\nshop 1\n1 1\n0 {time}\n" for name, time in (("a", 4), ("b", 5)))
    assert load(several, instance="B").durations == [[5]]
    with pytest.raises(LsdslError, match="choose with --instance from a, b"):
        load(several)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=600)
@given(
    st.sampled_from(list(SAMPLES)),
    st.lists(
        st.tuples(
            st.integers(0, 200),
            st.integers(0, 9),
            st.sampled_from(
                [
                    b"",
                    b"\n",
                    b" ",
                    b",",
                    b";",
                    b'"',
                    b"-",
                    b".",
                    b"0",
                    b"9e999",
                    b"x",
                    b"\xff",
                    b"\0",
                    b"#",
                    b"9" * 25,
                ]
            ),
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_any_damage_gives_a_problem_or_our_own_error(load, sample, damages):
    content = SAMPLES[sample][0].encode()
    for place, length, insertion in damages:
        place %= len(content) + 1
        content = content[:place] + insertion + content[place + length :]
    try:
        assert load(content).space.size >= 1
    except LsdslError as error:
        assert "sample" in str(error)


@pytest.mark.parametrize(
    "sample", ["tsplib", "explicit", "matrix", "bare matrix", "jobshop", "taillard", "qap", "gset"]
)
def test_a_file_that_states_its_size_is_never_misread_when_a_line_is_lost_or_doubled(load, sample):
    text, expected = SAMPLES[sample]
    lines = text.splitlines(keepends=True)
    for place in range(1, len(lines)):
        for damaged in (
            lines[:place],
            lines[:place] + lines[place + 1 :],
            lines[: place + 1] + lines[place:],
        ):
            try:
                assert meaning(load("".join(damaged))) == meaning(expected())
            except LsdslError as error:
                assert "line" in str(error)


@compiles("jobshop")
@pytest.mark.parametrize("suffix", [".txt", ".csv"])
@pytest.mark.parametrize("sample", ["explicit", "matrix", "operations", "jobshop", "qap", "gset"])
def test_a_written_solution_is_read_back(tmp_path, sample, suffix):
    problem, path = SAMPLES[sample][1](), tmp_path / f"solution{suffix}"
    solution = (
        Random(1).permutation(problem.size) if isinstance(problem, TSP) else problem.space.start(Random(1))
    )
    problem.write_solution(solution, path)
    assert problem.export(problem.read_solution(path)) == problem.export(solution)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-3]))
    with pytest.raises(LsdslError):
        problem.read_solution(path)


def test_dates_times_and_money_stay_text_in_a_spreadsheet():
    taken = "1-Jan|Mar 5|5 March 2024|SEPT2|1. Mär|3 pm|10:30 AM|2024-01-05T10:00|$5|(5)|#N/A".split("|")
    plain = "May|Mayfair 5|12 High St|5a|M1|Genova 2".split("|")
    assert [as_text(name) for name in taken + plain] == [f"'{name}" for name in taken] + plain
    assert [from_text(as_text(name)) for name in taken] == taken


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    problem, path = TSP.from_matrix(EVEN, names=["=1+1", "007", "a, b"]), tmp_path / "tour.csv"
    problem.write_solution([2, 0, 1], path)
    assert [row[0] for row in csv.reader(path.read_text().splitlines())] == ["name", "a, b", "'=1+1", "'007"]
    assert problem.read_solution(path).tolist() == [2, 0, 1]


@compiles("tsp")
def test_fractions_are_kept_and_the_globe_is_round(load):
    assert load("x,y\n0,0\n0.3,0.4\n").evaluate([0, 1]) == pytest.approx(1.0)
    assert load("lat,lon\n0,179\n0,-179\n90,0\n").evaluate([0, 1, 2]) == pytest.approx(
        6371.0088 * np.radians(182)
    )


@needs_data
@compiles("tsp")
def test_every_public_instance_is_recognised_and_published_solutions_cost_their_value():
    checked = 0
    for row in csv.DictReader((DATA / "best_known.csv").read_text().splitlines()):
        if row["problem"] not in ("tsp", "atsp", "jobshop", "qap", "maxcut"):
            continue
        path = DATA / row["file"]
        problem = read(path)
        assert problem.kind == row["problem"].replace("atsp", "tsp")
        for solution in (path.with_suffix(".opt.tour"), path.with_suffix(".sln")):
            if solution.exists():
                published = 21052466 if row["instance"] == "tai100a" else int(row["best_known"])
                assert problem.evaluate(problem.read_solution(solution)) == published, row["instance"]
                checked += 1
    assert checked == 24


@needs_data
def test_public_job_shop_layouts_agree():
    def same(one, other):
        return isinstance(one, JobShop) and meaning(one) == meaning(other)

    assert same(read(DATA / "jobshop/ta01_taillard.txt"), read(DATA / "jobshop/ta01"))
    assert same(read(f"{DATA}/jobshop/jobshop1_excerpt.txt:abz7"), read(DATA / "jobshop/abz7"))
