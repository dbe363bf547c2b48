"""The checks of a model and an estimator on one window, called without the engine."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError, Undefined
from riskcore.forecasting.distribution import Distribution
from riskcore.forecasting.estimator import Context, QuantileEstimator
from riskcore.forecasting.features import names_of
from riskcore.forecasting.model import ReturnModel
from riskcore.forecasting.pipeline import Pipeline
from riskcore.forecasting.rolling.horizons import filter_paths, has_quick_paths, simulate_paths
from riskcore.levels import tail_probability
from riskcore.testing.comparisons import Failure, expect_equal, under, valid_number
from riskcore.testing.direct_calls import errors_ignored, expect_untouched
from riskcore.testing.examples import Recipe, on_smallest, sizes
from riskcore.testing.market import (
    IMPLIED_VOLATILITY,
    LEVELS,
    daily_returns,
    degenerate_series,
    features,
    noise,
)

# No pipeline has a shorter window.
SHORTEST = 10
ROUNDING = 1e-9
# What an optimiser leaves open when its start or the rounding of its data changes.
SOLVER = 1e-4

_RETURNS = daily_returns()


def exog_of(model: object, returns: Array) -> tuple[dict[str, Array], ...]:
    """Give the last argument of a model that needs features, and nothing for another."""
    return (features(needs, len(returns)),) if (needs := names_of(model)) else ()


def with_window(pipeline: Pipeline, window: int, refit: int | None = None) -> Pipeline:
    """Give the same methods another window, and perhaps another refit."""
    methods = (pipeline.model, pipeline.estimator)
    return Pipeline(*methods, window, refit or pipeline.refit, expanding=pipeline.expanding)


def inputs_are_left_unchanged(pipeline: Pipeline) -> None:
    model, estimator = pipeline.model, pipeline.estimator

    def on_model(returns: Array, example: str) -> None:
        exog = exog_of(model, returns)
        rows = [{name: np.array([x]) for name, x in columns.items()} for columns in exog]
        lend("returns", returns, lambda x: model.fit(x, None, *exog).filter(x, *exog), example)
        lend("windows", np.array([returns]), lambda x: model.fit_batch(x, None, *rows), example)
        for seen, made in zip(exog, exog_of(model, returns), strict=True):
            for name in made:
                expect_untouched(f'exog["{name}"]', seen[name], made[name], example)

    on_window(pipeline.window, "returns", _RETURNS, on_model)
    if estimator is None:
        return

    def on_estimator(z: Array, example: str) -> None:
        exog = IMPLIED_VOLATILITY.make(len(z))

        def fit(residuals: Array, exog: Array) -> object:
            return estimator.fit(residuals, Context(LEVELS, exog=exog)).quantile(0.05)

        lend("residuals", z, lambda x: fit(x, exog.copy()), example)
        lend("context.exog", exog, lambda x: fit(z.copy(), x), example)
        lend("residuals", np.array([z]), lambda x: estimator.fit_batch(x, Context(LEVELS)), example)

    on_window(pipeline.window, "residuals", noise(1), on_estimator)


def degenerate_samples(pipeline: Pipeline) -> None:
    survive(pipeline.window, "returns", 0.01, partial(filtered, pipeline.model, flat=True))
    if pipeline.estimator is not None:
        survive(pipeline.window, "residuals", 1.0, partial(estimated, pipeline.estimator))


def filter_uses_only_the_past(pipeline: Pipeline) -> None:
    def attempt(window: Array, example: str) -> None:
        exog, last = exog_of(pipeline.model, window), min(24, len(window) // 3)
        fitted, kept = pipeline.model.fit(window.copy(), None, *exog), np.arange(len(window))

        def taken(rows: Array) -> pd.DataFrame:
            columns = ({name: x[rows] for name, x in table.items()} for table in exog)
            answer = np.column_stack(fitted.filter(window[rows], *columns))
            return pd.DataFrame(answer, columns=["mean", "sigma"])

        # Reordering the end keeps the window's moments, which the start value may use.
        seen, expected = taken(np.r_[kept[:-last], kept[-last:][::-1]]), taken(kept)
        moved = "returns and features" if exog else "returns"
        expect_equal(
            seen[:-last],
            expected[:-last],
            ROUNDING,
            f"Reversing the last {last} {moved} changes what filter gives before they are known",
            "Entry t must come from returns[:t], which leaves out the return of day t."
            + " So too for each feature." * len(exog),
            example=example,
        )

    on_window(pipeline.window, "returns", _RETURNS, attempt)


def path_twins_agree(pipeline: Pipeline) -> None:
    def attempt(window: Array, example: str) -> None:
        exog = exog_of(pipeline.model, window)
        fitted = pipeline.model.fit(window.copy(), None, *exog)
        if has_quick_paths(fitted):
            shocks = np.random.default_rng(0).standard_normal((5, 8))
            # Later features are unknown, so filter can vouch for the first day only.
            days = 1 if exog else len(shocks)
            quick = simulate_paths(fitted, window, shocks, *exog)[:days]
            plain = filter_paths(fitted, window, shocks[:days], *exog)
            expect_equal(
                pd.DataFrame(quick).add_prefix("path "),
                pd.DataFrame(plain).add_prefix("path "),
                SOLVER,
                "simulate and filter disagree",
                "Correct simulate, or remove it.",
                example=f"{example}\nshocks = np.random.default_rng(0).standard_normal((5, 8))",
            )
        whole = Pipeline(pipeline.model, pipeline.estimator, len(window))
        given = features(whole.needs, len(window)) or IMPLIED_VOLATILITY.make(len(window))
        law = whole.predict(window, LEVELS, exog=given).distribution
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

    on_window(pipeline.window, "returns", _RETURNS, attempt)


def filtered(model: ReturnModel, returns: Array, example: str, *, flat: bool = False) -> Array:
    """Give mean, sigma and figures of the law, in one row. ``flat`` allows a sigma of zero."""
    exog = exog_of(model, returns)
    fitted = model.fit(returns.copy(), None, *exog)
    if lacking := [n for n in ("filter", "params", "innovations") if not hasattr(fitted, n)]:
        raise Failure(
            f"fit gave a {type(fitted).__name__}, which has no {lacking[0]}.",
            example,
            "Return a fitted model with filter, params and innovations.",
        )
    answer, length = fitted.filter(returns.copy(), *exog), len(returns) + 1
    shapes = [np.shape(part) for part in answer] if np.iterable(answer) else []
    if shapes != [(length,)] * 2:
        seen = f"shapes {shapes[0]} and {shapes[1]}" if len(shapes) == 2 else "no pair of arrays"
        raise Failure(
            f"filter gave {seen} for {len(returns)} returns.",
            example,
            "Return (mean, sigma), each one longer than returns: the last entry is tomorrow's.",
        )
    mean, sigma = np.asarray(answer, float)
    valid = {"mean": np.isfinite(mean), "sigma": np.isfinite(sigma) & (sigma >= 0)}
    valid["sigma"] &= flat | (sigma > 0)
    for (name, sound), values in zip(valid.items(), (mean, sigma), strict=True):
        if not sound.all():
            raise Failure(
                f"filter gave {name}[{sound.argmin()}] = {values[sound.argmin()]:g}.",
                example,
                'Give a finite mean and a positive sigma, or raise rc.Undefined("why").',
            )
    return np.concatenate([mean, sigma, _figures("innovations", fitted.innovations, example)])


def estimated(estimator: QuantileEstimator, residuals: Array, example: str) -> Array:
    """Give figures of the law that an estimator fits."""
    context = Context(LEVELS, exog=IMPLIED_VOLATILITY.make(len(residuals)))
    return _figures("fit", estimator.fit(residuals.copy(), context), example)


def _figures(source: str, law: object, example: str) -> Array:
    if not isinstance(law, Distribution):
        raise Failure(
            f"{source} gave a {type(law).__name__}.",
            example,
            "Give an instance of a subclass of rc.Distribution that defines quantile(p).",
        )
    tails = [tail_probability(level) for level in LEVELS]
    figures = [valid_number(f"The law's quantile({p})", law.quantile(p), example) for p in tails]
    for name, point in (("tail_mean", tails[0]), ("cdf", -1.0)):
        with suppress(Undefined):
            value = getattr(law, name)(point)
            figures.append(
                valid_number(f"The law's {name}({point})", value, example, infinite=True)
            )
    return np.array(figures)


def lend(name: str, values: Array, call: Callable[[Array], object], example: str) -> None:
    lent = values.copy()
    with errors_ignored():
        call(lent)
    expect_untouched(name, lent, values, example)


def survive(window: int, name: str, unit: float, call: Callable[[Array, str], object]) -> None:
    def attempt(values: Array, example: str) -> None:
        # An InputError ends a whole run, so only a window's length is a reason for one.
        with suppress(Undefined, *([InputError] if len(values) < window else [])):
            call(values, example)

    cases = [(case, recipe, window) for case, recipe in degenerate_series(unit).items()]
    cases.append(("a very short window", noise(1) if unit == 1 else _RETURNS, SHORTEST))
    for case, recipe, size in cases:
        with under(
            f"With {case}",
            'Raise rc.Undefined("why") for a window that has no fit: the last good fit is '
            "then kept, with a notice.",
        ):
            on_window(size, name, recipe, attempt)


def on_window(most: int, name: str, recipe: Recipe, attempt: Callable[[Array, str], None]) -> None:
    on_smallest(
        lambda size: attempt(recipe.make(size), recipe.show(name, size)),
        partial(recipe.show, name),
        sizes(most, SHORTEST),
    )
