"""``riskcore demo``."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import riskcore as rc
from riskcore.errors import InputError, printable
from riskcore_cli import output
from riskcore_cli.flags import options

_REPORT = Path("riskcore-demo.html")


def demo(
    report: options.Report = _REPORT,
    json: options.Json = False,
    write_data: Annotated[
        Path | None,
        options.option(metavar="FOLDER", help="Only write sample files for the other commands."),
    ] = None,
) -> None:
    """Compare thirteen models on the S&P 500, and write a report."""
    if write_data is not None:
        from riskcore_cli.commands.demo_data import write_samples

        if json or report != _REPORT:
            raise InputError("--write-data compares nothing. Leave out --json and --report.")
        for path, holds in write_samples(write_data).items():
            print(printable(f"{path}: {holds}"))
        return

    output.check_outputs([report])
    with _rare_collections():
        from riskcore_cli.commands.demo_data import load

        bars = load("sp500")
        returns = rc.to_returns(bars["Adj Close"].rename("S&P 500"))
        output.deliver(rc.compare(returns, exog=bars[["High", "Low"]]), json, report)


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Imports make many lasting objects, which the collector would scan again and again."""
    before = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*before)
