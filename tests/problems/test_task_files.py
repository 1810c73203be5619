"""Files that hold tasks: flexible job shops, projects, and planners' tables."""

import csv
import gzip
import json
from datetime import datetime
from math import inf

import numpy as np
import pytest
from shops import first_fault
from support import DATA, compiles

import lsdsl as ls
from lsdsl import LsdslError, recipes, solve
from lsdsl.cli.main import run
from lsdsl.problems import JobShop, read

pytestmark = compiles("tasks")
FLEXIBLE = "2 3 1.5\n2  2 1 3 2 5  1 3 4\n2  1 2 2  2 1 6 3 1\n"
PATTERSON = "5 2\n4 3\n0 0 0 2 2 3\n3 2 1 1\n 4\n2 3 1 1 5\n4 1 3 1 5\n0 0 0 0\n"
PSPLIB = """\
**********
jobs (incl. supersource/sink ):  5
RESOURCES
  - renewable                 :  2   R
  - nonrenewable              :  0   N
**********
PROJECT INFORMATION:
pronr.  #jobs rel.date duedate tardcost  MPM-Time
    1      3      0        7        9        7
**********
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           4
   3        1          1           5
   4        1          1           5
   5        1          0
**********
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  R 2
----------
  1      1     0       0    0
  2      1     3       2    1
  3      1     2       3    1
  4      1     4       1    3
  5      1     0       0    0
**********
RESOURCEAVAILABILITIES:
  R 1  R 2
    4    3
**********
"""
ORDERS = """\
Job,Task,Machines,Duration,Release,Due date,Weight
door,cut,saw; laser,4; 2,1,6,3
door,drill,drill,3,,6,3
shelf,cut,"saw, laser",5,,4,
shelf,drill,drill,1,,,
"""


