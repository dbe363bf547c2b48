"""The series that ship with arch, and sample files made from them for a user who has none."""

import os
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name

import pandas as pd

import riskcore as rc
from riskcore import defaults
from riskcore.atomic import write_atomically, writing
from riskcore.errors import InputError

_POSITION, _WINDOW, _DESK_DAYS = 10_000_000, 250, 500


def write_samples(folder: Path) -> dict[Path, str]:
    """Write the files, and say what each holds. One that is there already must be the same."""
    folder = Path(os.path.expanduser(folder))  # noqa: PTH111 (Path's raises)
    samples = {folder / name: sample for name, sample in _samples().items()}
    contents = {
        path: frame.to_csv(index_label="Date", lineterminator="\n").encode()
        for path, (frame, _) in samples.items()
    }
    with writing(folder):
        if os.path.lexists(folder) and not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Give --write-data a folder.")
        present = [path for path in contents if os.path.lexists(path)]
        for path in present:
            if not (path.is_file() and path.read_bytes() == contents[path]):
                raise InputError(f"{path} exists, and is not the sample. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        if path not in present:
            write_atomically(path, content)
    return {path: holds for path, (_, holds) in samples.items()}


def _samples() -> dict[str, tuple[pd.DataFrame, str]]:
    index = load("sp500")
    return {
        "sp500.csv": (index, "daily prices of the S&P 500, 1999 to 2018"),
        "nasdaq.csv": (load("nasdaq"), "daily prices of the NASDAQ Composite, 1999 to 2018"),
        "vix.csv": (load("vix").dropna(), "the VIX, January 2014 to January 2019"),
        "desk.csv": (_desk(index["Adj Close"]), "P&L and 99% VaR of $10 million in the S&P 500"),
        **resolve_name(defaults.SAMPLE_DESKS)(),
    }


def _desk(prices: "pd.Series[float]") -> pd.DataFrame:
    """The position is reset daily, and its VaR is by historical simulation."""
    returns = rc.to_returns(prices, kind="simple").iloc[-(_WINDOW + _DESK_DAYS) :]
    forecasts = rc.Pipeline("historical", window=_WINDOW).forecast(returns, levels=[0.99])
    frame = pd.DataFrame({"PnL": forecasts.returns, "VaR 99%": forecasts.var[0.99]})
    return (frame * _POSITION).round(2)


def load(name: str) -> pd.DataFrame:
    """Return what ``arch.data.NAME.load()`` does, without the seconds that importing arch takes."""
    arch = find_spec("arch")
    if arch is None or arch.origin is None:
        raise ModuleNotFoundError("No module named 'arch'", name="arch")
    path = Path(arch.origin).parent / "data" / name / f"{name}.csv.gz"
    frame = pd.read_csv(path, index_col="Date", na_values=".")
    return frame.set_axis(pd.to_datetime(frame.index))
