"""Which of the tables asked for can be run with the files given."""

from collections.abc import Mapping

import attrs

import riskcore as rc
from riskcore_studies import price_files
from riskcore_studies.price_files import Files
from riskcore_studies.reproduction import Reproduction, Request, Work

Tables = Mapping[str, Reproduction]


def select(
    work: Work, asked: Tables, request: Request, files: Files
) -> tuple[Tables, Request, list[str]]:
    """Return the tables to run, the request with its files read, and notices of what is left out.

    With files these are the tables of market data, and without them the simulated ones.
    """
    simulated = {name: table for name, table in asked.items() if not table.series}
    needed = list(dict.fromkeys(series for table in asked.values() for series in table.series))
    if not needed and files != Files():
        raise rc.InputError(
            "That is a simulation, and reads no file. Leave out --prices, --series, --column and "
            "--exog."
        )
    remedy = f"Give --prices FILE, with daily prices of {' or '.join(needed)}."
    if not files.prices:
        if not simulated or files != Files():
            raise rc.InputError(f"Market data is needed. {remedy}")
        return simulated, request, [f"Left out the tables of market data. {remedy}"] * bool(needed)

    prices = price_files.read_prices(files, work.series)
    for series, file in prices.items():
        if series not in needed:
            raise file.error(f"stands for {series}, which that table does not have. {remedy}")
    notices = [text for file in prices.values() for text in file.notices]
    if simulated:
        notices.append("Left out the simulated tables, which run without --prices.")
    if absent := [series for series in needed if series not in prices]:
        notices.append(f"Left out for want of a file: {', '.join(absent)}.")
    tables = {name: table for name, table in asked.items() if set(table.series) & set(prices)}
    plain = {name: table for name, table in tables.items() if not table.needs_exog}
    exog = None
    if len(plain) == len(tables):
        notices += ["--exog was not used: none of these tables reads it."] * bool(files.exog)
    elif files.exog:
        exog = price_files.read_exog(files.exog, files.reading)
        notices += exog.notices
    elif plain:
        tables = plain
        notices.append("Left out the tables that use the VIX. Give it with --exog FILE.")
    else:
        raise rc.InputError("That table uses the VIX. Give its daily closes with --exog FILE.")
    return tables, attrs.evolve(request, prices=prices, exog=exog), notices