@pytest.fixture
def given(tmp_path):
    def read_as(text, name="input.txt", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read(tmp_path / name, **options)

    return read_as


def parts_of(problem):
    tasks = problem.space._tasks
    return tasks.duration.tolist(), tasks.arcs.tolist(), tasks.release.tolist()


def dues_of(problem):
    members, firsts, times, weights = problem.data
    groups = [group.tolist() for group in np.split(members, firsts[1:-1])]
    return list(zip(groups, times.tolist(), weights.tolist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        FLEXIBLE,
        FLEXIBLE.replace(" 1.5", ""),
        "A title\r\n" + FLEXIBLE.replace(" ", "\t"),
        gzip.compress(FLEXIBLE.encode(), mtime=0),
    ],
    ids=range(4),
)
def test_a_flexible_job_shop(given, text):
    problem = given(text)
    durations = [[3, 5, inf], [inf, inf, 4], [inf, 2, inf], [6, inf, 1]]
    assert parts_of(problem) == (durations, [[0, 1], [2, 3]], [0] * 4)
    assert problem.reading["size"] == "4 tasks, 2 jobs, 3 machines" and problem.machine_names == (
        "1",
        "2",
        "3",
    )


def test_its_machines_may_count_from_0_and_a_plain_job_shop_stays_one(given):
    assert given("1 2\n2 1 0 5 1 1 7\n").machine_names == ("0", "1")
    assert isinstance(given("2 2\n1 1 0 2\n1 1 0 1\n"), JobShop)


@pytest.mark.parametrize("text", [PSPLIB, PATTERSON], ids=["psplib", "patterson"])
def test_a_project(given, text):
    tasks = (problem := given(text)).space._tasks
    assert parts_of(problem)[:2] == ([[0], [3], [2], [4], [0]], [[0, 1], [0, 2], [1, 3], [2, 4], [3, 4]])
    assert tasks.need.tolist() == [[0, 0], [2, 1], [3, 1], [1, 3], [0, 0]] and tasks.capacity.tolist() == [
        [4],
        [3],
    ]


@pytest.mark.parametrize(
    ("text", "name", "said"),
    [
        (FLEXIBLE[:-5], "a.fjs", "line 3: .*job 2 is missing: is the file cut short"),
        (FLEXIBLE + "1 1 1 1\n", "a.txt", "line 4: numbers follow the last of the 2 jobs"),
        (
            FLEXIBLE.replace("1 3 4", "1 4 4"),
            "a.fjs",
            "line 2: a machine of job 1 must be a whole number from 0 to 3",
        ),
        (FLEXIBLE.replace("3 2 5", "3 1 5"), "a.fjs", "line 2: .*machine 1 twice"),
        (FLEXIBLE.replace("1 3 4", "0"), "a.fjs", "line 2: the number of machines of an operation of job 1"),
        (FLEXIBLE.replace("1 3 4", "1 0 4"), "a.fjs", "both 0 and 3"),
        (PATTERSON[:-8], "a.txt", "activity 5 is missing: is the file cut short"),
        (PATTERSON.replace("4 1 3 1 5", "4 1 3 1 2"), "a.txt", "line [47]: .*cycle: '[24]' before '[24]'"),
        (PATTERSON.replace("2 3 1 1", "2 5 1 1"), "a.txt", "line 6: the need of the task '3' is above"),
        (PSPLIB.replace("0   N", "1   N"), "a.txt", "line 5: only renewable"),
        (
            PSPLIB.replace("2        1          1", "2        3          1"),
            "a.txt",
            "line 14: activity 2 has several modes",
        ),
        (PSPLIB.replace("  3      1     2       3    1\n", ""), "a.txt", "line 24: the number of activity 3"),
        (PSPLIB[: PSPLIB.index("RESOURCEAV")], "a.txt", "capacities is missing: is the file cut short"),
        ("task,after,duration\na,b,1\nb,a,1\n", "a.csv", "line [23]: .*cycle: '[ab]' before"),
        ("task,after,duration\na,,1\nb,c,1\n", "a.csv", "line 3: the predecessor 'c' of 'b' is no task"),
        ("task,after,duration\na,,1\na,,1\n", "a.csv", "line 3: the task 'a' has two rows"),
        ("task,machines,duration\na,M1,1\nb,,1\n", "a.csv", "line 3: the task 'b' has no machine"),
        ("task,machines,duration\na,saw,1\nb,Saw|M,1\n", "a.csv", "line 3: is the machine 'Saw' the same"),
        ("task,machines,duration\na,M1|M2,1|2|3\n", "a.csv", "line 2: '1|2|3' is not a number"),
        ("task,machine,duration,due\na,M,1,soon\n", "a.csv", "line 2: 'soon' is no due time"),
        ("task,machine,duration,due\na,M,1,8:30\n", "a.csv", "line 2: .*the durations have no unit"),
        (
            "task,machine,hours,due\na,M,1,2026-03-02\n",
            "a.csv",
            "line 2: a date does not tell when the plan begins",
        ),
        ("task,machine,hours,release,due\na,M,1,2026-03-02,5\n", "a.csv", "line 2: other times have a date"),
        ("task,machine,duration,release\na,M,1,-2\n", "a.csv", "line 2: a release cannot be negative"),
        ("job,machines,duration,due,weight\na,M,1,5,1\na,N,1,5,2\n", "a.csv", "line 2: .*one weight"),
    ],
    ids=lambda value: value[:12],
)
def test_a_faulty_file_is_refused_with_its_line(given, text, name, said):
    with pytest.raises(LsdslError, match=said):
        given(text, name)


def test_a_planners_table(given):
    problem = given(ORDERS)
    assert parts_of(problem) == (
        [[4, 2, inf], [inf, inf, 3], [5, 5, inf], [inf, inf, 1]],
        [[0, 1], [2, 3]],
        [1, 0, 0, 0],
    )
    assert dues_of(problem) == [([1], 6, 3), ([3], 4, 1)] and problem.machine_names == (
        "saw",
        "laser",
        "drill",
    )
    assert problem.evaluate({"start": [1, 6, 0, 5], "machine": [1, 2, 0, 2]}) == 3 * 3 + 2


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (["M1/M2", "M3"], ("M1", "M2", "M3")),
        (["saw or drill", "saw"], ("saw", "drill")),
        (["saw drill", "saw", "drill"], ("saw", "drill")),
        (["Saw 1|Saw 2", "A/C unit"], ("Saw 1", "Saw 2", "A/C unit")),
    ],
)
def test_a_cell_lists_machines_only_where_the_pieces_look_like_names(given, cells, names):
    assert given("job,machine,duration\n" + "".join(f"a,{cell},1\n" for cell in cells)).machine_names == names


