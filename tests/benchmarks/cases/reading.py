"""Reading CSV files, beside pandas.read_csv with date parsing.

riskcore also hashes the file, finds its layout and checks the values. pandas is told the layout,
and keeps its default float parser, which is quicker than its exact one. On the long table it also
splits the rows by desk.
"""

import re
from functools import partial

import numpy as np
import pandas as pd
from checks import close, require
from harness import Case, at_most, memory_growth
from measuring import Job, Work

import riskcore as rc

DAYS, FILE = 2500, "data.csv"


def minutes(rows):
    return np.arange(rows).astype("m8[m]") + np.datetime64("2000-01-03T00:00:00")


def days(count):
    return np.arange(count).astype("m8[D]") + np.datetime64("1750-01-01")


def walk(rows, seed=0, digits=6):
    return (100 * np.exp(np.random.default_rng(seed).normal(0, 2e-4, rows).cumsum())).round(digits)


def csv(columns):
    import pyarrow as pa
    import pyarrow.csv

    sink = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns), sink, options)
    return ",".join(columns).encode() + b"\n" + sink.getvalue().to_pybytes()


def closes(rows):
    return csv({"Date": minutes(rows), "Close": walk(rows)})


def daily(rows):
    return csv({"Date": days(rows), "Close": walk(rows)})


def offset(rows):
    return closes(rows).replace(b":00,", b":00-05:00,")


def yahoo(rows):
    quotes = {name: walk(rows, i) for i, name in enumerate(["Open", "High", "Low", "Close"])}
    more = {"Adj Close": walk(rows), "Volume": np.arange(rows)}
    return csv({"Date": minutes(rows), **quotes, **more})


def risk(rows):
    pnl = np.random.default_rng(0).normal(0, 40, rows).round(2)
    return {"pnl": pnl, "var": walk(rows, digits=2)}


def one_desk(rows):
    return csv({"date": minutes(rows), **risk(rows)})


def three_decimals(rows):
    return csv({"Date": minutes(rows), "Close": np.char.mod("%.3f", walk(rows))})


def with_nulls(rows):
    return re.sub(rb",[0-9.]*00[0-9]\n", b",null\n", closes(rows))


def from_windows(rows):
    return b"\xef\xbb\xbf" + closes(rows).replace(b"\n", b"\r\n")


def quoted(rows):
    return b'"' + closes(rows).replace(b",", b'","').replace(b"\n", b'"\n"')[:-1]


def semicolons(rows):
    return closes(rows).replace(b",", b";").replace(b".", b",")


def titled(rows):
    return "Kursy zamknięcia\n\n".encode() + closes(rows) + b"\nSource: the exchange\n"


def wide(assets):
    return csv({"Date": days(DAYS), **{f"A{i}": walk(DAYS, i, 4) for i in range(assets)}})


def long(desks):
    names = np.tile([f"Zürich {desk}" for desk in range(desks)], DAYS)
    return csv({"date": days(DAYS).repeat(desks), "desk": names, **risk(DAYS * desks)})


def prices(path, column=None):
    return [rc.read_prices(path, column)]


def all_prices(path):
    from riskcore_files.options import Options
    from riskcore_files.prices.assets import read_each
    from riskcore_files.prices.reading import PRICES

    return list(read_each([path], (), PRICES, Options())[0].values())


def forecasts(path, by=None):
    read = rc.read_forecasts(path, 0.99, by=by)
    each = read.values() if by else [read]
    return [series for one in each for series in (one.returns, one.var[0.99])]


def frame(path, **layout):
    return pd.read_csv(path, parse_dates=[0], index_col=0, **layout)


def column(path, name="Close", **layout):
    return [frame(path, **layout)[name].dropna()]


def columns(path):
    return [series for _, series in frame(path).items()]


def pnl_and_var(path, by=None):
    whole = frame(path)
    each = [part for _, part in whole.groupby(by, sort=False)] if by else [whole]
    return [one[name] for one in each for name in ("pnl", "var")]


def reading(reader):
    return Work(partial(reader, FILE))


def write(content, size, folder, name=FILE):
    (folder / name).write_bytes(content(size))


def check_values(ours, theirs):
    close("the numbers of series", len(ours), len(theirs))
    for one, other in zip(ours, theirs, strict=True):
        close("values", one, other, 1e-14)
        require((one.index == other.index).all(), "the dates differ")
    return "equal dates and values"


def write_sizes(sizes, folder):
    for rows in sizes:
        write(closes, rows, folder, f"{rows}.csv")


def reading_rows(rows):
    def error(read):
        dated = (read.index == minutes(rows)).all()
        return np.abs(read.to_numpy() / walk(rows) - 1).max() if dated else np.inf

    return Work(partial(rc.read_prices, f"{rows}.csv"), error, partial(rc.read_prices, "1000.csv"))


def check_sizes(*errors):
    close("the errors of the values", errors, (0, 0), 0, 1e-14)
    return "both files give the dates and values that were written"


def case(name, job, content, size, ours=prices, theirs=column, repeats=3, binding=True):
    return Case(
        f"read-{name}",
        f"reading {job}",
        "`pandas.read_csv`",
        Job(reading, (ours,)),
        Job(reading, (theirs,)),
        check_values,
        (at_most(2),) if binding else (),
        faster=False,
        repeats=repeats,
        prepare=partial(write, content, size),
    )


def cases(options):
    rows, assets, desks = (20_000, 50, 10) if options.quick else (1_000_000, 5000, 1000)
    yield case("clean", f"{rows:,} rows of times and closes", closes, rows, repeats=7)
    count = min(rows, 160_000)  # A million days do not fit in the calendar.
    yield case("daily", f"{count:,} rows of dates and closes", daily, count, repeats=7)
    for name, text, content, ours, theirs in (
        ("offset", "with UTC offsets", offset, prices, column),
        ("yahoo", "in Yahoo's seven columns", yahoo, prices, partial(column, name="Adj Close")),
        ("forecasts", "of P&L and VaR", one_desk, forecasts, pnl_and_var),
        ("three-decimals", "with three decimals", three_decimals, prices, column),
        ("nulls", "with some `null`", with_nulls, prices, column),
        ("bom-crlf", "with a BOM and CRLF", from_windows, prices, column),
        ("quoted", "in quotes", quoted, prices, column),
        (
            "semicolons",
            "with decimal commas",
            semicolons,
            prices,
            partial(column, sep=";", decimal=","),
        ),
        (
            "title-note",
            "between a title and a note",
            titled,
            prices,
            partial(column, skiprows=2, nrows=rows),
        ),
    ):
        yield case(name, f"{rows:,} rows {text}", content, rows, ours, theirs)
    table = f"{assets:,} columns of {DAYS:,} days"
    readers = partial(prices, column="A7"), partial(column, name="A7")
    yield case("wide-one", f"one of {table}", wide, assets, *readers, repeats=2)
    yield case("wide-all", f"all {table}", wide, assets, all_prices, columns, 2, binding=False)
    readers = partial(forecasts, by="desk"), partial(pnl_and_var, by="desk")
    table = f"a long table of {desks:,} desks and {DAYS:,} days"
    yield case("desks", table, long, desks, *readers, repeats=2, binding=False)
    yield Case(
        "read-tenfold",
        f"reading {10 * rows:,} rows",
        f"{rows:,} rows",
        Job(reading_rows, (10 * rows,)),
        Job(reading_rows, (rows,)),
        check_sizes,
        (at_most(13), memory_growth(13)),
        faster=False,
        repeats=3,
        prepare=partial(write_sizes, (1000, rows, 10 * rows)),
    )
