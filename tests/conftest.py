import gc
import os
import shutil
import tempfile

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    """The suite and the programs that it starts share one cache, which is empty unless one is named.

    numba optimises less unless it is told otherwise, since it would take long.
    """
    os.environ.setdefault("NUMBA_OPT", "1")
    gc.set_threshold(100_000)  # `short_collections` collects after each test
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each program compiles all modules again
    if "LSDSL_CACHE_DIR" not in os.environ:
        folder = os.environ["LSDSL_CACHE_DIR"] = tempfile.mkdtemp(prefix="lsdsl-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.fixture(autouse=True)
def short_collections():
    """What the compiler keeps is millions of objects, which each collection would go through again."""
    yield
    gc.collect()
    gc.freeze()


@pytest.fixture
def unfreed():
    """Tells how many of numba's objects, and of our own heaps, are alive."""
    from numba.core.registry import cpu_target
    from numba.core.runtime import _nrt_python, rtsys

    from lsdsl.compiler.context import CHUNKS
    from lsdsl.compiler.running import Context

    cpu_target.target_context.refresh()

    def count():
        gc.collect()
        stats = rtsys.get_allocation_stats()
        heaps = [each for each in gc.get_objects() if type(each) is Context and each.words[CHUNKS]]
        return stats.mi_alloc - stats.mi_free + len(heaps)

    _nrt_python.memsys_enable_stats()
    yield count
    _nrt_python.memsys_disable_stats()


@pytest.fixture
def forbid_compiling(monkeypatch):
    """From its call on, code that this process has not loaded yet fails the test."""

    def forbid():
        monkeypatch.setattr("lsdsl.compiler.cache.load", lambda key: pytest.fail("it needs new code"))

    return forbid


@pytest.fixture
def few_draws(monkeypatch):
    """A tiny instance has neighborhoods without a move, and Python takes long to give each one up."""
    monkeypatch.setattr("lsdsl.evaluators.moves.DRAWS_BEFORE_GIVING_UP", 100)


@pytest.fixture
def without_numba(monkeypatch):
    monkeypatch.setattr(
        "lsdsl.compiler.bridge.calls.bridged", lambda *args: pytest.fail(f"numba gets {args[0]}")
    )


@pytest.fixture
def by_numba(untraced, monkeypatch):
    """Every function of a user's goes to numba, as one does that our own compiler refuses."""
    monkeypatch.setattr("lsdsl.compiler.front.translator.Translator.leaves_users_to_numba", True)


@pytest.fixture
def untraced(monkeypatch):
    """Every function is compiled as it is written, as one is that branches on the solution."""
    from lsdsl.derived import derivation

    def refuse(*arguments):
        raise derivation.Untraceable("the test says so")

    monkeypatch.setattr(derivation, "_traced", refuse)