def test_predecessors_go_by_name_within_a_job_or_by_row(given):
    table = "job;task;predecessors;duration\nx;cut;;1\nx;glue;cut;1\ny;cut;;1\ny;pack;cut, glue;1\n"
    assert parts_of(given(table))[1] == [[0, 1], [1, 3], [2, 3]]
    assert parts_of(given("job,task,depends on,duration\nx,a,,1\nx,b,,1\ny,c,b,1\n"))[1] == [[0, 1], [1, 2]]
    assert parts_of(given('predecessors,duration\n-,1\n1,2\n"1,2",3\n1 3,4\n'))[1] == [
        [0, 1],
        [0, 2],
        [0, 3],
        [1, 2],
        [2, 3],
    ]


def test_numbers_for_names_may_have_gained_a_point(given):
    assert parts_of(given("task,predecessors,duration\n1.0,,1\n2,1,1\n3,2.0,1\n"))[1] == [[0, 1], [1, 2]]


def test_tasks_of_a_job_may_have_their_own_due_dates(given):
    table = "job,machine,duration,due,weight\na,M,1,5,2\na,N,1,9,\nb,M,1,,\nb,N,1,7,\n"
    assert dues_of(given(table, problem="tasks")) == [([0], 5, 2), ([1], 9, 2), ([3], 7, 1)]


def test_times_and_dates_come_in_the_unit_of_the_durations(given, tmp_path):
    problem = given("task,machine,duration (min),release,due (h)\na,M,30,8:30,10\nb,M,45,,11:15\n")
    assert parts_of(problem)[2] == [510, 0] and [due for _, due, _ in dues_of(problem)] == [600, 675]
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Task", "Machine", "Duration (h)", "Release date", "Due date"])
    book.active.append(["a", "M", 1.5, datetime(2026, 3, 2, 6), datetime(2026, 3, 3)])
    book.active.append(["b", "M", 2, None, datetime(2026, 3, 2, 12)])
    book.save(tmp_path / "plan.xlsx")
    problem = read(tmp_path / "plan.xlsx")
    assert parts_of(problem)[2] == [6, 6] and [due for _, due, _ in dues_of(problem)] == [48, 12]


def test_what_is_left_out_is_told_and_other_titles_can_be_mapped(given):
    with pytest.warns(UserWarning, match="'crew' is ignored"):
        given("task,machine,duration,crew\na,M,1,2\n")
    with pytest.warns(UserWarning, match="'due date' is read as numbers"):
        given("task,machine,duration,due date\na,M,1,46085\n")
    mapped = {"Auftrag": "job", "Anlage": "machine", "Dauer": "duration", "Termin": "due"}
    assert dues_of(given("Auftrag,Anlage,Dauer,Termin\na,M,1,4\n", columns=mapped)) == [([0], 4, 1)]


