"""Writing the values that a workbook, a Parquet file or a plugin holds as the cells of a table."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np

from riskcore_files.tables.table import Stored


def cell_text(value: object) -> str:
    """Write a value so that it reads back exactly. A whole number has no point: 7, not 7.0."""
    if isinstance(value, float):
        return "" if value != value else Stored(float.__repr__(value).removesuffix(".0"))
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int | Decimal | np.integer | np.floating):
        return Stored(str(value).removesuffix(".0"))
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta) and timedelta(0) <= value < timedelta(days=1):
        return (datetime.min + value).time().isoformat()
    return "" if value is None else str(value)
