"""Run every published table, and write the counts of agreeing cells in docs/reproducing.md.

A job is a table, such as malecka2016-3.9. Those of market data need the folder that
RISKCORE_TEST_DATA names, with the files listed here.
"""

import os
import textwrap
from functools import partial
from itertools import groupby
from pathlib import Path

import fingerprints
from ledger import DOCS, Job, Ledger, markdown

from riskcore_studies import (
    catalogue,
    figures,
    malecka,
    malecka_markets,
    mccausland2011,
    rate_tables,
)
from riskcore_studies.czyzycki2014 import KernelTable
from riskcore_studies.mccausland_power import PowerTable
from riskcore_studies.mccausland_windows import WindowTable
from riskcore_studies.price_files import Files
from riskcore_studies.reproduction import Request

FILES = {
    **{name: f"gpw_{name}.mst" for name in ("KGHM", "PEKAO", "PKNORLEN", "PKOBP", "PZU")},
    **{name: f"{name}_yahoo.csv" for name in ("MSFT", "CERN", "DELL")},
    "WIG20": "wig20_stooq.csv",
    "SP500": "sp500_yahoo.csv",
    "gold": "gold_london_pm_fred.csv",
    "DJI": "djia_yahoo.csv",
    "TSX": "tsx_yahoo.csv",
}
VIX = "vix-daily.csv"
TABLES = {f"{work.name}-{table.number}": table for work in catalogue.WORKS for table in work.tables}
COUNTS = ("agree", "differ, reason given", "differ, reason unknown", "not run")


def files_of(table):
    if not table.series:
        return Files()
    if not (folder := os.environ.get("RISKCORE_TEST_DATA")):
        raise SystemExit("Set RISKCORE_TEST_DATA to the folder of prices, or name other jobs.")
    paths = {name: Path(folder, file) for name, file in FILES.items()} | {"NASDAQ": nasdaq()}
    series = [name for name in table.series if name in paths]
    vix = Path(folder, VIX) if table.needs_exog else None
    return Files([paths[name] for name in series], series, exog=vix)


def nasdaq():
    from arch.data import nasdaq

    return Path(nasdaq.__file__).with_name("nasdaq.csv.gz")


def measure(name, quick):
    return summed(catalogue.run(name, Request(quick), files_of(TABLES[name])).to_frame())


def summed(cells):
    """Count the cells, and those without a reason by the test or model that they belong to."""
    label = next((column for column in ("symbol", "model", "figure") if column in cells), "status")
    unknown = cells[(cells.status == "differs") & cells.reason.isna()]
    return catalogue.counts(cells) | {"unknown": unknown[label].value_counts(sort=False).to_dict()}


def fingerprint(name):
    return round(sum(parts(TABLES[name])), 7)


def parts(table):
    """Give the fingerprints of what a table runs."""
    if isinstance(table, rate_tables.RateTable):
        yield from parts_of_rates(table)
    elif isinstance(table, PowerTable):
        yield fingerprints.of_design(table, figures.rows("mccausland2011_power", table.number))
        yield fingerprints.of_copula_tests()
    elif isinstance(table, malecka_markets.MarketTable):
        specs = [spec.format(tail=0.06) for spec in malecka_markets.MODELS.values()]
        yield fingerprints.of_design(table, specs)
        yield from map(fingerprints.of_pipeline, specs)
        yield from (fingerprints.of_backtest(malecka.TESTS[symbol]) for symbol in table.symbols)
    elif isinstance(table, mccausland2011.HitTable):
        yield fingerprints.of_design(table, table.specs)
        yield fingerprints.of_pipeline(f"varlinex(method={table.method})", days=120)
        yield from map(fingerprints.of_pipeline, mccausland2011.BENCHMARKS.values())
    elif isinstance(table, KernelTable):
        yield fingerprints.of_pipeline(table.estimator)
    elif isinstance(table, WindowTable):
        yield fingerprints.of_pipeline("garch(mean=ar1)") + fingerprints.of_copula_tests()
    # The two tables of summary statistics run no method, and their own tests hold them.


def parts_of_rates(table):
    lines = figures.lines(table.work, table.number)
    plans = [table.plan(line) for line in lines]
    runs = [each.experiment for plan in plans for each in (plan, plan.check) if each]
    explained = [(sorted(plan.known), bool(plan.obstacle)) for plan in plans]
    yield fingerprints.of_design(lines, runs, explained, rate_tables.FULL)
    yield fingerprints.of_studies()
    yield from map(fingerprints.of_backtest, dict.fromkeys(run.test for run in runs))
    yield from map(fingerprints.of_process, dict.fromkeys(run.process for run in runs))


def group_of(name):
    """Say which row of the page a table belongs to."""
    table, work = TABLES[name], name.partition("-")[0]
    if isinstance(table, mccausland2011.HitTable):
        return work, "VARLINEX"
    if isinstance(table, malecka_markets.MarketTable):
        return work, table.market
    if isinstance(table, PowerTable):
        return work, "copula tests"
    if isinstance(table, rate_tables.RateTable):
        return work, "size and power"
    return work, "kernel VaR" if isinstance(table, KernelTable) else table.title.partition(": ")[2]


def passages(entries):
    rows, quick, unknown = [], [], []
    for (work, subject), group in groupby(entries, group_of):
        own = {TABLES[name].number: entries[name] for name in group}
        counts = (f"{sum(entry[count] for entry in own.values()):,}" for count in COUNTS)
        rows.append([f"`{work}`", f"{span(work, list(own))}: {subject}", *counts])
        if numbers := [number for number, entry in own.items() if entry["quick"]]:
            quick.append(f"`{work}` {', '.join(numbers)}")
        unknown += without_reason(work, subject, own)
    effort = "All were run at full effort"
    effort += f", except these, with `--quick`: {'; '.join(quick)}." if quick else "."
    return {
        "counts": f"{markdown(['work', 'tables', *COUNTS], rows)}\n\n{textwrap.fill(effort, 120)}",
        "unknown": markdown(["work", "printed name", "cells", "tables"], unknown),
    }


def span(work, numbers):
    """The last of the VARLINEX tables takes in three more."""
    last = getattr(TABLES[f"{work}-{numbers[-1]}"], "numbers", numbers)[-1]
    return f"{numbers[0]} to {last}" if len(numbers) > 1 else last


def without_reason(work, subject, entries):
    """Give a row to each test or model that has five or more cells without a reason."""
    for label in dict.fromkeys(label for entry in entries.values() for label in entry["unknown"]):
        found = {n: e["unknown"][label] for n, e in entries.items() if label in e["unknown"]}
        if sum(found.values()) >= 5:
            where = subject if subject == "VARLINEX" else ", ".join(found)
            yield [f"`{work}`", f"`{label}`", str(sum(found.values())), where]


LEDGER = Ledger(
    "reproductions",
    DOCS / "reproducing.md",
    {name: Job(partial(measure, name), partial(fingerprint, name)) for name in TABLES},
    passages,
)

if __name__ == "__main__":
    LEDGER.main(__doc__)
