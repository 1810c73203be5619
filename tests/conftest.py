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

    Its time goes into compiling, so LLVM optimises less unless it is told otherwise.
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
    """Tells how many of compiled code's objects are alive."""
    from numba.core.runtime import _nrt_python, rtsys

    def count():
        gc.collect()
        stats = rtsys.get_allocation_stats()
        return stats.mi_alloc - stats.mi_free

    _nrt_python.memsys_enable_stats()
    yield count
    _nrt_python.memsys_disable_stats()


@pytest.fixture
def few_draws(monkeypatch):
    """A tiny instance has neighborhoods without a move, and Python takes long to give each one up."""
    monkeypatch.setattr("lsdsl.engine.moves._DRAWS_BEFORE_GIVING_UP", 100)


@pytest.fixture
def untraced(monkeypatch):
    """Every function goes to numba, as one does that branches on the solution."""
    from lsdsl.derived import derivation

    def refuse(*arguments):
        raise derivation.Untraceable("the test says so")

    monkeypatch.setattr(derivation, "_traced", refuse)
