"""A bank's words for things, and amounts of money."""

import math
import re
from collections.abc import Mapping
from typing import Any

import attrs

from riskcore.forecasting.forecasts import Forecasts
from riskcore.report.content import Finding, Table
from riskcore_files.forecasts.declared import split_unit

_HIT = re.compile(r"\b(?:([Aa]) )?hit(s?)\b")


def plainly(text: str) -> str:
    """Say "exception" where the statistical tests say "hit". It is not for a user's own text."""
    return _HIT.sub(lambda m: f"{m[1] + 'n ' if m[1] else ''}exception{m[2]}", text)


def plain_finding(finding: Finding) -> Finding:
    return Finding(plainly(finding.headline), finding.status, list(map(plainly, finding.reasons)))


def plain_table(table: Table) -> Table:
    return attrs.evolve(table, rows=[list(map(plainly, row)) for row in table.rows])


@attrs.frozen
class Money:
    """How one desk's amounts are written."""

    unit: str
    decimals: int

    @classmethod
    def of(cls, forecasts: Forecasts, record: Mapping[str, Any]) -> "Money":
        """Take the unit that the user gave, or else the one in which the headers agree."""
        titles = forecasts.record.get("columns", {})
        amounts = (title for role, title in titles.items() if role.startswith(("return", "var")))
        stated = {" ".join(filter(None, split_unit(title)[1][::-1])) for title in amounts} - {""}
        unit = record.get("unit") or (stated.pop() if len(stated) == 1 else "the file's unit")
        typical = forecasts.var[forecasts.levels[-1]].dropna().abs().median()
        decimals = 3 - math.floor(math.log10(typical)) if typical > 0 else 2
        return cls(unit, min(max(decimals, 0), 10))

    def __call__(self, amount: float) -> str:
        return "" if math.isnan(amount) else f"{amount:,.{self.decimals}f}".replace("-", "−")
