"""A small bank's desks, for a validator who has no file at hand.

Market moves are real. Positions, fees, comments and the models' faults are made up.
"""

import numpy as np
import pandas as pd

from riskcore_cli.commands.demo_data import load

_DAYS, _WINDOW, _DECAY = 502, 250, 0.94
_DAYS_OF_VECTORS, _SCENARIOS = 20, 500
_MILLION = 1_000_000
# Millions in the S&P 500, the NASDAQ Composite and oil: as held, and as the risk model sees them.
_POSITIONS = {
    "Equities": ((10, 0, 0), (10, 0, 0)),
    "Oil": ((0, 0, 3), (0, 0, 3)),
    "Spread": ((-9, 12, 0), (3, 0, 0)),
}
_COMMENTS = {
    ("2018-02-05", "Equities"): "Sell-off after the spike in the VIX",
    ("2018-10-10", "Equities"): "Rise in Treasury yields",
    ("2018-11-13", "Oil"): "Glut of supply",
}
_WAIVED = "2018-06-12"


def sample_files() -> dict[str, tuple[pd.DataFrame, str]]:
    """Give each file's table, indexed by date, and what it holds."""
    waivers = pd.DataFrame(
        {"Desk": ["Oil", "Total"], "Waiver": "Booking error, reversed the next day"},
        pd.to_datetime([_WAIVED] * 2),
    )
    pnls = _pnls()
    return {
        "book.csv": (_book(pnls), "P&L and VaR in dollars of three made-up desks and their total"),
        "waivers.csv": (waivers, "a waived exception in book.csv"),
        "vectors.csv": (_vectors(pnls), "historical scenarios for the last days of book.csv"),
    }


def _pnls() -> dict[str, pd.DataFrame]:
    index = load("sp500")["Adj Close"]
    prices = pd.concat(
        [index, load("nasdaq")["Adj Close"], load("wti").iloc[:, 0]], axis=1, sort=True
    )
    moves = prices.ffill().loc[index.index].pct_change().dropna() * _MILLION
    rng = np.random.default_rng(0)
    pnls = {}
    for name, (held, modelled) in _POSITIONS.items():
        hypothetical, (fees, residual) = moves @ held, rng.normal(size=(2, len(moves)))
        scale = 0.03 * hypothetical.iloc[-_DAYS:].std()
        pnls[name] = pd.DataFrame(
            {
                "Actual P&L": hypothetical + scale * (1 + fees),
                "Hypothetical P&L": hypothetical,
                "Risk-theoretical P&L": moves @ modelled + scale * residual,
            }
        )
    booked_wrongly = pnls["Oil"].index.get_loc(_WAIVED)
    assert isinstance(booked_wrongly, int)
    pnls["Oil"].iloc[booked_wrongly : booked_wrongly + 2, 0] += np.array([-600_000, 600_000])
    pnls["Total"] = pnls["Equities"] + pnls["Oil"] + pnls["Spread"]
    return pnls


def _vectors(pnls: dict[str, pd.DataFrame]) -> pd.DataFrame:
    history = pd.DataFrame({name: pnls[name]["Risk-theoretical P&L"] for name in _POSITIONS})
    history = history.round().astype(int).rename_axis("Scenario")
    days = range(len(history) - _DAYS_OF_VECTORS, len(history))
    vectors = {history.index[day]: history.iloc[day - _SCENARIOS : day] for day in days}
    stacked: pd.DataFrame = pd.concat(vectors)
    return stacked.reset_index("Scenario")


def _book(pnls: dict[str, pd.DataFrame]) -> pd.DataFrame:
    desks = []
    for name, pnl in pnls.items():
        risk = _risk(pnl["Risk-theoretical P&L"], filtered=name != "Equities")
        desk = pd.concat([pnl, risk], axis=1).iloc[-_DAYS:].round().astype(int)
        desk.insert(0, "Desk", name)
        desk["Comment"] = [_COMMENTS.get((str(day)[:10], name), "") for day in desk.index]
        desks.append(desk)
    return pd.concat(desks).sort_index(kind="stable")


def _risk(pnl: "pd.Series[float]", filtered: bool) -> pd.DataFrame:
    """Historical simulation, plain or scaled to the day's volatility. Its stress is 2008."""
    scale = (pnl**2).ewm(alpha=1 - _DECAY).mean().shift() ** 0.5 if filtered else 1.0
    losses = (-pnl / scale).rolling(4 * _WINDOW if filtered else _WINDOW)
    risk = {
        f"VaR {100 * level:g}%": losses.quantile(level, "higher").shift() * scale
        for level in (0.99, 0.975)
    }
    return pd.DataFrame(risk).assign(
        **{"Stressed VaR": (-pnl.loc["2008":"2008"]).quantile(0.99, "higher")}
    )
