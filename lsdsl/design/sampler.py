"""New numbers for a shape, from Optuna's tree-structured Parzen estimator."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from lsdsl.base.quiet import without_warnings
from lsdsl.design.numbers import Number, Tunable
from lsdsl.errors import LsdslError
from lsdsl.toolkit.expressions import rounded
from lsdsl.toolkit.kinds import Algorithm

_BLIND_TRIES = 3
# The estimator's time grows with what it is told, so a long race tells it the best and a sample of the rest.
_MOST_TOLD = 200


def require_optuna() -> Any:
    try:
        import optuna
    except ImportError:
        raise LsdslError("design needs Optuna: install lsdsl with the extra [design]") from None
    return optuna


@contextmanager
def _quiet(optuna: Any) -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with without_warnings():
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _distribution(optuna: Any, number: Number) -> Any:
    kinds = optuna.distributions
    kind = kinds.IntDistribution if type(number.value) is int else kinds.FloatDistribution
    return kind(number.low, number.high, log=number.low > 0)


def next_numbers(tunable: Tunable, tried: Sequence[dict[str, float]], seed: int) -> Algorithm:
    """`tried` is in order, the best first. A race keeps changing that order, so each study is new."""
    optuna = require_optuna()
    # Ranges that follow the best can be narrow, which counts where there is time for a few dozen tries.
    numbers = tunable.around(tried[0])
    ranges = {name: _distribution(optuna, number) for name, number in numbers.items()}
    tried = [v for v in tried if all(n.low <= v[name] <= n.high for name, n in numbers.items())]
    half = _MOST_TOLD // 2
    told = [*tried[:half], *tried[half :: 1 + len(tried) // half]]
    with _quiet(optuna):
        sampler = optuna.samplers.TPESampler(n_startup_trials=_BLIND_TRIES, multivariate=True, seed=seed)
        study = optuna.create_study(sampler=sampler)
        study.add_trials(
            optuna.trial.create_trial(params=values, distributions=ranges, value=place)
            for place, values in enumerate(told)
        )
        drawn = study.ask(ranges).params
    return tunable.at({name: rounded(value) for name, value in drawn.items()})
