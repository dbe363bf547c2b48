"""A morning with many desks, beside their backtest. Both start from the file and end in JSON."""

import io
import json
import shutil
from contextlib import redirect_stderr, redirect_stdout, suppress

import pandas as pd
from checks import require
from harness import Case, at_least
from measuring import Job, Work

from cases.books import DESK_DAYS, desk_figures
from riskcore_cli import main

BOOK = ["--by", "Desk", "--json"]


def printed(*arguments):
    with (
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()),
        suppress(SystemExit),
    ):
        main(arguments)
    return out.getvalue()


def write_books(count, folder):
    returns, var, *_ = desk_figures(count)
    columns = {"PnL": returns.stack(), "VaR 99%": var.stack()}
    book = (1e6 * pd.DataFrame(columns)).round(2).rename_axis(["Date", "Desk"])
    book.to_csv(folder / "today.csv")
    book[:-count].to_csv(folder / "yesterday.csv")
    book.xs("S0", level="Desk", drop_level=False).to_csv(folder / "one.csv")


def morning():
    def run():
        shutil.copy("yesterday.json", "state.json")
        return printed("monitor", "today.csv", "--state", "state.json", *BOOK)

    printed("monitor", "yesterday.csv", "--state", "yesterday.json", *BOOK)
    return Work(run, json.loads, lambda: None)


def backtest():
    def run(file="today.csv"):
        return printed("backtest", file, "--jobs", "1", *BOOK)

    return Work(run, lambda text: json.loads(text)["summary"], lambda: run("one.csv"))


def check(ours, theirs):
    standing = {row["series"]: (row["exceptions"], row["zone"]) for row in ours["results"]}
    judged = {row["series"]: (row["hits"], row["zone"]) for row in theirs}
    require(standing == judged, "the counts or zones differ")
    require(not ours["first_run"], "the monitor had no state")
    return "every desk has the same count and zone"


def cases(options):
    count = 20 if options.quick else 1000
    yield Case(
        "monitor",
        f"`riskcore monitor` on a new day of {count:,} desks of {DESK_DAYS} days, with VaR alone",
        "`riskcore backtest` of the same file, on one core",
        Job(morning, runs=2),
        Job(backtest, runs=2),
        check,
        (at_least(1),),
        prepare=lambda folder: write_books(count, folder),
    )
