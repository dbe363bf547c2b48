"""The checks of processes."""

import numpy as np
import pandas as pd

from riskcore import defaults
from riskcore.arrays import Array
from riskcore.backtesting.process import Process
from riskcore.backtesting.studies.replications import replicate
from riskcore.errors import InputError, Undefined
from riskcore.fatal import raise_if_fatal
from riskcore.levels import tail_probability
from riskcore.registry.kinds import backtests
from riskcore.testing.answers import simulated
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.comparisons import Failure, expect_equal, given
from riskcore.testing.examples import on_smallest, sizes

_DAYS, _LEVEL = 200, 0.9


def inputs_are_left_unchanged(process: Process) -> None:
    levels, lent = (0.99, 0.95), [0.99, 0.95]
    try:
        process.simulate(12, lent, np.random.default_rng(0))
    except Exception as error:  # the next checks report it
        raise_if_fatal(error)
    if lent != list(levels):
        raise Failure(
            f"It changed its input: levels is {lent} after the call.",
            f"days, levels, rng = 12, {list(levels)}, np.random.default_rng(0)",
            "Work on a copy: write sorted(levels) for levels.sort().",
        )


def degenerate_samples(process: Process) -> None:
    for days, level in ((1, 0.99), (2, 0.99), (12, 0.6), (12, 0.9999)):
        example = _example(days, level)
        try:
            with given(example):
                try:
                    simulated(process, days, level, 0, example)
                except (Undefined, InputError):
                    continue
        except Failure as failure:
            raise failure.under(
                f"With days={days} at level {level}",
                "Simulate any number of days at any level, or raise rc.InputError saying why not.",
            ) from failure


def same_result_for_the_same_seed(process: Process) -> None:
    def attempt(days: int) -> None:
        first, second = (simulated(process, days, _LEVEL, 0, _example(days)) for _ in range(2))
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


def _hits(process: Process, days: int) -> pd.DataFrame:
    """Simulate a few replications, one to a column."""
    replications = replicate(process, 3, days, _LEVEL, np.random.default_rng(0))
    hits = replications.batch(backtests.create(defaults.COVERAGE)).hits
    return pd.DataFrame(hits.T).add_prefix("the hit of replication ")


def _example(days: int, level: float = _LEVEL) -> str:
    values = f"3, {days}, [{level}], {tail_probability(level)}, np.random.default_rng(0)"
    return f"size, days, levels, p, rng = {values}"


def _probe(process: Process, size: int, seed: int) -> Array:
    return simulated(process, size, 0.95, seed, _probe_example(process, size, seed))


def _probe_example(process: Process, size: int, seed: int) -> str:
    return f"days, levels, p, rng = {size}, [0.95], 0.05, np.random.default_rng({seed})"


CHECKS = Checks(
    Probe(_probe, _probe_example, 50, least=5),
    (degenerate_samples, same_result_for_the_same_seed, replications_differ),
    first=(inputs_are_left_unchanged,),
)
