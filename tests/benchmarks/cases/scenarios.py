"""A bank's scenario vectors, from Parquet to forecasts, beside pandas' groupby.

pandas gives VaR alone, per desk and for the firm. riskcore also checks the scenarios, and gives
ES and the PIT at two levels.
"""

from functools import partial

import numpy as np
import pandas as pd
from checks import close
from harness import Case, at_least, memory_under
from measuring import Job, Work

import riskcore as rc

FILE, SCENARIOS = "vectors.parquet", 500


def outcomes(desks, days):
    names = [f"Desk {number:03}" for number in range(desks)]
    draws = np.random.default_rng(1).standard_t(5, (days, desks))
    return pd.DataFrame(1e5 * draws, pd.bdate_range("2022", periods=days), names)


def write(desks, days, folder):
    import pyarrow as pa
    import pyarrow.parquet as pq

    pnl, rng = outcomes(desks, days), np.random.default_rng(0)
    history = pd.bdate_range(end=pnl.index[-1], periods=days + SCENARIOS).to_numpy()
    tables = [
        pa.table(
            {
                "date": np.full(desks * SCENARIOS, date),
                "desk": pa.array(list(pnl)).take(np.arange(desks).repeat(SCENARIOS)),
                "scenario": np.tile(history[day : day + SCENARIOS], desks),
                "pnl": (1e5 * rng.standard_t(5, desks * SCENARIOS)).round(2),
            }
        )
        for day, date in enumerate(pnl.index.to_numpy())
    ]
    pq.write_table(pa.concat_tables(tables), folder / FILE)


def ours(desks, days):
    pnl = outcomes(desks, days)
    return Work(
        lambda: rc.read_scenarios(FILE, quantile="linear").forecasts(pnl, [0.975, 0.99]),
        lambda book: np.column_stack([desk.var[0.99] for desk in book.values()]),
    )


def with_pandas():
    def run():
        rows = pd.read_parquet(FILE)
        desks = rows.groupby(["date", "desk"]).pnl.quantile(0.01).unstack()
        firm = rows.groupby(["date", "scenario"]).pnl.sum().groupby("date").quantile(0.01)
        return -np.column_stack([desks, firm])

    return Work(run)


def check(our_var, their_var):
    close("VaR", our_var, their_var, 1e-9)
    return "equal VaR for every desk and the firm"


def cases(options):
    desks, days = (10, 20) if options.quick else (100, 500)
    yield Case(
        "scenario-rows",
        f"{desks * days * SCENARIOS:,} scenario rows, from Parquet to forecasts",
        "pandas' `groupby`, VaR only",
        Job(ours, (desks, days)),
        Job(with_pandas, ()),
        check,
        (at_least(1), memory_under(2)),
        repeats=2,
        prepare=partial(write, desks, days),
    )
