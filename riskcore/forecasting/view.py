"""The views of forecasts and of tomorrow's prediction."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.prediction import Prediction
from riskcore.levels import percent, tail_probability
from riskcore.report.content import Chart, Finding, Section, Table, View, number
from riskcore.text import day_name


def view_of_prediction(prediction: Prediction) -> View:
    def sections() -> Iterator[Section]:
        from riskcore.forecasting.charts import next_period

        title = f"{prediction.name}, for {_period(prediction)}"
        yield Section("The next forecast", [next_period(prediction, title)])

    tables = [prediction_table(prediction)]
    return View("Forecast", prediction.name, [finding(prediction)], tables, sections)


def finding(prediction: Prediction) -> Finding:
    """State the VaR at the highest level."""
    level = max(prediction.var)
    var = number(prediction.var[level])
    return Finding(f"The {percent(level)} VaR for {_period(prediction)} is {var}.", "neutral")


def view_of_forecasts(forecasts: Forecasts) -> View:
    days = len(forecasts)
    rows = [
        [percent(level), f"{hits.sum():,}", f"{days * tail_probability(level):,.1f}"]
        for level, hits in forecasts.hits.items()
    ]
    tables = [Table(["Level", "Hits", "Expected"], "<>>", rows)]
    if forecasts.prediction:
        tables.append(prediction_table(forecasts.prediction))

    def sections() -> Iterator[Section]:
        for level in forecasts.levels:
            yield Section(f"Forecasts at {percent(level)}", charts(forecasts, level))

        yield from estimates(forecasts)

    return View("Forecasts", subject(forecasts), (), tables, sections)


def subject(forecasts: Forecasts) -> str:
    """Say whose forecasts these are, and for which days."""
    name = forecasts.name or forecasts.record.get("file")
    return f"{name}: {forecasts._span()}" if name else forecasts._span()


def charts(forecasts: Forecasts, level: float) -> list[Chart]:
    """Draw a history. matplotlib is imported here, as only pages need it."""
    from riskcore.forecasting import charts as forecast_charts

    return [forecast_charts.history(forecasts, level)]


def estimates(forecasts: Forecasts) -> Iterator[Section]:
    """Draw what a pipeline's estimator chose each day."""
    from riskcore.forecasting import charts as forecast_charts

    if forecasts.params is not None and (chart := forecast_charts.extras(forecasts)):
        yield Section("What the estimator chose", [chart])


def prediction_table(prediction: Prediction) -> Table:
    """Tabulate tomorrow's VaR and ES."""
    rows = [
        [percent(level), number(var), number(prediction.es.get(level, math.nan)) or "undefined"]
        for level, var in prediction.var.items()
    ]
    legend = f"VaR and ES are losses, {unit_of(prediction.kind, prediction.record)}."
    # The square-root rule scales the mean with all else, which makes it no mean of the period.
    if prediction.record.get("scaling") != "sqrt" and not math.isnan(prediction.sigma):
        legend += f" Mean return {number(prediction.mean)}, volatility {number(prediction.sigma)}."
    for heading, named in (("Estimates", prediction.params), ("Also", prediction.extras)):
        if named:
            legend += f" {heading}: {', '.join(f'{n} {number(v)}' for n, v in named.items())}."
    title = f"Forecast for {_period(prediction)}"
    return Table(["Level", "VaR", "ES"], "<>>", rows, title, legend)


def unit_of(kind: str, record: Mapping[str, Any]) -> str:
    """Say what the figures are measured in."""
    if "unit" in record:
        return "in the units of the data"
    units = {"pnl": "in money", "difference": "as differences, in the units of the data"}
    return units.get(kind, f"as {kind} returns")


def _period(prediction: Prediction) -> str:
    name = day_name(prediction.as_of)
    days = "day" if prediction.horizon == 1 else f"{prediction.horizon} days"
    return f"the {days} after {'the last' if name.isdigit() else name}"
