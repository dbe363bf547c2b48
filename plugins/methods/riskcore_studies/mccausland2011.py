"""McCausland (2011), chapter 3 and appendix C: the hits of the extended VARLINEX model.

The work also takes in the copula tables of chapter 4, which have their own modules.
"""

import math
from collections.abc import Mapping, Sequence

import attrs
import pandas as pd

import riskcore as rc
from riskcore_studies import figures, mccausland_power, mccausland_stocks, mccausland_windows
from riskcore_studies.price_files import PriceFile
from riskcore_studies.reproduction import Request, TableComparison, Work, outcome

_NAME, _LEVELS, _WINDOW = "mccausland2011", (0.95, 0.975, 0.99), 1000
_MODEL = "riskcore_models.garch(mean=ar1)"
_FIRST_FORECAST = {"DJI": "2003-12-29", "NASDAQ": "2003-12-29", "TSX": "2004-04-14"}
_FIRST_VIX, _LAST_DAY = "1990-01-02", "2009-10-22"
_PERIODS = {
    "full": slice(None),
    "pre-crisis": slice(None, "2007-10-31"),
    "crisis": slice("2007-11-01", "2009-03-31"),
    "post-crisis": slice("2009-04-01", None),
}
_READING = (
    "the model called new is the column New VARLINEX, on the residuals of AR(1)-GARCH(1,1), "
    "refitted daily to the last 1,000 simple returns. Forecasts run from 2003-12-29 (TSX: "
    f"2004-04-14) to {_LAST_DAY}, and the crisis from 2007-11-01 to 2009-03-31."
)
BENCHMARKS = {
    "original": f"{_MODEL}+riskcore_quantiles.varlinex(a=0)",
    "EVT": "riskcore_quantiles.pot",
}
_ON_BENCHMARKS = (
    "The columns Original VARLINEX and EVT are the same in all the tables of an index, and are "
    "shown with its first: 3.2, C.25 or C.58. The original has one fixed a, which the work does "
    "not give: it is taken as 0, on the same residuals. EVT is pot on the returns themselves; the "
    "work gives no threshold, so the tail is the default tenth."
)
_BY_METHOD = {
    "violations": "The first block has a = 0 (the work does not say).",
    "vix": "The log of the VIX is mapped to a in [−2000, 1200], as the text says; the printed "
    "formula maps it to the VIX's own range.",
}
_RULE = (
    "A count agrees if ours is within √(N p (1 − p)) of it, one standard deviation of the hits of "
    "a correct model in the period's N days. That is a yardstick, not a test."
)
# Only hits are counted here.
_BESIDE_THE_POINT = ("no_es_or_pit", "pit_of_zero")
_INCONSISTENT = "At this level the printed sub-periods do not add up to the printed full sample."


@attrs.frozen
class HitTable:
    """Four printed tables of one model and index: the full sample, then three sub-periods."""

    number: str
    index: str
    method: str
    days: int
    """The length of a block, or of the VIX's moving average."""

    @property
    def numbers(self) -> list[str]:
        chapter, first = self.number.split(".")
        return [f"{chapter}.{int(first) + i}" for i in range(len(_PERIODS))]

    @property
    def title(self) -> str:
        model = f"{self.days}-day {'mean of the VIX' if self.needs_exog else 'blocks'}"
        return f"{self.index} hits, {model} (to {self.numbers[-1]})"

    @property
    def series(self) -> tuple[str, ...]:
        return (self.index,)

    @property
    def needs_exog(self) -> bool:
        return self.method == "vix"

    @property
    def specs(self) -> dict[str, str]:
        """The pipeline of each printed column."""
        length = "smoothing" if self.needs_exog else "block"
        estimator = f"riskcore_quantiles.varlinex(method={self.method}, {length}={self.days})"
        return {"new": f"{_MODEL}+{estimator}", **BENCHMARKS}

    def run(self, request: Request) -> TableComparison:
        file = request.prices[self.index]
        returns, notices = _returns(file, _FIRST_FORECAST[self.index])
        vix = None
        if self.needs_exog and request.exog:
            # The map's range is that of all the VIX's history, so a later start would change it.
            notices += request.exog.check_days(_FIRST_VIX, _LAST_DAY)
            vix = request.exog.values.loc[_FIRST_VIX:_LAST_DAY]
        rows = [row for number in self.numbers for row in figures.rows(_NAME, number)]
        found, record = [], {}
        for model in dict.fromkeys(row["model"] for row in rows):
            forecasts = rc.Pipeline(self.specs[model], window=_WINDOW).forecast(
                returns, _LEVELS, exog=vix if model == "new" else None
            )
            notices += [
                f"{self.index}, {self.number}, {model}: {text}"
                for text in forecasts.notices
                if getattr(text, "code", "") not in _BESIDE_THE_POINT
            ]
            own = [row for row in rows if row["model"] == model]
            found += [
                _cell(row, level, forecasts, _mismatch(own, level))
                for row in own
                for level in _LEVELS
            ]
            record[self.index if model == "new" else model] = dict(forecasts.record)
        if len(forecasts) != int(rows[0]["days"]):
            notices.append(
                f"{file.path} gives {len(forecasts):,} forecasts, and the work has "
                f"{int(rows[0]['days']):,} for the same dates."
            )
        cells = pd.DataFrame(found)
        shown = cells[["model", "period", "n", "level", "printed", "ours", "tolerance"]].assign(
            level=cells.level.map(lambda level: f"{100 * level:g}%"),
            tolerance=cells.tolerance.map("{:.1f}".format),
        )
        return TableComparison(
            cells,
            shown.rename(columns={"n": "days"}),
            f"{_READING} {_BY_METHOD[self.method]}",
            [_RULE, _ON_BENCHMARKS],
            {"runs": record},
            notices,
        )


