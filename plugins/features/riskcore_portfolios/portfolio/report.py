"""A portfolio's backtest together with its next forecast."""

from collections.abc import Mapping
from typing import Any

import attrs

from riskcore.backtesting.engine import BacktestReport, backtest
from riskcore.forecasting.forecasts import Forecasts
from riskcore_portfolios.portfolio.prediction import PortfolioPrediction


@attrs.frozen(eq=False, repr=False)
class PortfolioReport(BacktestReport):
    """What ``riskcore portfolio`` shows."""

    _view_name = "riskcore_portfolios.portfolio.view:view_of_report"

    prediction: PortfolioPrediction

    def _summary(self) -> Mapping[str, Any]:
        shared = ("schema", "record")
        own = {key: item for key, item in self.prediction.to_dict().items() if key not in shared}
        return {"prediction": own, **BacktestReport._summary(self)}


def backtest_portfolio(history: Forecasts, seed: int) -> PortfolioReport:
    """Run the default tests on what ``Portfolio.forecast`` gave."""
    assert isinstance(history.prediction, PortfolioPrediction)
    report = backtest(history, seed=seed)
    fields = {str(f.alias): getattr(report, f.name) for f in attrs.fields(BacktestReport)}
    return PortfolioReport(**fields, prediction=history.prediction)
