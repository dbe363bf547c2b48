"""The checks of models, estimators and whole pipelines, rolled through a series."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.forecasting.estimator import Context, QuantileEstimator
from riskcore.forecasting.forecaster import Forecaster
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.model import ReturnModel
from riskcore.forecasting.options import ForecastOptions
from riskcore.forecasting.pipeline import Pipeline
from riskcore.forecasting.rolling.answers import ShortfallBelowVar
from riskcore.forecasting.rolling.last_good_fit import FIT_FAILED
from riskcore.forecasting.rolling.predicting import LEVELS_CROSS
from riskcore.notices import code_of
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.comparisons import Failure, expect_equal
from riskcore.testing.examples import on_smallest_trial, sizes
from riskcore.testing.forecasting import forecasters
from riskcore.testing.forecasting import windows as window_checks
from riskcore.testing.forecasting.windows import (
    ROUNDING,
    SHORTEST,
    SOLVER,
    estimated,
    exog_of,
    filtered,
)
from riskcore.testing.market import (
    IMPLIED_VOLATILITY,
    LEVELS,
    daily_returns,
    features,
    noise,
    show_features,
)


@attrs.frozen
class _PipelineRun:
    """A pipeline, and a series that is a few days longer than its window."""

    pipeline: Pipeline

    @property
    def ahead(self) -> int:
        return 24 if self.pipeline.window > 12 else 4

    @property
    def days(self) -> int:
        return self.pipeline.window + self.ahead

    @property
    def returns(self) -> Array:
        return daily_returns().make(self.days)

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.pipeline.needs, *self.pipeline.optional)

    def exog(self, factor: Array | float = 1.0) -> Any:
        """Make the features. A factor widens the range from low to high too."""
        if not self.columns:
            return factor * IMPLIED_VOLATILITY.make(self.days)
        table = pd.DataFrame(features(self.columns, self.days))
        return table.apply(lambda column: column * factor ** (1.01 if column.name == "high" else 1))

    def example(self) -> str:
        lines = [daily_returns().show("returns", self.days)]
        if self.columns:
            lines.append(show_features(self.columns, self.days))
        elif self.pipeline.estimator is not None:
            lines.append(f"exog = {IMPLIED_VOLATILITY.text.format(n=self.days)}")
        settings = f"{self.pipeline.window}, {self.pipeline.refit}, {LEVELS}"
        return "\n".join([*lines, f"window, refit, levels = {settings}"])

    def forecast(self, returns: Array | float = 1.0, exog: Array | float = 1.0) -> Forecasts:
        """Forecast, with the returns and the exogenous series multiplied by these."""
        return self.pipeline.forecast(returns * self.returns, LEVELS, exog=self.exog(exog))

    def expect(
        self,
        seen: pd.DataFrame,
        expected: pd.DataFrame,
        tolerance: float,
        problem: str,
        remedy: str,
    ) -> None:
        expect_equal(seen, expected, tolerance, problem, remedy, example=self.example())


def _trial(pipeline: Pipeline, window: int, refit: int | None = None) -> _PipelineRun:
    return _PipelineRun(window_checks.with_window(pipeline, window, refit))


_on_shortest_window = on_smallest_trial(_trial, lambda pipeline: sizes(pipeline.window, SHORTEST))


@_on_shortest_window
def every_window_fits(trial: _PipelineRun) -> None:
    for notice in trial.forecast().notices:
        if code_of(notice) == FIT_FAILED:
            _roll_unguarded(trial)
            raise Failure(
                f"On ordinary returns: {notice}",
                trial.example(),
                "Give finite figures, and a positive sigma if there is one, for every window.",
            )


@_on_shortest_window
def no_look_ahead(trial: _PipelineRun) -> None:
    _no_look_ahead(trial)
    if isinstance(trial.pipeline.model, Forecaster):  # predict_batch serves between refits
        _no_look_ahead(_trial(trial.pipeline, trial.pipeline.window, refit=trial.ahead))


def _no_look_ahead(trial: _PipelineRun) -> None:
    last = trial.ahead // 2
    later = np.arange(trial.days) >= trial.days - last
    seen, expected = (
        forecasts.to_frame().drop(columns=["return", "pit"], errors="ignore").iloc[: last + 1]
        for forecasts in (trial.forecast(np.where(later, -3, 1), 1 + later), trial.forecast())
    )
    trial.expect(
        seen,
        expected,
        ROUNDING,
        f"Multiplying the last {last} returns by -3, and exog by 2, changes an earlier forecast",
        "A batch twin must compute each row from that row and the ones before it.",
    )


@_on_shortest_window
def scale_invariance(trial: _PipelineRun) -> None:
    trial.expect(
        _figures(trial.forecast(100), unit=100),
        _figures(trial.forecast()),
        SOLVER,
        "100 * returns does not give 100 times the forecast. Scaled back",
        "Divide the returns by their standard deviation before using any fixed number.",
    )


@_on_shortest_window
def predict_is_the_next_forecast(trial: _PipelineRun) -> None:
    forecasts = trial.forecast()
    prediction = trial.pipeline.predict(trial.returns[:-1], LEVELS, exog=trial.exog()[:-1])
    stepped = {
        "var": [forecasts.var[a].iloc[-1] for a in LEVELS],
        "es": [forecasts.es[a].iloc[-1] if a in forecasts.es else np.nan for a in LEVELS],
    }
    trial.expect(
        prediction.to_frame()[["var", "es"]],
        pd.DataFrame(stepped),
        1e-6,
        "predict(returns[:-1]) differs from the last day of forecast(returns)",
        "If a fit depends on the previous one, leave uses_previous True.",
    )


@_on_shortest_window
def es_is_at_least_var(trial: _PipelineRun) -> None:
    try:
        forecasts = trial.forecast()
    except ShortfallBelowVar as error:
        remedy = "tail_mean(p) is the mean of the quantiles below p, so it is at most quantile(p)."
        raise Failure(str(error), trial.example(), remedy) from None
    low, high = (forecasts.var[level].to_numpy() for level in LEVELS)
    # Levels that are fitted apart may cross now and then, and the engine sorts them.
    crossed = [notice for notice in forecasts.notices if code_of(notice) == LEVELS_CROSS]
    if crossed and forecasters.mostly_crosses(trial.pipeline.model, trial.returns):
        raise Failure(crossed[0], trial.example(), "A higher level needs a higher VaR and ES.")
    if (falls := np.flatnonzero(high < low)).size:
        raise Failure(
            f"VaR falls from {low[falls[0]]:.4g} to {high[falls[0]]:.4g} as the level rises.",
            trial.example(),
            "quantile(p) must rise with p: it is a quantile of the return, not of the loss.",
        )


@_on_shortest_window
def same_result_twice(trial: _PipelineRun) -> None:
    trial.expect(
        trial.forecast().to_frame(),
        trial.forecast().to_frame(),
        0.0,
        "Two equal runs differ",
        "Keep no state outside the fit, and draw random numbers from a seed that is a parameter.",
    )


@_on_shortest_window
def batch_twin_agrees(trial: _PipelineRun) -> None:
    _twins_agree(trial, trial.pipeline)
    if isinstance(trial.pipeline.model, Forecaster):  # predict_batch serves between refits
        _twins_agree(trial, window_checks.with_window(trial.pipeline, trial.pipeline.window, 3))


def _twins_agree(trial: _PipelineRun, pipeline: Pipeline) -> None:
    job = pipeline._task(
        trial.returns, LEVELS, trial.exog(), None, ForecastOptions(), pipeline.window
    )
    trial.expect(
        job.forecasts().to_frame(),
        job.with_rolling(batched=False).forecasts().to_frame(),
        1e-6,
        "predict_batch or fit_batch disagrees with the plain methods"
        if isinstance(pipeline.model, Forecaster)
        else "fit_batch and fit disagree",
        "Correct the twin, or remove it.",
    )


def _roll_unguarded(trial: _PipelineRun) -> None:
    """Fit each window without the engine, which turns an error into a notice and loses its line."""
    pipeline, returns, fitted, law = trial.pipeline, trial.returns, None, None
    for day in range(pipeline.window, trial.days + 1):
        window = returns[day - pipeline.window : day]
        if isinstance(pipeline.model, Forecaster):
            forecasters.answered(pipeline.model, window, trial.example())
            continue
        exog = exog_of(pipeline.model, window)
        fitted = pipeline.model.fit(window.copy(), fitted, *exog)
        mean, sigma = (np.asarray(part)[:-1] for part in fitted.filter(window.copy(), *exog))
        residuals = (window - mean) / sigma
        if pipeline.estimator is not None:
            realised = residuals[-1:].copy() if law else np.empty(0)
            law = pipeline.estimator.fit(
                residuals, Context(LEVELS, law, realised, IMPLIED_VOLATILITY.make(day))
            )


def _figures(forecasts: Forecasts, unit: float = 1.0) -> pd.DataFrame:
    frame = forecasts.to_frame().drop(columns=list(forecasts.extras))
    return frame / [1.0 if name == "pit" else unit for name in frame]


def _filtered(model: ReturnModel, size: int, seed: int) -> Array:
    return filtered(model, daily_returns(seed).make(size), _show_returns(model, size, seed))


def _show_returns(model: object, size: int, seed: int) -> str:
    return daily_returns(seed).show("returns", size)


def _estimated(estimator: QuantileEstimator, size: int, seed: int) -> Array:
    return estimated(estimator, noise(seed).make(size), _show_residuals(estimator, size, seed))


def _show_residuals(estimator: object, size: int, seed: int) -> str:
    return noise(seed).show("residuals", size)


MODEL_CHECKS = Checks(
    Probe(_filtered, _show_returns, 1000, least=10),
    (
        every_window_fits,
        window_checks.degenerate_samples,
        no_look_ahead,
        window_checks.filter_uses_only_the_past,
        scale_invariance,
        predict_is_the_next_forecast,
        es_is_at_least_var,
        same_result_twice,
        batch_twin_agrees,
        window_checks.path_twins_agree,
    ),
    first=(window_checks.inputs_are_left_unchanged,),
    prepare=Pipeline,
)
ESTIMATOR_CHECKS = attrs.evolve(
    MODEL_CHECKS, probe=Probe(_estimated, _show_residuals, 1000, least=10)
)
FORECASTER_CHECKS = Checks(
    Probe(forecasters.probed, _show_returns, 1000, least=10),
    (
        every_window_fits,
        forecasters.degenerate_samples,
        no_look_ahead,
        scale_invariance,
        predict_is_the_next_forecast,
        es_is_at_least_var,
        same_result_twice,
        batch_twin_agrees,
    ),
    first=(forecasters.inputs_are_left_unchanged,),
    prepare=Pipeline,
)