def test_a_job_shop_with_dues_is_tasks_to_the_commands_unless_they_go_on_with_it(given, tmp_path, capsys):
    assert isinstance(given("job,machine,duration,weight,due\na,M,1,80,\n"), JobShop)
    assert isinstance(given("Task,Where,Hours\na,M,1\n", columns="job=Task,Where=machine"), JobShop)
    with pytest.warns(UserWarning, match="'due' is ignored"):
        assert isinstance(given("job,machine,duration,due\na,M,1,4\nb,M,2,1\n", problem="jobshop"), JobShop)
    with pytest.warns(UserWarning) as caught:
        shop = given("job,machine,duration,step,due\na,N,1,2,9\na,M,1,1,9\nb,M,2,1,1\n")
    assert isinstance(shop, JobShop) and 'leaves out due: problem="tasks"' in str(caught[-1].message)
    file, plan = tmp_path / "run.json", tmp_path / "plan.csv"
    shop.write_solution(solve(shop, recipes.tabu_search(), evaluations=1, checkpoint=file).solution, plan)
    command = ["solve", str(tmp_path / "input.txt"), "--algorithm", "tabu_search", "--evaluations", "2"]
    assert run([*command, "--checkpoint", str(file), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["problem"] == "jobshop"
    assert run([*command, "--start", str(plan), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["problem"] == "tasks"
    plan.write_text("job,operation,machine,start,end\na,1,M,2,3\na,2,N,3,4\nb,1,M,0,2\n")
    problem = read(tmp_path / "input.txt", problem="tasks")
    assert problem.read_solution(plan).start.tolist() == [3, 2, 0]
    plan.write_text(plan.read_text() + "b,2,M,5,6\n")
    with pytest.raises(LsdslError, match="line 5: the task 'of b' is listed twice, or is none"):
        problem.read_solution(plan)


def test_the_command_writes_a_plan_that_it_can_start_from_and_draws_it(given, tmp_path, capsys):
    problem, plan = given(FLEXIBLE), tmp_path / "plan.csv"
    command = ["solve", str(tmp_path / "input.txt"), "--evaluations", "300", "--seed", "1"]
    assert run([*command, "--output", str(plan)]) == 0 and "cost         7\n" in capsys.readouterr().out
    with open(plan) as file:
        rows = [[int(row[title]) for title in ("start", "end", "machine")] for row in csv.DictReader(file)]
    start, end, machine = np.transpose(rows)
    assert first_fault(start, end, machine - 1, *parts_of(problem)[:2]) is None and end.max() == 7
    assert run([*command, "--start", str(plan), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["solution"][0] == dict(
        task="1", job="1", machine="1", start=0, end=3
    )
    plan.write_text(plan.read_text().rsplit("\n", 2)[0] + "\n")
    with pytest.raises(LsdslError, match="lacks the task '4'"):
        problem.read_solution(plan)


def test_a_plan_with_repeated_names_is_read_back(given, tmp_path):
    problem = given(ORDERS)
    problem.write_solution(plan := problem.space.start(ls.Random(1)), tmp_path / "plan.csv")
    assert all(map(np.array_equal, problem.read_solution(tmp_path / "plan.csv"), plan))


def test_the_chart_has_a_bar_for_each_task_and_the_load_of_each_resource(given):
    pytest.importorskip("matplotlib")
    from lsdsl.plot import plot_gantt

    bars, first, second = plot_gantt(given(PATTERSON), {"start": [0, 0, 3, 5, 9]}).axes
    assert sorted((bar.get_x(), bar.get_width()) for bar in bars.patches) == [
        (0, 0),
        (0, 3),
        (3, 2),
        (5, 4),
        (9, 0),
    ]
    load, room = (stairs.get_data() for stairs in first.patches)
    assert (
        load.values.tolist() == [2, 3, 1] and load.edges.tolist() == [0, 3, 5, 9] and set(room.values) == {4}
    )
    figure = plot_gantt(problem := given(ORDERS), problem.space.start(ls.Random(1)))
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["saw", "laser", "drill"]
    with pytest.raises(LsdslError, match="a Gantt chart is of"):
        plot_gantt(ls.Problem(ls.bits(2), sum), [0, 1])


@pytest.mark.skipif(not DATA.is_dir(), reason="the public instances are absent")
@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("fjsp/Mk10.fjs", "240 tasks, 20 jobs, 15 machines"),
        ("fjsp/Behnke56.fjs", "500 tasks, 100 jobs, 60 machines"),
        ("fjsp/13a.fjs", "387 tasks, 20 jobs, 10 machines"),
        ("rcpsp/j1206_1.sm", "122 tasks, 183 precedences, 4 resources"),
        ("rcpsp/RG300_300.rcp", "302 tasks, 5123 precedences, 4 resources"),
    ],
)
def test_public_files_are_known_by_their_content(given, name, size):
    assert given((DATA / name).read_bytes()).reading["size"] == size
