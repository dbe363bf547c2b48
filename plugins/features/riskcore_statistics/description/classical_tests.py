"""The classical tests of a series of returns, as statsmodels, scipy and arch compute them."""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import Undefined, cause

SIGNIFICANCE = 0.05
_MOST_LAGS = 10
# statsmodels returns these in place of any p-value beyond its table.
_LILLIEFORS_TABLE = (0.001, 0.99)


@attrs.frozen
class SeriesTest:
    """One test of one series. ``p_bound`` is ``upper`` or ``lower`` if the p-value is only that."""

    test: str
    series: str
    lags: int | None = None
    statistic: float = math.nan
    p_value: float = math.nan
    p_bound: str | None = None
    note: str = ""

    @property
    def status(self) -> str:
        if math.isnan(self.p_value):
            return "undefined"
        return "reject" if self.p_value <= SIGNIFICANCE else "pass"


def run_checks(
    returns: Array, prices: Array | None, residuals: Array | None, logs: bool
) -> Iterator[SeriesTest]:
    """Test normality, autocorrelation before and after filtering, and unit roots."""
    yield _check(_jarque_bera, "returns", returns, 8)
    yield _check(_lilliefors, "returns", returns, 4)
    yield _check(_ljung_box, "returns", returns, 10)
    yield _check(_ljung_box, "squared returns", returns**2, 10)
    yield _check(_ljung_box, "absolute returns", np.abs(returns), 10)
    if residuals is not None:
        yield _check(_ljung_box, "residuals", residuals, 10)
        yield _check(_ljung_box, "squared residuals", residuals**2, 10)
    yield _check(_dickey_fuller, "returns", returns, 20)
    if prices is not None:
        name, levels = ("log prices", np.log(prices)) if logs else ("prices", prices)
        yield _check(_dickey_fuller, name, levels, 20)


def varies(values: Array) -> bool:
    """Tell whether values differ by more than rounding error."""
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max())


def _check(
    test: Callable[[Array], dict[str, Any]], series: str, x: Array, least: int
) -> SeriesTest:
    name = test.__name__.removeprefix("_")
    try:
        if len(x) < least:
            raise Undefined(f"needs at least {least} values")
        if not varies(x):
            raise Undefined("the values are constant")
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            check = SeriesTest(name, series, **test((x - x.mean()) / x.std()))
        if not math.isfinite(check.statistic):
            raise Undefined("the statistic is not finite")
    except (Undefined, np.linalg.LinAlgError) as error:
        return SeriesTest(name, series, note=cause(error))
    return check


def _jarque_bera(x: Array) -> dict[str, Any]:
    from scipy.stats import jarque_bera

    result = jarque_bera(x)
    note = "the p-value is asymptotic, and rough under 2,000 values" if len(x) < 2000 else ""
    return {"statistic": float(result.statistic), "p_value": float(result.pvalue), "note": note}


def _lilliefors(x: Array) -> dict[str, Any]:
    from statsmodels.stats.diagnostic import lilliefors

    statistic, p = map(float, lilliefors(x, dist="norm", pvalmethod="table"))
    for end, bound in zip(_LILLIEFORS_TABLE, ("upper", "lower"), strict=True):
        if math.isclose(p, end):
            note = f"the p-value is only a bound, as statsmodels' table ends at {end:g}"
            return {"statistic": statistic, "p_value": end, "p_bound": bound, "note": note}
    return {"statistic": statistic, "p_value": p}


def _ljung_box(x: Array) -> dict[str, Any]:
    from statsmodels.stats.diagnostic import acorr_ljungbox

    lags = min(_MOST_LAGS, len(x) // 5)
    statistic, p = map(float, acorr_ljungbox(x, lags=[lags]).iloc[0])
    return {"lags": lags, "statistic": statistic, "p_value": p}


def _dickey_fuller(x: Array) -> dict[str, Any]:
    from arch.unitroot import ADF
    from arch.utility.exceptions import InfeasibleTestException

    # Schwert's rule, held down so that a short series keeps most of its degrees of freedom.
    most = min(math.ceil(12 * (len(x) / 100) ** 0.25), len(x) // 5)
    try:
        test = ADF(x, trend="c", max_lags=most, method="aic")
        return {"statistic": float(test.stat), "p_value": float(test.pvalue), "lags": test.lags}
    except InfeasibleTestException:
        raise Undefined("too few values differ for its regression") from None
