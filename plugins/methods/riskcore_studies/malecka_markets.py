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
# Table 4.1, which describes the days forecast.
_EXTREMES = {"WIG20": (-0.097, 0.082), "SP500": (-0.095, 0.110), "gold": (-0.102, 0.074)}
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
_READING = (
    f"log returns from {_FIRST_DAY} to {_LAST_DAY}, as in the text; the captions end on 31 June "
    "2013. The window is 1,000 days, refitted every 5; HS and FHS use its last 250, and HS moves "
    "daily. POT has a tail of 6% for 95% VaR and of 2% for 99%. Tests are of 95% VaR, and LR_H of "
    "both levels. P-values are asymptotic, except the exact T_1 and the bootstrap of U. T_1 and "
    "Z_uc are one-sided, as the printed figures show."
)
_RULE = (
    "A cell agrees if both p-values give the same decision at 5%, where * marks a rejection. That "
    "is all it claims: a few hits move a p-value far, and the figures may be far apart."
)
_CHECK = "check is ours with a zero return on every holiday, tried where a cell differs."
_HOLIDAYS = (
    "The printed decision fits a series with a zero return on every holiday (check). The work has "
    "about 5,000 returns, which is the number of weekdays, not of trading days. Near 5%, any small "
    "change can turn a decision."
)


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
            runs = _forecasts(file, model := row["model"], weekdays=False)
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
        if other := _other_series(self.market, runs[0.95].returns):
            notices.append(other)
            cells["reason"] = [
                c["reason"] or (other if c["status"] == DIFFERS else None) for c in found
            ]
        shown = pd.DataFrame({"model": cells.model, "test": cells.symbol})
        shown["printed"] = [f"{c['printed']:.2f}{_star(c['printed_rejects'])}" for c in found]
        shown["ours"] = cells.ours.map(_starred)
        method = [_RULE, ", ".join(f"{s} is {malecka.TESTS[s]}" for s in self.symbols) + "."]
        if cells.check.notna().any():
            shown["check"] = cells.check.map(_starred)
            method.append(_CHECK)
        return TableComparison(cells, shown, _READING, method, {"runs": record}, notices)

    def _cell(
        self, file: PriceFile, model: str, symbol: str, printed: str, request: Request
    ) -> dict[str, Any]:
        runs = _forecasts(file, model, weekdays=False)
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
            "check": math.nan,
        }
        if math.isnan(ours):
            return cell | {"status": NOT_RUN, "reason": note}
        if (ours <= SIGNIFICANCE) == rejects:
            return cell | outcome(True)
        check, _ = _p_value(_forecasts(file, model, weekdays=True), symbol, request)
        fits = not math.isnan(check) and (check <= SIGNIFICANCE) == rejects
        return cell | {"check": check} | outcome(False, _HOLIDAYS if fits else None)


def _other_series(market: str, returns: "pd.Series[float]") -> str | None:
    """Say so if the extremes of the returns show that they are not the work's."""
    ours, printed = (round(returns.min(), 3), round(returns.max(), 3)), _EXTREMES[market]
    if ours == printed:
        return None
    return (
        f"The file is not quite the work's {market} series: its returns run from {ours[0]:.3f} to "
        f"{ours[1]:.3f}, and those of table 4.1 from {printed[0]:.3f} to {printed[1]:.3f}."
    )


# The four tables of a market judge the same forecasts.
@lru_cache(maxsize=2 * len(MODELS))
def _forecasts(file: PriceFile, model: str, weekdays: bool) -> Mapping[float, rc.Forecasts]:
    """Return the run that gives each level."""
    prices = file.until(_LAST_DAY)
    if weekdays:
        prices = prices.reindex(pd.bdate_range(prices.index[0], _LAST_DAY), method="ffill")
    returns = rc.to_returns(prices).loc[_FIRST_DAY:]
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


TABLES = tuple(
    MarketTable(f"4.{first + i}", f"{market}: p-values of the {group} tests", market, symbols)
    for market, first in {"WIG20": 2, "SP500": 6, "gold": 10}.items()
    for i, (group, symbols) in enumerate(_GROUPS.items())
)
