"""The hooks of this package. They import what they need only when called."""

from typing import Any

import riskcore as rc


@rc.hookimpl
def riskcore_report_sections(result: Any) -> list[tuple[str, Any]] | None:
    """Add the rolling traffic light to the report of one series' backtest."""
    forecasts = getattr(result, "forecasts", None)
    if not (hasattr(type(result), "verdict") and isinstance(forecasts, rc.Forecasts)):
        return None
    rolling = [details for details in result.to_frame().details if "latest_multiplier" in details]
    if not rolling:
        return None
    from riskcore_regulatory.rolling_section import section

    return [section(forecasts, rolling[0])]
