"""Writing a result's table, in the format that the file's name chooses."""

from typing import Any

import pandas as pd

from riskcore.atomic import Name
from riskcore.text import day_name
from riskcore_files.formats.writers.formats import write_table
from riskcore_files.formats.writers.plan import FilePlan, Kind, TimeFormat


def write_frame(frame: pd.DataFrame, path: Name, title: str) -> None:
    """Write the columns, without the index. Whatever is no number or date is text."""
    clock, headers = TimeFormat(), list(map(str, frame.columns))
    columns: list[Any] = []
    kinds: list[Kind] = []
    for _, values in frame.items():
        if values.dtype.kind == "M" and values.notna().all():
            columns.append(pd.DatetimeIndex(values))
            kinds.append("time")
            clock = clock.seeing(columns[-1]) if len(values) else clock
        elif values.dtype.kind in "fi":
            columns.append(values.to_numpy())
            kinds.append("number" if values.dtype.kind == "f" else "integer")
        else:
            columns.append(["" if pd.isna(value) else day_name(value) for value in values])
            kinds.append("text")
    texts = [headers, *(column for column in columns if isinstance(column, list))]
    is_ascii = all(text.isascii() for column in texts for text in column)
    write_table(path, FilePlan(title, headers, kinds, len(frame), clock, is_ascii), [columns])
