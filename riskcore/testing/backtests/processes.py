"""The checks of processes."""

from contextlib import suppress

import numpy as np
import pandas as pd

from riskcore import defaults
from riskcore.arrays import Array
from riskcore.backtesting.process import Process, Simulation
from riskcore.backtesting.studies.replications import replicate
from riskcore.errors import InputError, Undefined
from riskcore.forecasting.forecasts import Forecasts
from riskcore.levels import tail_probability
from riskcore.registry.kinds import backtests
from riskcore.registry.method import is_twin
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.comparisons import Failure, expect_equal, given, under
from riskcore.testing.direct_calls import errors_ignored
from riskcore.testing.examples import on_smallest, sizes

_DAYS, _LEVEL = 200, 0.9


def inputs_are_left_unchanged(process: Process) -> None:
    levels, lent = (0.99, 0.95), [0.99, 0.95]
    with errors_ignored():
        process.simulate(12, lent, np.random.default_rng(0))
    if lent != list(levels):
        raise Failure(
            f"It changed its input: levels is {lent} after the call.",
            f"days, levels, rng = 12, {list(levels)}, np.random.default_rng(0)",
            "Work on a copy: write sorted(levels) for levels.sort().",
        )


def degenerate_samples(process: Process) -> None:
    for days, level in ((1, 0.99), (2, 0.99), (12, 0.6), (12, 0.9999)):
        example = _example(days, level)
        remedy = "Simulate any number of days at any level, or raise rc.InputError saying why not."
        with (
            under(f"With days={days} at level {level}", remedy),
            given(example),
            suppress(Undefined, InputError),
        ):
            _simulated(process, days, level, 0, example)


def same_result_for_the_same_seed(process: Process) -> None:
    def attempt(days: int) -> None:
        first, second = (_simulated(process, days, _LEVEL, 0, _example(days)) for _ in range(2))
        problem = "Two runs with one seed differ"
        remedy = "Draw random numbers only from the rng that is given."
        frames = (pd.DataFrame({"the return or VaR": values}) for values in (first, second))
        expect_equal(next(frames), next(frames), 0.0, problem, remedy, example=_example(days))
        hits = _hits(process, days), _hits(process, days)
        expect_equal(*hits, 0.0, problem, remedy, example=_example(days))

    on_smallest(attempt, _example, sizes(_DAYS, least=5))


def replications_differ(process: Process) -> None:
    with given(_example(_DAYS)):
        alike = len(_hits(process, _DAYS).T.drop_duplicates()) == 1
    if alike:
        raise Failure(
            "Three replications from one rng have the very same hits.",
            _example(_DAYS),
            "Draw each from the rng that is given, and never seed one of your own.",
        )


def _simulated(process: Process, days: int, level: float, seed: int, example: str) -> Array:
    """Give the returns and VaR of one history. A batch twin is judged too."""
    if is_twin(process, "simulate_batch", "simulate"):
        batch = process.simulate_batch(
            3, days, tail_probability(level), np.random.default_rng(seed)
        )
        if batch is not None:
            _expect_a_simulation(batch, (3, days), example)
    history: object = process.simulate(days, [level], np.random.default_rng(seed))
    remedy = "Return rc.Forecasts with a row per day and a finite VaR at each level asked for."
    if not isinstance(history, Forecasts):
        raise Failure(f"simulate gave a {type(history).__name__}.", example, remedy)
    if len(history) != days or level not in history.var:
        raise Failure(
            f"simulate gave {len(history)} days at the levels {history.levels}.", example, remedy
        )
    values = np.concatenate([history.returns, history.var[level]])
    if not np.isfinite(values).all():
        raise Failure("simulate gave a return or a VaR that is not finite.", example, remedy)
    return values


def _expect_a_simulation(batch: object, shape: tuple[int, int], example: str) -> None:
    if not isinstance(batch, Simulation):
        seen = f"a {type(batch).__name__}"
    elif np.shape(batch.returns) != shape:
        seen = f"returns of shape {np.shape(batch.returns)} where {shape} was asked for"
    elif np.shape(batch.sigma) not in ((), shape[1:], shape):
        seen = f"a sigma of shape {np.shape(batch.sigma)} for returns of shape {shape}"
    elif not np.isfinite(batch.returns).all():
        seen = "returns that are not finite"
    elif not np.all(np.isfinite(batch.sigma) & (np.asarray(batch.sigma) > 0)):
        seen = "a sigma that is not a positive number"
    else:
        return
    raise Failure(
        f"simulate_batch gave {seen}.",
        example,
        "Return rc.Simulation with finite returns of shape (size, days) and a positive sigma.",
    )


def _hits(process: Process, days: int) -> pd.DataFrame:
    """Simulate a few replications, one to a column."""
    replications = replicate(process, 3, days, _LEVEL, np.random.default_rng(0))
    hits = replications.batch(backtests.create(defaults.COVERAGE)).hits
    return pd.DataFrame(hits.T).add_prefix("the hit of replication ")


def _example(days: int, level: float = _LEVEL) -> str:
    values = f"3, {days}, [{level}], {tail_probability(level)}, np.random.default_rng(0)"
    return f"size, days, levels, p, rng = {values}"


def _probe(process: Process, size: int, seed: int) -> Array:
    return _simulated(process, size, 0.95, seed, _probe_example(process, size, seed))


def _probe_example(process: Process, size: int, seed: int) -> str:
    return f"days, levels, p, rng = {size}, [0.95], 0.05, np.random.default_rng({seed})"


CHECKS = Checks(
    Probe(_probe, _probe_example, 50, least=5),
    (degenerate_samples, same_result_for_the_same_seed, replications_differ),
    first=(inputs_are_left_unchanged,),
)
