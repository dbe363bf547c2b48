"""One desk's history, with what the user states of it: its horizon, and the sign of its P&L."""

from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.quality.consistency import never_negative
from riskcore_files.forecasts.columns import HYPOTHETICAL, RISK_THEORETICAL, ColumnRequest
from riskcore_files.forecasts.conversion import SharedColumns, forecasts_from
from riskcore_files.forecasts.saved import Saved
from riskcore_files.options import Options
from riskcore_files.tables.table import SourceTable, quoted


def read_history(
    table: SourceTable,
    wanted: ColumnRequest,
    missing: str | None,
    options: Options,
    decided: SharedColumns | None = None,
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
    if not saved:
        _refuse_unsigned(table, forecasts)
    return forecasts


def _refuse_unsigned(table: SourceTable, forecasts: Forecasts) -> None:
    further = [role for role in (HYPOTHETICAL, RISK_THEORETICAL) if role in forecasts.extras]
    outcomes = {"return": forecasts.returns} | {role: forecasts.extras[role] for role in further}
    for role, pnl in outcomes.items():
        # One value throughout has not lost its signs: it is stale, which a notice says.
        if never_negative(pnl) and pnl.min() < pnl.max():
            raise table.error(
                f"as read, column {quoted(forecasts.record['columns'][role])} has no loss in "
                f"{pnl.count():,} days, so no VaR could fail. If the P&L has lost its signs, "
                "restore them. If not, say what a positive number is: --pnl-positive gain, or "
                "--pnl-positive loss."
            )
