"""The commands, as a user meets them."""

import json
import os
import pty
import signal
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, RECIPES, compiles, needs_data

import recipes
from lsdsl import Algorithm, LsdslError
from lsdsl.cli.main import run
from lsdsl.parsing import parse_algorithm
from lsdsl.problems import read


@pytest.fixture
def lsdsl(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        assert run(list(map(str, arguments))) == 0
        output, errors = capsys.readouterr()
        assert not errors and "\x1b" not in output
        return json.loads(output) if "--json" in arguments else output

    return call


@pytest.mark.parametrize(
    "source",
    [
        pytest.param(s, marks=compiles(s.split(":")[0]))
        for s in ("tsp:60", "jobshop:5x4", "qap:9", "maxcut:30")
    ],
)
def test_solve_writes_a_solution_that_it_reads_back(lsdsl, source):
    found, problem = (
        lsdsl("solve", source, "--evaluations", "2e3", "--json", "--output", "best"),
        read(source),
    )
    solution = problem.from_start_times(found["solution"]) if problem.kind == "jobshop" else found["solution"]
    assert (found["cost"], found["native"], found["evaluations"]) == (problem.evaluate(solution), True, 2000)
    assert parse_algorithm(found["algorithm"]) == recipes.default_algorithm(problem)
    assert lsdsl("solve", source, "--evaluations", 1, "--start", "best", "--json")["cost"] == found["cost"]
    assert f"cost         {found['cost']}\n" in lsdsl(
        "solve", source, "--evaluations", 2000, "--seed", found["seed"]
    )


@needs_data
@compiles("tsp")
@pytest.mark.parametrize(
    ("file", "optimum"),
    [("br17.atsp", 39), ("linhp318.tsp", 45214), ("si175.tsp", 21407), ("ulysses22.tsp", 7013)],
)
def test_published_optima_are_reached(lsdsl, file, optimum):
    assert (
        lsdsl(
            "solve", DATA / "tsp" / file, "--evaluations", "1e7", "--target", optimum, "--seed", 1, "--json"
        )["cost"]
        == optimum
    )


@compiles("maxcut")
def test_compare(lsdsl, tmp_path):
    (tmp_path / "known.csv").write_text("instance,best_known\nmaxcut:30,200\nother,5\n")
    arguments = [
        "compare",
        "maxcut:30",
        "--algorithm",
        "default",
        "--algorithm",
        "hot=iterate_until(forever(), scan(), accept_threshold(boltzmann(linear(99, 99))))",
    ]
    arguments += ["--seeds", 7, "--evaluations", 900, "--results", "runs", "--best-known", "known.csv"]
    assert "default is significantly better" in lsdsl(*arguments, "--csv", "runs.csv")
    row = lsdsl(*arguments, "--json")["table"][0]
    assert row["gap"] == pytest.approx((200 - row["mean"]) / 2)
    assert len((tmp_path / "runs").read_text().splitlines()) == 14
    pytest.importorskip("matplotlib", reason="needs the plot extra")
    lsdsl(*arguments, "--plot", "all.svg")
    lsdsl("solve", "maxcut:30", "--evaluations", 99, "--plot", "one.png")
    assert (tmp_path / "all.svg").stat().st_size > 5000 < (tmp_path / "one.png").stat().st_size


def test_recipes_lists_each_with_its_class(lsdsl):
    assert list(lsdsl("recipes", "--json")) == RECIPES
    assert "genetic_local_search  [population-based, 2 levels" in lsdsl("recipes")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve missing.tsp", "missing.tsp: cannot read the file"),
        ("solve .", "cannot read the file"),
        ("solve tps:10", "did you mean 'tsp'"),
        ("solve jobshop:15", "like jobshop:15x15"),
        ("solve qap:5 --algorithm tabu_serch", "did you mean 'tabu_search'"),
        ("solve qap:5 --algorithm tabu_search(tenor=3)", "unexpected keyword argument 'tenor'"),
        ("solve qap:5 --algorithm tabu_search(neighborhood='x')", "unknown neighborhood"),
        ("solve qap:5 --seconds soon", "--seconds"),
        ("solve qap:5 --seconds -1", "seconds must be"),
        ("solve qap:5 --fast", "unrecognized arguments"),
        ("solve qap:5 --output no/such/file", "folder that exists"),
        ("solve data --output data", "would overwrite the instance"),
        ("compare qap:5", "--algorithm"),
        ("", "required"),
    ],
)
def test_a_mistake_gets_one_line(capsys, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert run(arguments.split()) == 2
    output, errors = capsys.readouterr()
    assert not output and words in errors and errors.count("\n") == 1


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "open('f', 'w')",
        "steps(1).__class__",
        "solve(1, 2)",
        "bits(3)",
        "[x for x in ()]",
        "steps(9**9**9)",
        "steps(1/0)",
        "levels(*[1])",
        "'a' * 10**9",
        "levels(" * 150 + ")" * 150,
        "-" * 9999 + "1",
        "iterated_local_search(local_search=" * 40 + "steepest_descent()" + ")" * 40,
        "steps(5)",
        "",
    ],
    ids=lambda text: text[:20],
)
def test_only_calls_of_public_names_on_literals_are_parsed(text):
    with pytest.raises(LsdslError):
        parse_algorithm(text)


@settings(max_examples=500)
@given(
    st.sampled_from(RECIPES),
    st.integers(0, 400),
    st.integers(0, 12),
    st.sampled_from(
        ["", "(", ")", ",", "-1", "None", "1e999", "'x'", "[]", "|", "=", "\0", "steps(2)", "0.5"]
    ),
)
def test_a_damaged_expression_is_an_algorithm_or_our_own_error(name, place, length, insertion):
    text = repr(getattr(recipes, name)())
    place %= len(text)
    try:
        algorithm = parse_algorithm(text[:place] + insertion + text[place + length :])
    except LsdslError as error:
        assert "\n" not in str(error)
    else:
        assert isinstance(algorithm, Algorithm) and parse_algorithm(repr(algorithm)) == algorithm


@compiles("maxcut")
def test_a_terminal_shows_progress_and_ctrl_c_gives_the_best_so_far():
    terminal, device = pty.openpty()
    command = [sys.executable, "-m", "lsdsl", "solve", "maxcut:300", "--seconds", "100", "--json"]
    options = {
        "stdout": subprocess.PIPE,
        "stderr": device,
        "env": os.environ | {"TERM": "xterm", "COLUMNS": "100"},
    }
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **options
    ) as child:
        os.close(device)
        shown = b""
        while b"s left" not in shown:
            shown += os.read(terminal, 1000)
        child.send_signal(signal.SIGINT)
        found = json.loads(child.stdout.read())
    os.close(terminal)
    assert b"best " in shown and b"evaluations/s" in shown and child.returncode == 130
    assert found["stopped_by"] == "interrupt" and found["cost"] == read("maxcut:300").evaluate(
        found["solution"]
    )
