"""One desk's history, with what the user states of it: its horizon, and the sign of its P&L."""

from riskcore.forecasting.forecasts import Forecasts
from riskcore.io.conversion import Decided, forecasts_from
from riskcore.io.forecast_columns import Wanted
from riskcore.io.options import Options
from riskcore.io.saved import Saved
from riskcore.io.table import Table


def read_history(
    table: Table,
    wanted: Wanted,
    missing: str | None,
    options: Options,
    decided: Decided | None = None,
) -> Forecasts:
    """Convert a table, or one desk's part of it."""
    forecasts = forecasts_from(table, wanted, missing, options, decided)
    saved = Saved.find(table)
    if wanted.horizon not in (None, forecasts.horizon):
        if saved:
            raise table.error(
                f"--horizon is {wanted.horizon}, but the file was saved with a horizon of "
                f"{forecasts.horizon}. Leave out --horizon."
            )
        forecasts = forecasts._replace(horizon=wanted.horizon)
    if wanted.pnl_positive is not None:
        return forecasts._replace(record={**forecasts.record, "pnl_positive": wanted.pnl_positive})
    return forecasts
