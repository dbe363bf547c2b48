"""A study's rejection rates as LaTeX tables."""

import math
import re
from collections.abc import Iterator

import pandas as pd

from riskcore.errors import printable

# What fits on a page of the article class.
_MOST_COLUMNS, _MOST_ROWS = 6, 36
_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    # After a line break or a rule, these would start an option.
    "[": "{[}",
    "*": "{*}",
    "−": "$-$",
}


def escaped(text: str) -> str:
    """Write text so that LaTeX prints it as it is."""
    parts = "".join(_ESCAPES.get(character, character) for character in printable(text))
    return re.sub("-(?=-)", "-{}", parts)


def tables(rates: pd.DataFrame, cases: "pd.Series[str]", caption: str, label: str | None) -> str:
    """Put the tests down and the lengths across, in a panel per case. A long table is continued."""
    lengths = list(rates.n.unique())
    parts = [
        (some, page)
        for start in range(0, len(lengths), _MOST_COLUMNS)
        for some in [lengths[start : start + _MOST_COLUMNS]]
        for page in _pages(rates, cases, some)
    ]
    first = [rf"\caption{{{escaped(caption)}}}", *([rf"\label{{{label}}}"] if label else [])]
    later = [r"\caption{Rejection rates, continued.}"]
    return "\n".join(_table(later if at else first, *part) for at, part in enumerate(parts))


def _pages(rates: pd.DataFrame, cases: "pd.Series[str]", lengths: list[int]) -> Iterator[list[str]]:
    page: list[str] = []
    for case, rows in rates.groupby(cases, sort=False):
        lines = [_row(str(test), own, lengths) for test, own in rows.groupby("test", sort=False)]
        heading = rf"\multicolumn{{{len(lengths) + 1}}}{{l}}{{\emph{{{escaped(str(case))}}}}} \\"
        for start in range(0, len(lines), _MOST_ROWS - 2):
            panel = [r"\midrule", heading, *lines[start : start + _MOST_ROWS - 2]]
            if len(page) + len(panel) > _MOST_ROWS:
                yield page
                page = []
            page = [*page, *panel]
    yield page


def _row(test: str, rows: pd.DataFrame, lengths: list[int]) -> str:
    by_length = dict(zip(rows.n, rows.rejection_rate, strict=True))
    rates = (by_length.get(length, math.nan) for length in lengths)
    cells = ("--" if math.isnan(rate) else f"{rate:.3f}" for rate in rates)
    return " & ".join([escaped(test), *cells]) + r" \\"


def _table(caption: list[str], lengths: list[int], body: list[str]) -> str:
    header = ["Test", *(f"$n = {length:,}$".replace(",", "{,}") for length in lengths)]
    lines = [
        r"\begin{table}",
        r"\centering",
        *caption,
        r"\smallskip",
        rf"\begin{{tabular}}{{l{'r' * len(lengths)}}}",
        r"\toprule",
        " & ".join(header) + r" \\",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
