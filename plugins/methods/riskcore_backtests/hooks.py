"""The hooks of this package. They import what they need only when called."""

from typing import Any

import riskcore as rc


@rc.hookimpl
def riskcore_report_sections(result: Any) -> list[tuple[str, Any]] | None:
    """Add the pictures behind the tests of independence to the report of one history."""
    forecasts = getattr(result, "forecasts", None)
    if not isinstance(forecasts, rc.Forecasts):
        return None
    from riskcore_backtests import diagnostics

    return list(diagnostics.sections(forecasts))
