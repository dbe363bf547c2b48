"""The checks of a forecaster on one window."""

from functools import partial

import numpy as np

from riskcore.arrays import Array
from riskcore.errors import Undefined
from riskcore.forecasting.features import names_of
from riskcore.forecasting.forecaster import Forecaster, Window
from riskcore.forecasting.pipeline import Pipeline
from riskcore.forecasting.rolling.answers import as_law
from riskcore.forecasting.rolling.last_good_fit import NeverFitted
from riskcore.levels import tail_probability
from riskcore.testing.direct_calls import errors_ignored, expect_untouched
from riskcore.testing.forecasting.windows import on_window, survive
from riskcore.testing.market import LEVELS, daily_returns, features


def inputs_are_left_unchanged(pipeline: Pipeline) -> None:
    def attempt(returns: Array, example: str) -> None:
        lent, made = (_window(pipeline.model, returns) for _ in range(2))
        with errors_ignored():
            pipeline.model.fit(lent, None).predict(lent)
        expect_untouched("window.returns", lent.returns, made.returns, example)
        for name, values in made.exog.items():
            expect_untouched(f'window.exog["{name}"]', lent.exog[name], values, example)

    on_window(pipeline.window, "returns", daily_returns(), attempt)


def degenerate_samples(pipeline: Pipeline) -> None:
    survive(pipeline.window, "returns", 0.01, partial(answered, pipeline.model))


def answered(forecaster: Forecaster, returns: Array, example: str = "") -> Array:
    """Give VaR by level, from a fit to this window. One that stands on others needs the engine."""
    if _stands_alone(forecaster):
        window = _window(forecaster, returns)
        law = as_law(forecaster.fit(window, None).predict(window), LEVELS, (), "The forecaster")
        return -np.array([law.quantile(tail_probability(level)) for level in LEVELS])
    pipeline = Pipeline(forecaster, window=len(returns))
    if np.ptp(returns) == 0 or returns.min() >= 0:
        raise Undefined("the engine refuses such returns")
    exog = features((*pipeline.needs, *pipeline.optional), len(returns)) or None
    try:
        return np.array(list(pipeline.predict(returns, LEVELS, exog=exog).var.values()))
    except NeverFitted as error:
        raise Undefined(str(error)) from error


def probed(forecaster: Forecaster, size: int, seed: int) -> Array:
    """Give the figures by which the checks of every kind tell two methods apart."""
    return answered(forecaster, daily_returns(seed).make(size))


def mostly_crosses(forecaster: object, returns: Array) -> bool:
    """Tell whether VaR falls with the level on a whole series, where chance is no excuse."""
    if not (isinstance(forecaster, Forecaster) and _stands_alone(forecaster)):
        return False
    low, high = probed(forecaster, max(len(returns), 1000), 0)
    return bool(high < low)


def _stands_alone(forecaster: Forecaster) -> bool:
    return not forecaster.members and type(forecaster).choose is Forecaster.choose


def _window(forecaster: Forecaster, returns: Array) -> Window:
    names = (*names_of(forecaster), *names_of(forecaster, "optional"))
    return Window(returns.copy(), features(names, len(returns)), LEVELS)
