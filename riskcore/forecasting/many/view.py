"""What the views of many series share."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from riskcore.report.content import Finding

FAILURES_ON_SCREEN = 10


def failure_findings(failed: Mapping[Any, str]) -> Iterator[Finding]:
    if failed:
        shown = list(failed.items())[:FAILURES_ON_SCREEN]
        reasons = [f"{'(no name)' if name == '' else name}: {why}" for name, why in shown]
        more = more_note(len(failed), FAILURES_ON_SCREEN)
        yield Finding(f"{len(failed):,} series failed.{more}", "error", reasons)


def more_note(count: int, shown: int) -> str:
    return f" These are the first {shown} of {count:,}: --json gives all." if count > shown else ""


def rows_of(table: pd.DataFrame) -> list[Any]:
    return list(table.itertuples())
