"""Values as messages, pages and JSON documents write them."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd


def plain(value: object) -> Any:
    """Convert to JSON's types. JSON has no NaN or infinity, so these become null."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    return day_name(value)


def day_name(label: object) -> str:
    """Write an index label: a date without its midnight, anything else as it prints."""
    if isinstance(label, date):
        stamp = pd.Timestamp(label)
        return stamp.date().isoformat() if stamp == stamp.normalize() else stamp.isoformat()
    return str(label)


def place(index: "pd.Index[Any]", position: int) -> str:
    """Name a row for a message: by its date where it has one."""
    label = index[position]
    return day_name(label) if isinstance(label, date | pd.Period) else f"index {label}"


def counted(number: int, noun: str) -> str:
    """Write ``1 day`` or ``1,200 days``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
