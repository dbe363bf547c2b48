"""The checks of a model and an estimator on one window, called without the engine."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError, Undefined
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.estimator import Context
from riskcore.forecasting.pipeline import Pipeline
from riskcore.forecasting.rolling.horizons import filter_paths, has_quick_paths, simulate_paths
from riskcore.testing.answers import estimated, expect_untouched, filtered
from riskcore.testing.comparisons import Failure, expect_equal
from riskcore.testing.examples import Recipe, on_smallest, sizes
from riskcore.testing.market import (
    IMPLIED_VOLATILITY,
    LEVELS,
    daily_returns,
    degenerate_series,
    noise,
)

# No pipeline has a shorter window.
SHORTEST = 10
ROUNDING = 1e-9
# What an optimiser leaves open when its start or the rounding of its data changes.
SOLVER = 1e-4

_RETURNS = daily_returns()


def inputs_are_left_unchanged(pipeline: Pipeline) -> None:
    model, estimator = pipeline.model, pipeline.estimator

    def on_model(returns: Array, example: str) -> None:
        _lend("returns", returns, lambda x: model.fit(x, None).filter(x), example)
        _lend("windows", np.array([returns]), lambda x: model.fit_batch(x, None), example)

    _on_window(pipeline.window, "returns", _RETURNS, on_model)
    if estimator is None:
        return

    def on_estimator(z: Array, example: str) -> None:
        exog = IMPLIED_VOLATILITY.make(len(z))

        def fit(residuals: Array, exog: Array) -> object:
            return estimator.fit(residuals, Context(LEVELS, exog=exog)).quantile(0.05)

        _lend("residuals", z, lambda x: fit(x, exog.copy()), example)
        _lend("context.exog", exog, lambda x: fit(z.copy(), x), example)
        _lend(
            "residuals", np.array([z]), lambda x: estimator.fit_batch(x, Context(LEVELS)), example
        )

    _on_window(pipeline.window, "residuals", noise(1), on_estimator)


def degenerate_samples(pipeline: Pipeline) -> None:
    _survive(pipeline.window, "returns", 0.01, partial(filtered, pipeline.model, flat=True))
    if pipeline.estimator is not None:
        _survive(pipeline.window, "residuals", 1.0, partial(estimated, pipeline.estimator))


def filter_uses_only_the_past(pipeline: Pipeline) -> None:
    def attempt(window: Array, example: str) -> None:
        fitted, last = pipeline.model.fit(window.copy(), None), min(24, len(window) // 3)
        # Reordering the end keeps the window's moments, which the start value may use.
        reordered = np.concatenate([window[:-last], window[-last:][::-1]])
        seen, expected = (
            pd.DataFrame(np.column_stack(fitted.filter(data.copy())), columns=["mean", "sigma"])
            for data in (reordered, window)
        )
        expect_equal(
            seen[:-last],
            expected[:-last],
            ROUNDING,
            f"Reversing the last {last} returns changes what filter gives before they are known",
            "Entry t must come from returns[:t], which leaves out the return of day t.",
            example=example,
        )

    _on_window(pipeline.window, "returns", _RETURNS, attempt)


def path_twins_agree(pipeline: Pipeline) -> None:
    def attempt(window: Array, example: str) -> None:
        fitted = pipeline.model.fit(window.copy(), None)
        if has_quick_paths(fitted):
            shocks = np.random.default_rng(0).standard_normal((5, 8))
            expect_equal(
                pd.DataFrame(simulate_paths(fitted, window, shocks)).add_prefix("path "),
                pd.DataFrame(filter_paths(fitted, window, shocks)).add_prefix("path "),
                SOLVER,
                "simulate and filter disagree",
                "Correct simulate, or remove it.",
                example=f"{example}\nshocks = np.random.default_rng(0).standard_normal((5, 8))",
            )
        whole = Pipeline(pipeline.model, pipeline.estimator, len(window))
        law = whole.predict(window, LEVELS, exog=IMPLIED_VOLATILITY.make(len(window))).distribution
        probabilities = [1e-4, 0.01, 0.05, 0.3, 0.5, 0.9, 0.9999]
        with suppress(Undefined):
            expect_equal(
                pd.DataFrame({"the quantile": law.quantiles(np.array(probabilities))}),
                pd.DataFrame({"the quantile": [law.quantile(p) for p in probabilities]}),
                SOLVER,
                "quantiles and quantile disagree",
                "Correct quantiles, or remove it.",
                example=f"{example}\nprobabilities = np.array({probabilities})",
            )

    _on_window(pipeline.window, "returns", _RETURNS, attempt)


def _lend(name: str, values: Array, call: Callable[[Array], object], example: str) -> None:
    lent = values.copy()
    try:
        call(lent)
    except Exception as error:  # the next checks report it
        raise_if_fatal(error)
    expect_untouched(name, lent, values, example)


def _survive(window: int, name: str, unit: float, call: Callable[[Array, str], object]) -> None:
    def attempt(values: Array, example: str) -> None:
        # An InputError ends a whole run, so only a window's length is a reason for one.
        with suppress(Undefined, *([InputError] if len(values) < window else [])):
            call(values, example)

    cases = [(case, recipe, window) for case, recipe in degenerate_series(unit).items()]
    cases.append(("a very short window", noise(1) if unit == 1 else _RETURNS, SHORTEST))
    for case, recipe, size in cases:
        try:
            _on_window(size, name, recipe, attempt)
        except Failure as failure:
            raise failure.under(
                f"With {case}",
                'Raise rc.Undefined("why") for a window that has no fit: the last good fit is '
                "then kept, with a notice.",
            ) from failure


def _on_window(most: int, name: str, recipe: Recipe, attempt: Callable[[Array, str], None]) -> None:
    on_smallest(
        lambda size: attempt(recipe.make(size), recipe.show(name, size)),
        partial(recipe.show, name),
        sizes(most, SHORTEST),
    )
