"""The parametric bootstrap that gives every copula test its p-value."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

import attrs
import numpy as np

from riskcore import parallel, progress
from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.gof.interface import CopulaSample, CopulaTest
from riskcore.dependence.joint import JointModel
from riskcore.errors import InputError, PluginError, cause
from riskcore.fatal import raise_if_fatal
from riskcore.registry.blame import MethodFailed, blaming, named

Fitter = Callable[[CopulaSample], Any]

# Small enough for the simulated points to stay in the processor's cache.
_BATCH_POINTS = 2**14
# Ties move tau-b by about the share of pairs that are tied, times tau.
_HEAVY_SHARE = 0.01
_MATCHING_ROUNDS, _MATCHING_DRAWS = 4, 100
# The most draws in a block. A joint model is slow to fit, so even a few draws are worth sharing.
_BLOCK_OF_FAMILY, _BLOCK_OF_JOINT = 50, 5
_TRANSFORMS = ("cdf_at", "rosenblatt")


@attrs.frozen(eq=False)
class Resampling:
    """Samples from ``source``, with the margins of ``points``, to which ``model`` is fitted."""

    source: Any
    points: Array
    model: Copula | JointModel
    method: str
    tests: Sequence[CopulaTest]

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """Return the statistics of ``count`` samples, each fitted anew: a column per test."""
        fit, draws = fitter(self.model, self.method), np.empty((count, len(self.tests)))
        with np.errstate(all="ignore"):
            for row, sample in enumerate(resamples(self.source, self.points, count, rng)):
                again = fit(sample)
                draws[row] = [_statistic(test, sample, again) for test in self.tests]
        return draws


@attrs.frozen(eq=False)
class Bootstrap:
    """A model fitted to the observed sample, a statistic per test, and the way to their null."""

    fitted: Any
    statistics: Array
    null: Resampling


@attrs.frozen
class BootstrapBlock:
    """Some draws with a random stream of their own, so that it does not matter who makes them."""

    seed: int
    number: int
    size: int

    def draws(self, null: Resampling) -> Array:
        return null.draws(self.size, np.random.default_rng((self.seed, self.number)))


def bytes_of_draws(n_boot: int, tests: int = 1) -> int:
    """A bound on the memory of the draws, their blocks, and the copies that a p-value makes."""
    return int(n_boot) * (88 + 40 * tests)


def prepare(
    points: Array,
    model: Copula | JointModel,
    tests: Sequence[CopulaTest],
    method: str,
    rng: np.random.Generator,
) -> Bootstrap:
    """Fit and test the observed sample. Only heavy ties draw on ``rng``, and then once."""
    for test in tests:
        if test.pairs_only and not isinstance(model, Copula):
            raise InputError(f"{test.name} tests a family on a pair of series only. Use cvm.")
    observed = CopulaSample(points)
    fitted = fitter(model, method)(observed)
    tests, statistics = observed_statistics(observed, fitted, tests)
    source = fitted
    if isinstance(fitted, Copula) and fitted.bounds and has_heavy_ties(points):
        source = _before_ties(fitted, observed, rng)
    return Bootstrap(fitted, statistics, Resampling(source, points, model, method, tests))


def blocks(null: Resampling, n_boot: int, seed: int) -> list[BootstrapBlock]:
    """Split the draws, by the sample's size and the kind of model alone."""
    most = _BLOCK_OF_FAMILY if isinstance(null.model, Copula) else _BLOCK_OF_JOINT
    size = max(1, min(most, _BATCH_POINTS // len(null.points)))
    starts = enumerate(range(0, n_boot, size))
    return [BootstrapBlock(seed, number, min(size, n_boot - start)) for number, start in starts]


def null_draws(null: Resampling, n_boot: int, seed: int) -> Array:
    """Make ``n_boot`` draws, block by block, wherever there are workers."""
    parts, drawn = blocks(null, n_boot, seed), []
    with progress.task("Bootstrap", n_boot) as advance:
        for draws in parallel.spread(partial(_blamed_draws, null), parts, len(parts)):
            drawn.append(draws)
            advance(len(draws))
    return np.concatenate(drawn)


def _blamed_draws(null: Resampling, block: BootstrapBlock) -> Array:
    """Name the culprit where it fails: its own exception may not survive the way home."""
    with blaming(null.model):
        return block.draws(null)


def observed_statistics(
    sample: CopulaSample, fitted: Any, tests: Sequence[CopulaTest]
) -> tuple[list[CopulaTest], Array]:
    """Prepare the tests for an observed sample, and compute their statistics on it."""
    prepared = [test.prepared(sample, fitted) for test in tests]
    statistics = np.array([_statistic(test, sample, fitted) for test in prepared])
    if np.isnan(statistics).any():
        test = tests[int(np.isnan(statistics).argmax())]
        raise MethodFailed(f"The statistic of {named(test)} is not a number for {named(fitted)}.")
    return prepared, statistics


def _statistic(test: CopulaTest, sample: CopulaSample, fitted: Any) -> float:
    try:
        return float(test.statistic(sample, fitted))
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise_if_fatal(error)
        if isinstance(error, AttributeError) and error.obj is fitted and error.name in _TRANSFORMS:
            raise InputError(
                f"{named(test)} needs a fit that has {error.name}, which this joint model's lacks. "
                "Test another model, or compare this one by its portfolio's backtest."
            ) from error
        # The test calls the fitted model, so the fault may be either's.
        raise MethodFailed(f"{named(test)} failed on {named(fitted)}: {cause(error)}") from error


def p_values(statistics: Array, draws: Array) -> Array:
    """A draw whose statistic is not a number counts as extreme: none is ever discarded."""
    margin = 1e-10 * np.abs(np.nan_to_num(statistics))
    extreme = ~(draws < statistics - margin)
    return np.asarray((1 + extreme.sum(axis=0)) / (1 + len(draws)))


def resamples(
    fitted: Any, points: Array, count: int, rng: np.random.Generator
) -> Iterator[CopulaSample]:
    """Simulate samples like the observed one: each column takes its values, ties and all."""
    n, dimension = points.shape
    margins, most = np.sort(points.T), max(1, _BATCH_POINTS // n)
    for start in range(0, count, most):
        size = min(most, count - start)
        # A fitted joint model is not the method itself, which its caller names.
        with blaming(fitted) if isinstance(fitted, Copula) else nullcontext():
            simulated = np.asarray(fitted.simulate(size * n, rng))
            if simulated.shape != (size * n, dimension) or np.isnan(simulated).any():
                raise PluginError(f"simulate must give n rows of {dimension} numbers.")
        orders = np.argsort(simulated.reshape(size, n, dimension).transpose(0, 2, 1).copy())
        ranked = np.empty(orders.shape)
        np.put_along_axis(ranked, orders, margins[None], axis=2)
        for columns, order in zip(ranked, orders, strict=True):
            yield CopulaSample(columns.T, (order[0], order[1]))


def fitter(model: Copula | JointModel, method: str) -> Fitter:
    """Return the function that fits the model to a sample."""
    if isinstance(model, JointModel):
        return lambda sample: model.fit(sample.points)
    if method == "itau" and len(model.bounds) == 1:
        return lambda sample: model.with_tau(sample.tau)
    return lambda sample: model.fit(sample.points[:, 0], sample.points[:, 1], method)


def has_heavy_ties(points: Array) -> bool:
    """Tell whether some column has enough ties to bias an estimate of the copula."""
    sizes = (np.unique(column, return_counts=True)[1] for column in points.T)
    tied = max(int(size @ (size - 1)) for size in sizes)
    return tied > _HEAVY_SHARE * len(points) * (len(points) - 1)


def _before_ties(fitted: Copula, observed: CopulaSample, rng: np.random.Generator) -> Copula:
    """Find the member whose samples, once tied, have the observed tau-b on average.

    The fit carries the bias of the ties. Draws from it would be tied again and carry it twice.
    """
    source, seed = fitted, rng.integers(2**63)
    for _ in range(_MATCHING_ROUNDS):
        same = np.random.default_rng(seed)
        taus = [each.tau for each in resamples(source, observed.points, _MATCHING_DRAWS, same)]
        source = source.with_tau(
            min(max(source.tau() + observed.tau - float(np.mean(taus)), -1), 1)
        )
    return source
