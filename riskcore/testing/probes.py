"""One short run of a method of each kind, for the checks that all kinds share."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from riskcore import defaults
from riskcore.arrays import Array
from riskcore.dependence.gof.testing import copula_gof
from riskcore.dependence.ranks import pseudo_observations
from riskcore.testing import answers
from riskcore.testing.backtests import samples
from riskcore.testing.comparisons import Failure
from riskcore.testing.examples import Recipe, show
from riskcore.testing.market import daily_returns, noise
from riskcore_trading.snooping.snoop import snoop


@attrs.frozen
class Probe:
    """``run(method, size, seed)`` gives numbers, and ``example`` writes that run's input."""

    run: Callable[[Any, int, int], Array]
    example: Callable[[Any, int, int], str]
    size: int
    least: int = 2


def _model(model: Any, size: int, seed: int) -> Array:
    return answers.filtered(model, daily_returns(seed).make(size), _returns(model, size, seed))


def _returns(model: Any, size: int, seed: int) -> str:
    return daily_returns(seed).show("returns", size)


def _estimator(estimator: Any, size: int, seed: int) -> Array:
    return answers.estimated(estimator, noise(seed).make(size), _residuals(estimator, size, seed))


def _residuals(estimator: Any, size: int, seed: int) -> str:
    return noise(seed).show("residuals", size)


def _backtest(test: Any, size: int, seed: int) -> Array:
    sample = samples.sample_of(test, samples.ordinary(seed).make(size), samples.levels_of(test)[0])
    statistic = answers.statistic_of(test, sample, _sample(test, size, seed))
    return np.array([] if statistic is None else [statistic])


def _sample(test: Any, size: int, seed: int) -> str:
    return samples.show_case(test, samples.ordinary(seed), size, samples.levels_of(test)[0])


def _process(process: Any, size: int, seed: int) -> Array:
    return answers.simulated(process, size, 0.95, seed, _history(process, size, seed))


def _history(process: Any, size: int, seed: int) -> str:
    return f"days, levels, p, rng = {size}, [0.95], 0.05, np.random.default_rng({seed})"


def _unit_square(size: int, seed: int) -> Array:
    return np.random.default_rng(seed).uniform(0.05, 0.95, (2, size)).round(2)


def _copula(copula: Any, size: int, seed: int) -> Array:
    methods = (copula.cdf, copula.log_density, copula.h)
    return np.concatenate([np.ravel(method(*_unit_square(size, seed))) for method in methods])


def _points(copula: Any, size: int, seed: int) -> str:
    u, v = _unit_square(size, seed)
    return show(u=u, v=v)


def _related(seed: int) -> Recipe:
    return Recipe(
        lambda n: np.random.default_rng(seed).normal(size=(n, 2)).cumsum(axis=1).round(4),
        f"np.random.default_rng({seed}).normal(size=({{n}}, 2)).cumsum(axis=1).round(4)",
    )


def _pair(method: Any, size: int, seed: int) -> str:
    return _related(seed).show("pair", size)


def _copula_test(test: Any, size: int, seed: int) -> Array:
    result = copula_gof(_related(seed).make(size), f"{defaults.COPULAS}.normal", test, 20)
    return np.array([result.statistic, result.p_value])


def _joint_model(model: Any, size: int, seed: int) -> Array:
    fitted = model.fit(pseudo_observations(_related(seed).make(size)))
    return np.ravel(fitted.simulate(5, np.random.default_rng(seed)))


def _ranks(model: Any, size: int, seed: int) -> str:
    return f"{_pair(model, size, seed)}\npoints = (pair.argsort(0).argsort(0) + 1) / {size + 1}"


def _walk(seed: int) -> Recipe:
    z = noise(seed)
    return Recipe(
        lambda n: (100 * np.exp(z.make(n).cumsum() / 50)).round(2),
        f"(100 * np.exp({z.text}.cumsum() / 50)).round(2)",
    )


def _rule(rule: Any, size: int, seed: int) -> Array:
    return np.array(rule.positions(_walk(seed).make(size)), float)


def _prices(rule: Any, size: int, seed: int) -> str:
    return _walk(seed).show("prices", size)


def _snooping_test(test: Any, size: int, seed: int) -> Array:
    result = snoop(_related(seed).make(size) / 100, 0, test, 99, block=2)
    return np.append(result.to_frame()["statistic"], result.p_value)


def _rule_returns(test: Any, size: int, seed: int) -> str:
    return f"{_related(seed).show('returns', size)} / 100"


def numbers(probe: Probe, method: object, size: int, seed: int) -> Array:
    """Run a probe, and fail if a result is NaN."""
    values = probe.run(method, size, seed)
    if np.isnan(values).any():
        raise Failure(
            "One of its results is NaN.",
            probe.example(method, size, seed),
            "Look for a division by zero, or the root or logarithm of a negative number.",
        )
    return values


PROBES = {
    "models": Probe(_model, _returns, 1000, least=10),
    "estimators": Probe(_estimator, _residuals, 1000, least=10),
    "backtests": Probe(_backtest, _sample, samples.DAYS, least=5),
    "processes": Probe(_process, _history, 50, least=5),
    "copulas": Probe(_copula, _points, 6, least=1),
    "joint_models": Probe(_joint_model, _ranks, 100, least=12),
    "copula_tests": Probe(_copula_test, _pair, 80, least=12),
    "rules": Probe(_rule, _prices, 750, least=5),
    "snooping_tests": Probe(_snooping_test, _rule_returns, 100, least=12),
}
