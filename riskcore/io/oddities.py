"""What looks wrong in a series that was read. These are notices: the data stay as they are."""

from riskcore.forecasting.quality.checks import quality_notices
from riskcore.forecasting.series import Series
from riskcore.io.spacing import spacing_notices


def oddities(series: Series, noun: str) -> list[str]:
    """Check a ``price``, ``return``, ``P&L`` or other ``value``, oldest first."""
    # Dividends and volumes come and go as they please.
    if noun not in ("price", "return", "P&L", "value"):
        return []
    spacing = spacing_notices(series.index, as_days=noun != "value")
    return list(dict.fromkeys([*quality_notices(series, noun), *spacing]))