def _returns(file: PriceFile, first_forecast: str) -> tuple["pd.Series[float]", list[str]]:
    """Return one window before the first forecast, and all the days after it."""
    prices = file.until(_LAST_DAY)
    before = int((prices.index < first_forecast).sum())
    if before <= _WINDOW:
        raise file.error(
            f"has {before:,} prices before the first forecast, {first_forecast}, and the window "
            f"needs {_WINDOW + 1:,}. Give daily prices from 2000-01-03 or earlier."
        )
    prices = prices.iloc[before - _WINDOW - 1 :]
    notices = file.check_days(f"{prices.index[0]:%Y-%m-%d}", _LAST_DAY)
    return rc.to_returns(prices, kind="simple"), notices


def _mismatch(rows: Sequence[Mapping[str, str]], level: float) -> int:
    """By how many hits the printed figures contradict themselves."""
    full, *parts = (int(row[str(level)]) for row in rows)
    return abs(full - sum(parts))


def _cell(
    row: Mapping[str, str], level: float, forecasts: rc.Forecasts, mismatch: int
) -> dict[str, object]:
    hits = forecasts.hits[level].loc[_PERIODS[row["period"]]]
    printed, ours = int(row[str(level)]), int(hits.sum())
    tolerance = math.sqrt(int(row["days"]) * level * (1 - level))
    gap = abs(ours - printed)
    reason = _INCONSISTENT if gap <= tolerance + mismatch else None
    return {
        "printed_table": row["table"],
        "series": row["series"],
        "model": row["model"],
        "period": row["period"],
        "level": level,
        "printed_n": int(row["days"]),
        "n": len(hits),
        "printed": printed,
        "ours": ours,
        "tolerance": tolerance,
    } | outcome(gap <= tolerance, reason)


_TABLES = (
    HitTable("3.2", "DJI", "violations", 50),
    HitTable("3.6", "DJI", "vix", 50),
    HitTable("C.1", "DJI", "violations", 10),
    HitTable("C.5", "DJI", "violations", 25),
    HitTable("C.9", "DJI", "violations", 75),
    HitTable("C.13", "DJI", "violations", 100),
    HitTable("C.17", "DJI", "violations", 200),
    HitTable("C.21", "DJI", "vix", 10),
    HitTable("C.25", "NASDAQ", "violations", 50),
    HitTable("C.29", "NASDAQ", "violations", 10),
    HitTable("C.33", "NASDAQ", "violations", 25),
    HitTable("C.37", "NASDAQ", "violations", 75),
    HitTable("C.41", "NASDAQ", "violations", 100),
    HitTable("C.45", "NASDAQ", "violations", 200),
    HitTable("C.49", "NASDAQ", "vix", 10),
    HitTable("C.53", "NASDAQ", "vix", 50),
    HitTable("C.58", "TSX", "violations", 50),
    HitTable("C.62", "TSX", "violations", 10),
    HitTable("C.66", "TSX", "violations", 25),
    HitTable("C.70", "TSX", "vix", 10),
    HitTable("C.74", "TSX", "vix", 50),
)

WORK = Work(
    _NAME,
    "McCausland (2011), A Collection of Portfolio Management Issues",
    (*_TABLES, *mccausland_power.TABLES, mccausland_stocks.TABLE, mccausland_windows.TABLE),
    {"DJI": ("DJIA", "Dow Jones"), "NASDAQ": ("IXIC",), "TSX": ("GSPTSE", "S&P/TSX")}
    | mccausland_stocks.SERIES,
    {number: table.number for table in _TABLES for number in table.numbers},
)
