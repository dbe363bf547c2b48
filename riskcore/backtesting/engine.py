"""``backtest``: every chosen test at every level, and the verdict."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, overload

from riskcore import defaults, parallel
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.batteries import Tests
from riskcore.backtesting.inputs import BacktestInputs
from riskcore.backtesting.report import BacktestReport as BacktestReport
from riskcore.backtesting.runner import BacktestRunner, record_of, sha256_of
from riskcore.backtesting.settings import Settings
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts

if TYPE_CHECKING:
    import riskcore as rc


@overload
def backtest(
    forecasts: Forecasts,
    tests: Tests = None,
    *,
    significance: float = 0.05,
    n_sims: int = 9999,
    seed: int = 0,
    null: str = "auto",
    ties: str = "conservative",
    fdr: bool = True,
    jobs: int | None = None,
    scheduler: object = None,
) -> BacktestReport: ...
@overload
def backtest(
    forecasts: Mapping[Any, Forecasts],
    tests: Tests = None,
    *,
    significance: float = 0.05,
    n_sims: int = 9999,
    seed: int = 0,
    null: str = "auto",
    ties: str = "conservative",
    fdr: bool = True,
    jobs: int | None = None,
    scheduler: object = None,
) -> "rc.BookReport": ...
def backtest(
    forecasts: Forecasts | Mapping[Any, Forecasts],
    tests: Tests = None,
    *,
    significance: float = 0.05,
    n_sims: int = 9999,
    seed: int = 0,
    null: str = "auto",
    ties: str = "conservative",
    fdr: bool = True,
    jobs: int | None = None,
    scheduler: object = None,
) -> "BacktestReport | rc.BookReport":
    """Test forecasts against what happened, with p-values that hold in finite samples.

    Parameters
    ----------
    forecasts : Forecasts, or a mapping of name to Forecasts
        One history, or a book of them. Each series of a book is tested as if alone.
    tests : list or "all", optional
        Specs or instances from ``rc.backtests``, for the table. The verdict and the regulatory
        rules apply whichever are chosen.
    significance : float
        The chance of rejecting a correct model; in a book, also the rate of false discoveries.
    n_sims : int
        The draws for each null distribution that cannot be enumerated.
    seed : int
        The seed of those draws.
    null : {"auto", "bernoulli"}
        ``bernoulli`` judges independence under independent hits with probability p, as textbooks
        do, and not given the number of hits seen.
    ties : {"conservative", "random"}
        ``random`` gives Dufour's randomised test, whose size is exact. It is for studies: a coin
        toss has no place in an audit.
    fdr : bool
        Whether a book's verdicts allow for the number of series. If not, each stands alone.
    jobs : int, optional
        The most cores to use; by default all. The result is the same everywhere.
    scheduler : Dask client or address, optional
        A cluster to send the series, or the tests of a long history, to.

    Returns
    -------
    BacktestReport or BookReport
        The latter for a book. A series that cannot be judged is listed in its ``failed``.

    Examples
    --------
    >>> import numpy as np, riskcore as rc
    >>> pnl = np.random.default_rng(0).normal(0, 1.5, 500)
    >>> rc.backtest(rc.Forecasts(pnl, var={0.99: 2.33})).verdict[0.99].diagnosis
    ('VaR too low',)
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
        book: rc.BookReport = resolve_name(defaults.BACKTEST_BOOK)(forecasts, tests, settings, fdr)
        return book


def run_tests(
    forecasts: Forecasts, tests: list[Backtest], broken: Mapping[str, str], settings: Settings
) -> BacktestReport:
    """Run created tests. ``broken`` names those that could not be created, with the cause."""
    return _report(forecasts, BacktestRunner.of(tests, broken, settings, [forecasts]))


def _report(forecasts: Forecasts, runner: BacktestRunner) -> BacktestReport:
    inputs = BacktestInputs(forecasts)
    rows, aside, known = runner.rows(inputs)
    record = record_of(forecasts, sha256_of(forecasts), runner.record)
    notices = runner.notices(inputs)
    return BacktestReport(forecasts, notices, record, rows, aside, runner.settings, known=known)
