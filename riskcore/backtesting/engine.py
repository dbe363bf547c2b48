"""``backtest``: every chosen test at every level, and the verdict."""

from collections.abc import Mapping
from typing import Any, overload

from riskcore import parallel
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.book.report import BookReport
from riskcore.backtesting.book.running import backtest_book, check_book
from riskcore.backtesting.inputs import BacktestInputs
from riskcore.backtesting.report import BacktestReport as BacktestReport
from riskcore.backtesting.runner import BacktestRunner, record_of, sha256_of
from riskcore.backtesting.settings import Settings
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts


@overload
def backtest(forecasts: Forecasts, tests: Any = None, **settings: Any) -> BacktestReport: ...
@overload
def backtest(
    forecasts: Mapping[Any, Forecasts], tests: Any = None, **settings: Any
) -> BookReport: ...
def backtest(  # type: ignore[misc]
    forecasts: Forecasts | Mapping[Any, Forecasts],
    tests: Any = None,
    *,
    significance: float = 0.05,
    n_sims: int = 9999,
    seed: int = 0,
    null: str = "auto",
    ties: str = "conservative",
    jobs: int | None = None,
    scheduler: Any = None,
) -> BacktestReport | BookReport:
    """Test forecasts against what happened, with p-values that hold in finite samples.

    ``tests`` is a list of specs or instances, or ``"all"``. A null distribution that cannot be
    enumerated is simulated ``n_sims`` times. ``null="bernoulli"`` judges independence under
    independent hits with probability p, not given the hits seen. ``ties="random"`` gives Dufour's
    randomised test, whose size is exact; it is for studies, not audits.

    Given a mapping of name to Forecasts, each series is tested as if alone, and the result's
    ``summary`` ranks them with control of false discoveries. A series that cannot be judged is
    listed in ``failed``.

    The series, or the tests of one history if they are long, are spread over ``jobs`` cores (by
    default all) or over the Dask cluster at ``scheduler``. The result is the same everywhere.
    """
    if not isinstance(forecasts, Forecasts | Mapping):
        raise InputError(
            f"backtest takes Forecasts, not {type(forecasts).__name__}. Make them with "
            "rc.Forecasts(returns=..., var={0.99: ...}) or with a Pipeline."
        )
    settings = Settings(significance, n_sims, seed, null, ties)
    with parallel.using(jobs, scheduler):
        if isinstance(forecasts, Forecasts):
            return _report(forecasts, BacktestRunner.choosing(tests, settings, [forecasts]))
        check_book(forecasts)
        return backtest_book(
            forecasts, BacktestRunner.choosing(tests, settings, forecasts.values())
        )


def run_tests(
    forecasts: Forecasts, tests: list[Backtest], broken: Mapping[str, str], settings: Settings
) -> BacktestReport:
    """Run created tests. ``broken`` names those that could not be created, with the cause."""
    return _report(forecasts, BacktestRunner.of(tests, broken, settings, [forecasts]))


def _report(forecasts: Forecasts, judge: BacktestRunner) -> BacktestReport:
    inputs = BacktestInputs(forecasts)
    rows, aside, known = judge.rows(inputs)
    record = record_of(forecasts, sha256_of(forecasts), judge.record)
    notices = judge.notices(inputs)
    return BacktestReport(forecasts, notices, record, rows, aside, judge.settings, known=known)
