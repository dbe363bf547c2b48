"""What a validator's review adds to a backtest's JSON and view: register, periods and capital."""

from collections.abc import Mapping
from typing import Any

import attrs

from riskcore.backtesting.report import BacktestReport
from riskcore.forecasting.forecasts import HYPOTHETICAL, Forecasts
from riskcore.report.content import View
from riskcore_files.forecasts.columns import STRESSED_VAR
from riskcore_validation.capital import capital_of
from riskcore_validation.periods import periods_of
from riskcore_validation.register import register_of


def is_forecast_here(forecasts: Forecasts) -> bool:
    """Tell a model's history, saved or not, from a desk's."""
    return forecasts.prediction is not None or "versions" in forecasts.record


def keys_of_desk(report: BacktestReport) -> Mapping[str, Any]:
    """Give the further keys of one history's JSON."""
    forecasts = report.forecasts
    keys: dict[str, Any] = {"exceptions": register_of(forecasts).to_dict("records")}
    if frequency := report.record.get("periods"):
        keys["periods"] = periods_of(forecasts, frequency).to_dict("records")
    if STRESSED_VAR in forecasts.extras and (capital := capital_of(forecasts)):
        keys["capital"] = capital.to_dict()
    return keys


def view_of_desk(report: BacktestReport, view: View) -> View:
    """Add what the user asked for to any history's view, and give a desk the committee's page."""
    from riskcore_validation.committee import page, tables

    forecasts = report.forecasts
    desks = {"": forecasts}
    added = [*tables.asked_periods(desks, report.record), *tables.waivers(desks)]
    view = attrs.evolve(view, tables=[*view.tables, *added])
    if is_forecast_here(forecasts):
        return view
    if "columns" in forecasts.record or HYPOTHETICAL in forecasts.extras:
        return page.of_desk(report, view)
    return view
