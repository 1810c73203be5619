"""Workers that share no folder with us, and systems that lack or differ in something."""

import ast
import os
import pickle
import pickletools
import tempfile
from concurrent.futures import Executor, ThreadPoolExecutor

import pytest
from support import ROOT, python, rugged

import recipes
from lsdsl import Problem, compare, search, solve
from lsdsl.run.mailbox import FolderMailbox

PROBLEM, COST, _ = rugged("permutation", 10)


class Elsewhere(Executor):
    """Workers with our host name, to whom our temporary folder does not exist."""

    def __init__(self, folder):
        self.folder, self.threads = os.fsencode(folder), ThreadPoolExecutor(2)

    def submit(self, function, *arguments):
        absent = self.folder[:-1] + b"?"
        moved = (a.replace(self.folder, absent) if isinstance(a, bytes) else a for a in arguments)
        return self.threads.submit(function, *moved)


@pytest.mark.parametrize("trouble", ["another folder", "no folder"])
def test_a_worker_that_cannot_reach_our_folder_does_its_whole_task(trouble, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent" if trouble == "no folder" else tmp_path))
    options = {"evaluations": 20_000, "executor": Elsewhere(tmp_path)}
    assert solve(PROBLEM, recipes.simulated_annealing(), seed=1, **options).evaluations == 20_000
    runs = compare(PROBLEM, [recipes.simulated_annealing()], seeds=2, **options).runs
    assert [(run["evaluations"], run["stopped_by"]) for run in runs] == [(20_000, "evaluations")] * 2
    assert not list(tmp_path.iterdir())


def test_a_mailbox_travels_as_plain_text_and_only_an_order_stops():
    mailbox = FolderMailbox()
    packed = pickle.dumps(mailbox)
    assert not any("pathlib" in str(argument) for _, argument, _ in pickletools.genops(packed))
    copy = pickle.loads(packed)
    mailbox.stop()
    assert copy.says_stop()
    mailbox.close()
    copy.post("late", 1)
    assert not copy.says_stop() and not list(mailbox.collect())


def test_dask_workers_report_and_are_stopped_through_the_scheduler(monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    monkeypatch.delattr("lsdsl.run.mailbox.FolderMailbox")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        events = search(PROBLEM, recipes.simulated_annealing(), seconds=200, executor=client.get_executor())
        heard = next(event for event in events if event.evaluations > 5000)
        events.close()
        assert heard.cost == COST(heard.solution) and heard.seconds < 200
        # Each worker has one thread, so it does this only once its search has ended.
        for worker in client.nthreads():
            assert client.submit(abs, -1, workers=worker, pure=False).result(timeout=60) == 1


def test_workers_end_without_pgrep_and_psutil():
    program = """
import os, signal, sys; sys.modules["psutil"] = None
import recipes; from lsdsl import *
parent = os.getpid()
print(solve(Problem(bits(20), lambda x: x.sum()), recipes.tabu_search(), evaluations=2000, workers=2).cost)
def deadly(x):
    return x.sum() if os.getpid() == parent else os.kill(os.getpid(), signal.SIGKILL)
try: solve(Problem(bits(20), deadly), recipes.tabu_search(), evaluations=500, workers=2)
except LsdslError as error: print(error)
"""
    done = python("-c", program, env=os.environ | {"PATH": "/nonexistent"})
    assert (done.stdout, done.stderr) == ("0\na worker died 4 times on the same task\n", "")


def test_another_module_named_recipes_breaks_nothing(tmp_path):
    (tmp_path / "recipes.py").write_text("raise SystemExit('not ours')")
    assert "multistart" in python("-m", "lsdsl", "recipes", cwd=tmp_path).stdout
    program = "from lsdsl import recipes; print(recipes.multistart.__module__)"
    assert python("-c", program, cwd=tmp_path).stdout == "lsdsl.recipes.descent\n"


def test_both_names_give_the_same_recipes():
    from recipes.descent import DESCENT

    import lsdsl.recipes

    assert recipes.tabu_search is lsdsl.recipes.tabu_search and DESCENT is lsdsl.recipes.descent.DESCENT


def test_arrays_of_whole_numbers_state_their_width():
    """The default is 32 bits on Windows before numpy 2."""
    unstated = [
        f"{path.name}:{node.lineno}"
        for path in (ROOT / "lsdsl").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        and (name := ast.unparse(node.func))
        and (
            (name == "np.arange" or name == "np.full" and len(node.args) < 3)
            and not node.keywords
            or name.startswith("np.") | name.endswith(".astype")
            and "int" in map(ast.unparse, [*node.args, *(keyword.value for keyword in node.keywords)])
        )
    ]
    assert unstated == []


def test_a_first_run_does_not_pay_for_what_a_process_does_once(monkeypatch):
    clock, calls = [0.0], []
    for module in ("base.clock", "engine.search", "fusion.kernel", "fusion.fused_search"):
        monkeypatch.setattr(f"lsdsl.{module}.perf_counter", lambda: clock[0])

    def cost(x):
        clock[0] += 2**-8 if calls else 0.5
        calls.append(1)
        return COST(x)

    runs = compare(Problem(PROBLEM.space, cost), [recipes.late_acceptance()], seeds=2, seconds=1).runs
    assert runs[0]["evaluations"] == runs[1]["evaluations"] == 256
