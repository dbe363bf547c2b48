"""The rules are written for one-day figures on every trading day."""

import riskcore as rc


def not_daily(sample: rc.Sample) -> str | None:
    """Say why the rows are not one-day figures, if they are not."""
    history = sample.history
    if history.horizon > 1:
        return f"the horizon is {history.horizon} days"
    return None if history.unit == "day" else f"the rows are {history.unit}s"


def require_one_day(sample: rc.Sample) -> None:
    """Leave a rule undefined on any other figures."""
    if why := not_daily(sample):
        raise rc.Undefined(f"needs one-day figures, as FRTB does; {why}")


def dropped_note(sample: rc.Sample) -> list[str]:
    """Tell of the days that were dropped, if any were. A rule cannot pass then."""
    if not (dropped := sample.history.dropped_days):
        return []
    return [
        f"days dropped for lack of P&L or VaR: {dropped:,}, which FRTB counts as exceptions, so "
        "pass --missing exception"
    ]


def level_of(p: float) -> str:
    """Write the confidence level of a tail probability."""
    return f"{100 * (1 - p):.10g}%"
