"""McCausland (2011), table 4.6: the returns of MSFT, CERN and DELL."""

from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.special import chdtrc

import riskcore as rc
from riskcore_studies import figures
from riskcore_studies.price_files import PriceFile
from riskcore_studies.reproduction import DIFFERS, Request, TableComparison, outcome

SERIES: dict[str, tuple[str, ...]] = {"MSFT": ("Microsoft",), "CERN": ("Cerner",), "DELL": ()}

_FIRST_PRICE, _LAST_DAY, _RETURNS = "2001-01-02", "2010-12-31", 2514
_LAGS, _ROUNDINGS, _HALF_CENT = 20, 200, 0.005
_READING = (
    f"base-10 log returns from 2001-01-03 to {_LAST_DAY}, of closes adjusted for splits and "
    "dividends. The work says only log returns of closing quotes, but its SDs are those of "
    "natural logs over 2.303, and its means include dividends. Q(20), Q²(20) and Jarque-Bera are "
    "p-values."
)
_RULE = (
    "A statistic agrees if rounding explains the gap: half the last printed digit, plus 3 times "
    "its root mean square change when each price moves at random by up to half a cent. A bound "
    "such as <0.001 agrees if ours is below it."
)
_ABSOLUTE = (
    "The printed bound fits the test on absolute returns, which the work's text uses. On squared "
    "returns, one huge move can hide the autocorrelation."
)


def prices_of(file: PriceFile) -> tuple["pd.Series[float]", list[str]]:
    """Return the prices of the work's ten years, and notices."""
    notices = file.check_days(_FIRST_PRICE, _LAST_DAY)
    prices = file.values.loc[_FIRST_PRICE:_LAST_DAY]
    if len(prices) - 1 != _RETURNS:
        notices.append(
            f"{file.path} gives {len(prices) - 1:,} returns, and the work has {_RETURNS:,} for the "
            "same dates."
        )
    return prices, notices


def statistics(prices: rc.Array) -> dict[str, float]:
    """Compute the table's figures, under their printed names."""
    returns = np.diff(np.log10(prices))
    scores = (returns - returns.mean()) / returns.std()
    skewness, kurtosis = np.mean(scores**3), np.mean(scores**4)
    jarque_bera = len(returns) / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
    return {
        "Mean": returns.mean(),
        "SD": returns.std(ddof=1),
        "Skewness": skewness,
        "Kurtosis": kurtosis,
        "Q(20)": _ljung_box(returns),
        "Q²(20)": _ljung_box(returns**2),
        "Jarque-Bera": chdtrc(2, jarque_bera),
    }


def _ljung_box(values: rc.Array) -> float:
    n, centred, lags = len(values), values - values.mean(), np.arange(1, _LAGS + 1)
    correlations = np.array([centred[k:] @ centred[:-k] for k in lags]) / (centred @ centred)
    return float(chdtrc(_LAGS, n * (n + 2) * np.sum(correlations**2 / (n - lags))))


@attrs.frozen
class SummaryTable:
    """Seven statistics of each stock."""

    number = "4.6"
    title = "MSFT, CERN and DELL: summary statistics"
    series = tuple(SERIES)
    needs_exog = False

    def run(self, request: Request) -> TableComparison:
        found, notices = [], []
        rows = figures.rows("mccausland2011_stocks", self.number)
        given = [name for name in SERIES if name in request.prices]
        for name in given:
            prices, more = prices_of(file := request.prices[name])
            if prices.min() <= _HALF_CENT or prices.nunique() == 1:
                raise file.error(f"is constant or falls to half a cent. Give {name}'s closes.")
            notices += more
            ours = statistics(prices.to_numpy())
            errors = _rounding_errors(prices.to_numpy(), request.seed)
            absolute = _ljung_box(np.abs(np.diff(np.log10(prices.to_numpy()))))
            for row in rows:
                figure = row["figure"]
                cell = _cell(row[name], float(ours[figure]), float(errors[figure]))
                if figure == "Q²(20)" and cell["status"] == DIFFERS and absolute < cell["printed"]:
                    cell["reason"] = _ABSOLUTE
                found.append({"series": name, "figure": figure} | cell)
        cells = pd.DataFrame(found)
        shown = cells[["series", "figure"]].assign(
            printed=[row[name] for name in given for row in rows],
            ours=cells.ours.map("{:.5g}".format),
            tolerance=cells.tolerance.map("{:.2g}".format).where(~cells.bound, ""),
        )
        return TableComparison(cells, shown, _READING, [_RULE], {}, notices)


def _rounding_errors(prices: rc.Array, seed: int) -> "pd.Series[float]":
    """Adjusted closes are rounded anew after each split or dividend, so no two downloads match."""
    moves = np.random.default_rng(seed).uniform(-_HALF_CENT, _HALF_CENT, (_ROUNDINGS, len(prices)))
    changes = pd.DataFrame(map(statistics, prices + moves)) - pd.Series(statistics(prices))
    return (changes**2).mean() ** 0.5


def _cell(printed: str, ours: float, error: float) -> dict[str, Any]:
    bound, value = printed.startswith("<"), float(printed.lstrip("<"))
    tolerance = np.nan if bound else 0.5 * 10.0 ** -len(printed.partition(".")[2]) + 3 * error
    agrees = ours < value if bound else abs(ours - value) <= tolerance
    cell = {"printed": value, "bound": bound, "ours": ours, "tolerance": tolerance}
    return cell | outcome(agrees)


TABLE = SummaryTable()
