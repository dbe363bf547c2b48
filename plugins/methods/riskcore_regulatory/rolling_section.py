"""The report's section on the rolling traffic light."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import riskcore as rc
from riskcore_regulatory import basel
from riskcore_regulatory.exceptions import beyond, rolling_count
from riskcore_regulatory.traffic_light import multipliers, zone_of

_TINTS = {"green": "#e3f2e8", "amber": "#fdf0cf", "red": "#f9e0e0"}


def section(forecasts: rc.Forecasts, details: Mapping[str, Any]) -> tuple[str, list[Any]]:
    """Chart and tabulate the rolling count over the days that a traffic light's details cover."""
    counts = rolling_count(_exceptions(forecasts, details["days"]))
    ends = forecasts.returns.index[-len(counts) :]
    frtb = "latest_frtb_multiplier" in details
    rows = [
        [name, str(ends[at]).removesuffix(" 00:00:00"), counts[at], zone_of(counts[at])]
        + [f"{value:.2f}" for value in multipliers(counts[at], frtb=frtb).values()]
        for name, at in (("Latest", -1), ("Worst", int(counts.argmax())))
    ]
    header = ["Window", "Last day", "Exceptions", "Zone", "Basel 2.5 multiplier"]
    legend = "A correct model is amber or red in about one window out of nine."
    if frtb:
        header.append("FRTB multiplier")
    else:
        legend += " Days were dropped, so the counts may be too low for FRTB: --missing exception."
    if "hypothetical" in forecasts.extras:
        legend += " Each count is the greater of those of the actual and the hypothetical P&L."
    title = f"Traffic light over rolling {basel.DAYS} days"
    return title, [_chart(ends, counts), pd.DataFrame(rows, columns=header), legend]


def _exceptions(forecasts: rc.Forecasts, days: int) -> dict[str, rc.Array]:
    var, pnls = forecasts.var[basel.LEVEL].to_numpy(), {"actual": forecasts.returns}
    if "hypothetical" in forecasts.extras:
        pnls["hypothetical"] = forecasts.extras["hypothetical"]
    return {name: beyond(pnl.to_numpy(), var)[-days:] for name, pnl in pnls.items()}


def _chart(ends: "pd.Index[Any]", counts: rc.Array) -> Figure:
    if isinstance(ends, pd.PeriodIndex):
        ends = ends.to_timestamp()
    if isinstance(ends, pd.DatetimeIndex):
        time: rc.Array = ends.tz_localize(None).to_numpy()
    else:
        time = ends.to_numpy() if ends.dtype.kind in "iuf" else np.arange(len(ends)) + basel.DAYS
    figure = Figure(figsize=(9, 2.4))
    figure.subplots_adjust(left=0.075, right=0.94, top=0.88, bottom=0.14)
    axes = figure.add_subplot()
    zones = np.array(
        [zone_of(n) for n in range(max(counts.max(), len(basel.FRTB_MULTIPLIERS)) + 2)]
    )
    for zone, tint in _TINTS.items():
        low, high = np.flatnonzero(zones == zone)[[0, -1]]
        axes.axhspan(low - 0.5, high + 0.5, color=tint, linewidth=0)
        axes.text(1.008, (low + high) / 2, zone, transform=axes.get_yaxis_transform(), va="center")
    axes.step(time, counts, where="post", color="#1f2933")
    axes.set_ylim(-0.5, len(zones) - 0.5)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_title(f"Exceptions at {basel.LEVEL:.0%} in the {basel.DAYS} days up to each day")
    return figure
