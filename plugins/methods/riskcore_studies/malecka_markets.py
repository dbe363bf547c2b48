"""Małecka (2016), chapter 4: eleven models against her chosen tests, on three markets."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import attrs
import pandas as pd

import riskcore as rc
from riskcore_studies import figures, malecka
from riskcore_studies.agreement import SIGNIFICANCE
from riskcore_studies.price_files import PriceFile
from riskcore_studies.reproduction import DIFFERS, NOT_RUN, Request, TableComparison, outcome

SERIES = {"WIG20": (), "SP500": ("GSPC", "SPX"), "gold": ("GOLDPMGBD228NLBM",)}

_FIRST_DAY, _LAST_DAY = "1995-01-01", "2013-12-31"
_WINDOW, _REFIT = 1000, 5
_TAILS = {0.95: 0.06, 0.99: 0.02}
_HISTORICAL = "riskcore_quantiles.historical(window=250)"
_POT = "riskcore_quantiles.pot(tail={tail})"
MODELS = {
    "HS": _HISTORICAL,
    "FHS": f"riskcore_models.garch+{_HISTORICAL}",
    "Normal": "riskcore_models.constant",
    "GARCH-normal": "riskcore_models.garch",
    "GJR-GARCH-normal": "riskcore_models.gjr_garch",
    "T-Student": "riskcore_models.constant(dist=t)",
    "GARCH-t-Student": "riskcore_models.garch(dist=t)",
    "GJR-GARCH-t-Student": "riskcore_models.gjr_garch(dist=t)",
    "POT": _POT,
    "GARCH-POT": f"riskcore_models.garch+{_POT}",
    "GJR-GARCH-POT": f"riskcore_models.gjr_garch+{_POT}",
}
# The printed p-values of z are half those of the Lagrange test, z², or one minus that half.
_ONE_SIDED = ("T_1", "Z_uc")
_GROUPS = {
    "coverage": ("T_1", "Z_uc", "LM_uc"),
    "independence": ("DQ", "LB", "LR_Weib", "SD_AD", "LR_H"),
    "distribution": ("D_AD", "LR_B"),
    "ES": ("LR_B_ES", "S", "U"),
}
_DRAWS, _LEAST_DRAWS = {False: 9999, True: 1999}, 19
_SAMPLE = (
    f"log returns from {_FIRST_DAY} to {_LAST_DAY}, as in the text; the captions end on 31 June "
    "2013. Every holiday has a zero return: the work does not say so, but it has as many returns "
    "as there are weekdays, and table 4.1 shows it for the S&P 500."
)
_READING = (
    f"{_SAMPLE} The window is 1,000 days, refitted every 5; HS and FHS use its last 250, and HS "
    "moves daily. POT has a tail of 6% for 95% VaR and of 2% for 99%. Tests are of 95% VaR, and "
    "LR_H of both levels. P-values are asymptotic, except the exact T_1 and the bootstrap of U. "
    "T_1 and Z_uc are one-sided, as the printed figures show."
)
_RULE = (
    "A cell agrees if both p-values give the same decision at 5%, where * marks a rejection. That "
    "is all it claims: a few hits move a p-value far, and the figures may be far apart."
)


@attrs.frozen
class ReturnsTable:
    """Six statistics of each series, which tell whether a file holds the work's."""

    number = "4.1"
    title = "WIG20, SP500 and gold: summary statistics"
    series = tuple(SERIES)
    needs_exog = False

    def run(self, request: Request) -> TableComparison:
        found, notices = [], []
        for market in filter(request.prices.__contains__, SERIES):
            file = request.prices[market]
            notices += file.check_days(_FIRST_DAY, _LAST_DAY)
            other = _other_series(market, file)
            found += [
                {"series": market, "figure": figure, "printed": printed, "ours": ours}
                | outcome(_rounds_to(ours, printed), other)
                for figure, (printed, ours) in _statistics(market, file).items()
            ]
        cells = pd.DataFrame(found)
        shown = cells[["series", "figure", "printed"]].assign(ours=cells.ours.map("{:.5g}".format))
        reading = f"{_SAMPLE} The statistics are of the days forecast, after the first 1,000."
        rule = "A statistic agrees if ours rounds to the printed figure."
        cells = cells.astype({"printed": float})
        return TableComparison(cells, shown, reading, [rule], {}, notices)


