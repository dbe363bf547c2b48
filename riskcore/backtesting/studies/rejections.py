"""Judging a batch of replications with one test, sharing each null as widely as is valid."""

import math
from collections.abc import Hashable
from contextlib import suppress

import numpy as np

from riskcore.arrays import Array
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.inputs import Missing
from riskcore.backtesting.nulls.p_values import p_values, statistics_of
from riskcore.backtesting.nulls.sampling import Null
from riskcore.backtesting.sample import Sample
from riskcore.backtesting.settings import Settings
from riskcore.backtesting.studies.replications import Replications
from riskcore.errors import Undefined


def own_draws(settings: Settings) -> int:
    """The draws for a null that serves one replication only: 199 at 5%, and exact in size."""
    return min(settings.n_sims, math.ceil(round(10 / settings.significance, 9)) - 1)


def finite_sample_p_values(
    test: Backtest, replications: Replications, settings: Settings, rng: np.random.Generator
) -> Array:
    """Return each replication's p-value: NaN if undefined, and 0 or 1 for a rule."""
    batch = replications.batch(test)
    statistics = statistics_of(test, batch)
    result = np.full(batch.size, np.nan)
    coin = rng if settings.ties == "random" else None
    draws = own_draws(settings)
    shared: dict[Hashable, tuple[Null, list[int]]] = {}
    for row, sample in enumerate(batch):
        if np.isnan(statistics[row]):
            continue
        with suppress(Undefined):
            outcome = test.assess(float(statistics[row]), sample, draws, rng)
            if outcome and outcome.status is not None:
                result[row] = outcome.status != "reject"
            elif outcome and outcome.p_value is not None:
                result[row] = outcome.p_value
            else:
                null = replications.null(test, row, sample, settings.null)
                if (key := null.key) is not None:
                    shared.setdefault(key, (null, []))[1].append(row)
                else:
                    seed = int(rng.integers(2**63))
                    own = p_values(test, statistics[[row]], null, draws, seed, coin)
                    result[row] = own.values[0]
    for null, rows in shared.values():
        with suppress(Undefined):
            ranked = p_values(test, statistics[rows], null, settings.n_sims, settings.seed, coin)
            result[rows] = ranked.values
    return result


def asymptotic_p_values(test: Backtest, replications: Replications) -> tuple[Array, Array]:
    """Return each replication's statistic and textbook p-value, NaN if undefined."""
    batch = replications.batch(test)
    statistics = statistics_of(test, batch)
    pairs = zip(statistics.tolist(), batch, strict=True)
    return statistics, np.array([_asymptotic(test, *pair) for pair in pairs])


def _asymptotic(test: Backtest, statistic: float, sample: Sample) -> float:
    with suppress(Undefined):
        if not math.isnan(statistic):
            if (p_value := test.asymptotic(statistic, sample)) is None:
                raise Missing("has no asymptotic p-value")
            return p_value
    return math.nan
