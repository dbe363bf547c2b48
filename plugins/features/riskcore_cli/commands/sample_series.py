"""The series that ship with arch."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd


def load(name: str) -> pd.DataFrame:
    """Return what ``arch.data.NAME.load()`` does, without the seconds that importing arch takes."""
    arch = find_spec("arch")
    if arch is None or arch.origin is None:
        raise ModuleNotFoundError("No module named 'arch'", name="arch")
    path = Path(arch.origin).parent / "data" / name / f"{name}.csv.gz"
    frame = pd.read_csv(path, index_col="Date", na_values=".")
    return frame.set_axis(pd.to_datetime(frame.index))