@attrs.frozen
class MarketTable:
    """P-values on one series: a line per model and a column per test."""

    number: str
    title: str
    market: str
    symbols: tuple[str, ...]
    needs_exog = False

    @property
    def series(self) -> tuple[str, ...]:
        return (self.market,)

    def run(self, request: Request) -> TableComparison:
        file = request.prices[self.market]
        notices = file.check_days(_FIRST_DAY, _LAST_DAY)
        found, record = [], {}
        for row in figures.rows("malecka2016_markets", self.number):
            runs = _forecasts(file, model := row["model"])
            for run in runs.values():
                at = " and ".join(f"{level:.0%}" for level in run.levels)
                notices += [f"{self.market}, {model} at {at}: {text}" for text in run.notices]
            record[model] = [dict(run.record) for run in runs.values()]
            found += [
                self._cell(file, model, symbol, printed, request)
                for symbol, printed in zip(self.symbols, row["figures"].split(), strict=True)
                if printed != "-"
            ]
        cells = pd.DataFrame(found)
        if other := _other_series(self.market, file):
            notices.append(other)
            cells["reason"] = cells.reason.mask(cells.status == DIFFERS, other)
        shown = pd.DataFrame({"model": cells.model, "test": cells.symbol})
        shown["printed"] = [f"{c['printed']:.2f}{_star(c['printed_rejects'])}" for c in found]
        shown["ours"] = cells.ours.map(_starred)
        method = [_RULE, ", ".join(f"{s} is {malecka.TESTS[s]}" for s in self.symbols) + "."]
        return TableComparison(cells, shown, _READING, method, {"runs": record}, notices)

    def _cell(
        self, file: PriceFile, model: str, symbol: str, printed: str, request: Request
    ) -> dict[str, Any]:
        runs = _forecasts(file, model)
        ours, note = _p_value(runs, symbol, request)
        rejects = printed.endswith("*")
        cell = {
            "series": self.market,
            "model": model,
            "test": malecka.TESTS[symbol],
            "symbol": symbol,
            "n": len(runs[0.95]),
            "hits": int(runs[0.95].hits[0.95].sum()),
            "printed": float(printed.rstrip("*")),
            "printed_rejects": rejects,
            "ours": ours,
        }
        if math.isnan(ours):
            return cell | {"status": NOT_RUN, "reason": note}
        return cell | outcome((ours <= SIGNIFICANCE) == rejects)


def _returns(file: PriceFile) -> "pd.Series[float]":
    """Give the work's sample, which has a return for every weekday."""
    prices = file.until(_LAST_DAY)
    weekdays = prices.reindex(pd.bdate_range(prices.index[0], _LAST_DAY), method="ffill")
    return rc.to_returns(weekdays).loc[_FIRST_DAY:]


def _statistics(market: str, file: PriceFile) -> dict[str, tuple[str, float]]:
    """Give each figure of table 4.1, as printed and as the file has it."""
    (row,) = (r for r in figures.rows("malecka2016_returns", "4.1") if r["series"] == market)
    returns = _returns(file).iloc[_WINDOW:]
    scores = (returns - returns.mean()) / returns.std(ddof=0)
    ours = {
        "mean": returns.mean(),
        "SD": returns.std(),
        "least": returns.min(),
        "greatest": returns.max(),
        "skewness": (scores**3).mean(),
        "kurtosis": (scores**4).mean(),
    }
    return {figure: (row[figure], float(value)) for figure, value in ours.items()}


def _as_printed(ours: float, printed: str) -> str:
    return f"{ours:.{len(printed.partition('.')[2])}f}"


def _rounds_to(ours: float, printed: str) -> bool:
    return _as_printed(ours, printed) == printed


def _other_series(market: str, file: PriceFile) -> str | None:
    """Say so if table 4.1 shows that the file's returns are not the work's."""
    gaps = [
        f"{figure} {_as_printed(ours, printed)} ({printed})"
        for figure, (printed, ours) in _statistics(market, file).items()
        if not _rounds_to(ours, printed)
    ]
    if not gaps:
        return None
    return (
        f"The file is not quite the work's {market} series. Its returns have, with table 4.1 in "
        f"brackets: {', '.join(gaps)}."
    )


# The four tables of a market judge the same forecasts.
@lru_cache(maxsize=len(MODELS))
def _forecasts(file: PriceFile, model: str) -> Mapping[float, rc.Forecasts]:
    """Return the run that gives each level."""
    returns = _returns(file)
    refit = 1 if model == "HS" else _REFIT
    specs = {level: MODELS[model].format(tail=tail) for level, tail in _TAILS.items()}
    runs = {
        spec: rc.Pipeline(spec, window=_WINDOW, refit=refit).forecast(
            returns, [level for level in specs if specs[level] == spec]
        )
        for spec in dict.fromkeys(specs.values())
    }
    return {level: runs[spec] for level, spec in specs.items()}


def _p_value(
    runs: Mapping[float, rc.Forecasts], symbol: str, request: Request
) -> tuple[float, str]:
    """Return the work's kind of p-value, and the test's note."""
    forecasts = runs[0.95]
    if symbol == "LR_H":
        forecasts = rc.Forecasts(
            forecasts.returns, {level: runs[level].var[level] for level in runs}
        )
    spec = f"riskcore_backtests.{malecka.TESTS[symbol]}"
    spec += "(alternative=greater)" if symbol in _ONE_SIDED else ""
    draws = _DRAWS[request.quick] if symbol == "U" else _LEAST_DRAWS
    rows = rc.backtest(forecasts, [spec], n_sims=draws, seed=request.seed).to_frame()
    row = rows[rows.level != 0.99].iloc[0]
    return float(row.p_value if symbol in ("T_1", "U") else row.p_asymptotic), str(row.note)


def _star(rejects: bool) -> str:
    return "*" if rejects else " "


def _starred(p_value: float) -> str:
    return "" if math.isnan(p_value) else f"{p_value:.3f}{_star(p_value <= SIGNIFICANCE)}"


RETURNS_TABLE = ReturnsTable()
TABLES = tuple(
    MarketTable(f"4.{first + i}", f"{market}: p-values of the {group} tests", market, symbols)
    for market, first in {"WIG20": 2, "SP500": 6, "gold": 10}.items()
    for i, (group, symbols) in enumerate(_GROUPS.items())
)
