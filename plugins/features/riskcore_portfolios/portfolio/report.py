"""A portfolio's backtest together with its next forecast."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from riskcore.backtesting.engine import BacktestReport, backtest
from riskcore.forecasting.forecasts import Forecasts
from riskcore.notices import code_of
from riskcore.results import Result
from riskcore_portfolios.portfolio.prediction import PortfolioPrediction
from riskcore_portfolios.portfolio.rolling.task import OLD_FIT
from riskcore_portfolios.portfolio.stress import PortfolioStress


@attrs.frozen(eq=False, repr=False)
class PortfolioReport(BacktestReport):
    """What ``riskcore portfolio`` shows."""

    _view_name = "riskcore_portfolios.portfolio.view:view_of_report"

    prediction: PortfolioPrediction
    what_if: PortfolioPrediction | None = None
    stresses: Sequence[PortfolioStress] = ()

    def _summary(self) -> Mapping[str, Any]:
        return {
            "prediction": _nested(self.prediction),
            **({"what_if": _nested(self.what_if)} if self.what_if else {}),
            **({"stresses": list(map(_nested, self.stresses))} if self.stresses else {}),
            **BacktestReport._summary(self),
        }


def backtest_portfolio(
    history: Forecasts,
    seed: int,
    what_if: PortfolioPrediction | None = None,
    stresses: Sequence[PortfolioStress] = (),
) -> PortfolioReport:
    """Run the default tests on what ``Portfolio.forecast`` gave, and gather all the notices."""
    tomorrow = history.prediction
    assert isinstance(tomorrow, PortfolioPrediction)
    notices = [notice for notice in tomorrow.notices if code_of(notice) == OLD_FIT]
    if what_if:
        notices += [f"What if: {one}" for one in what_if.notices if one not in tomorrow.notices]
    notices += [f"Stress of {one.name}: {notice}" for one in stresses for notice in one.notices]
    report = backtest(history._replace(notices=(*history.notices, *notices)), seed=seed)
    fields = {str(f.alias): getattr(report, f.name) for f in attrs.fields(BacktestReport) if f.init}
    return PortfolioReport(**fields, prediction=tomorrow, what_if=what_if, stresses=stresses)


def _nested(result: Result) -> dict[str, Any]:
    return {key: item for key, item in result.to_dict().items() if key not in ("schema", "record")}
