"""Czyżycki (2014), tables 4 and 5: kernel VaR of the WIG20 companies, in sample."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import pandas as pd

import riskcore as rc
from riskcore_studies import figures
from riskcore_studies.price_files import PriceFile
from riskcore_studies.reproduction import Request, TableComparison, Work, outcome

_NAME, _LEVEL, _LAST_DAY = "czyzycki2014", 0.95, "2013-09-30"
_CRITICAL = 3.841459
_TESTS = {"LR_k": "riskcore_backtests.kupiec", "LR_Ch": "riskcore_backtests.christoffersen_ind"}
_PLACES = {"VaR": 5, "LR_k": 5, "LR_Ch": 5, "T11": 0}
_MOST_MISSING = 0.02
_IN_SAMPLE = (
    "These figures are in sample, as the work's are: one VaR is fitted to all the days and judged "
    "on the same days. They say nothing of how well it forecasts."
)
_RULE = (
    "VaR agrees if ours, rounded to four decimals, is within 0.0001 of the printed figure. T11, "
    "the hits that follow a hit, agrees within 1. LR_k (kupiec) and LR_Ch (christoffersen_ind) "
    "agree if both are on the same side of 3.84, the work's critical value."
)
_DEPARTURES = (
    "The statistics are not expected to be equal. The work's own counts and mean returns fit data "
    "to 2013-10-03, three days after its stated end, and its LR_Ch counts one transition too many."
)
_READING = (
    f"simple returns from the first quotation to {_LAST_DAY}, without dividends, and a Gaussian "
    "kernel at 95%. VaR is a return, with the work's sign."
)


@attrs.frozen
class KernelTable:
    """A line per company: its VaR, two test statistics and the count of repeated hits."""

    number: str
    title: str
    estimator: str
    needs_exog = False

    @property
    def series(self) -> tuple[str, ...]:
        return tuple(row["series"] for row in figures.rows(_NAME, self.number))

    def run(self, request: Request) -> TableComparison:
        found: list[dict[str, Any]] = []
        notices, record = [], {}
        for row in figures.rows(_NAME, self.number):
            if (file := request.prices.get(name := row["series"])) is None:
                continue
            returns = _returns(file, name, int(row["returns"]))
            if len(returns) != int(row["returns"]):
                notices.append(
                    f"{file.path} has {len(returns):,} returns to {_LAST_DAY}, and the work has "
                    f"{int(row['returns']):,}."
                )
            fitted = rc.Pipeline(self.estimator).in_sample(returns, [_LEVEL])
            notices += fitted.notices
            record[name] = dict(fitted.record)
            for figure, ours in _figures(fitted):
                printed = float(row[figure])
                cell = {"series": name, "figure": figure, "printed": printed, "ours": ours}
                found.append(cell | {"in_sample": True} | outcome(_agrees(figure, printed, ours)))
        cells = pd.DataFrame(found)
        shown = cells[["series", "figure"]].assign(
            printed=[f"{cell['printed']:.7g}" for cell in found],
            ours=[f"{cell['ours']:.{_PLACES[cell['figure']]}f}" for cell in found],
        )
        method = [_IN_SAMPLE, _RULE, _DEPARTURES]
        return TableComparison(cells, shown, _READING, method, {"runs": record}, notices)


def _returns(file: PriceFile, name: str, printed: int) -> "pd.Series[float]":
    """The work gives no first day, so its number of returns is the test of coverage."""
    prices = file.until(_LAST_DAY)
    if abs(len(prices) - 1 - printed) > _MOST_MISSING * printed:
        raise file.error(
            f"has {len(prices) - 1:,} returns to {_LAST_DAY}, and the work has {printed:,} for "
            f"{name}. Give that company's daily prices from its first quotation."
        )
    return rc.to_returns(prices, kind="simple")


def _figures(fitted: rc.Forecasts) -> Iterator[tuple[str, float]]:
    yield "VaR", -float(fitted.var[_LEVEL].iloc[0])
    rows = rc.backtest(fitted, list(_TESTS.values()), n_sims=19).to_frame()
    yield from zip(_TESTS, rows.statistic, strict=True)
    hits = fitted.hits[_LEVEL].to_numpy()
    yield "T11", float(np.sum(hits[1:] & hits[:-1]))


def _agrees(figure: str, printed: float, ours: float) -> bool:
    if figure in _TESTS:
        return bool(np.sign(ours - _CRITICAL) == np.sign(printed - _CRITICAL))
    unit = 0.0001 if figure == "VaR" else 1
    return abs(round(ours / unit) - round(printed / unit)) <= 1


_FIXED = KernelTable("4", "Kernel VaR in sample: fixed bandwidth", "riskcore_quantiles.kernel")
_ADAPTIVE = KernelTable(
    "5", "Kernel VaR in sample: adaptive bandwidth", "riskcore_quantiles.kernel(adaptive=True)"
)

WORK = Work(
    _NAME,
    "Czyżycki (2014), Using kernel function and α-stable distribution for determining VaR",
    (_FIXED, _ADAPTIVE),
    dict.fromkeys(_FIXED.series, ()),
)
