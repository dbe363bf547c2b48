"""The tables that ``riskcore portfolio`` writes."""

from pathlib import Path

import pandas as pd

from riskcore.errors import InputError
from riskcore_files.forecasts.export import write_forecasts
from riskcore_files.formats.writers.frames import write_frame
from riskcore_portfolios.portfolio.groups import labels
from riskcore_portfolios.portfolio.history import PortfolioForecasts
from riskcore_portfolios.portfolio.prediction import PortfolioPrediction


def prediction_of(history: PortfolioForecasts) -> PortfolioPrediction:
    if not isinstance(history.prediction, PortfolioPrediction):
        raise InputError(
            "No asset with a whole window has prices at the end. Give an earlier --end."
        )
    return history.prediction


def write(
    history: PortfolioForecasts, out: Path | None, scenarios: Path | None, parts: Path | None
) -> list[str]:
    """Write those that have a path, and say so."""
    if out:
        write_forecasts(history, out)
    if scenarios:
        write_frame(prediction_of(history).scenarios, scenarios, "scenarios")
    if parts:
        write_frame(_contributions(history), parts, "contributions")
    paths = {"History": out, "Scenarios": scenarios, "Contributions": parts}
    return [f"{what}: {path}" for what, path in paths.items() if path]


def _contributions(history: PortfolioForecasts) -> pd.DataFrame:
    """A row for each day and asset that is held."""
    tables = {f"var_{level}": table for level, table in history.var_contributions.items()}
    tables |= {f"es_{level}": table for level, table in history.contributions.items()}
    days, assets = history.to_frame().index, history._parts.assets
    rows = pd.MultiIndex.from_product([days, assets], names=[days.name, "asset"])
    long = pd.DataFrame({name: table.to_numpy().ravel() for name, table in tables.items()}, rows)
    long = long[long.any(axis=1)].reset_index()
    if (groups := history._parts.groups) is not None:
        long.insert(2, "group", labels(groups, long["asset"].tolist()))
    return long
