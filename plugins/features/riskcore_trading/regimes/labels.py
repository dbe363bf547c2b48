"""From a regime model to the regime of each day."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError, PluginError, shown
from riskcore.forecasting.series import Index
from riskcore.registry.blame import blaming
from riskcore.text import counted
from riskcore_trading.kinds import regime_models
from riskcore_trading.regimes.interface import RegimeModel

DEFAULT_MODEL = "riskcore_rules.volatility_terciles"
UNKNOWN = -1
# The tables of a study use these beside the names of the regimes.
_TAKEN = (
    "all",
    "frequency",
    "switching_return",
    "single_rule",
    "single_return",
    "benchmark_return",
)


@attrs.frozen(eq=False)
class DailyRegimes:
    """Tables are days by assets. A day's row is what was known at the close before it."""

    fitted: RegimeModel
    codes: Array
    indicators: Mapping[str, Array]
    cutoffs: tuple[float, ...] | None
    description: str


def create_model(spec: Any) -> RegimeModel:
    """Create a regime model, and hold it to names that a result can use."""
    model: RegimeModel = regime_models.create(spec)
    with blaming(model):
        check_names(model)
    return model


def check_names(model: RegimeModel) -> None:
    names = model.regimes
    is_text = isinstance(names, tuple | list) and all(n and isinstance(n, str) for n in names)
    if not (is_text and 0 < len(set(names)) == len(names)):
        raise PluginError(f"regimes is {shown(names)}, not a tuple of different names.")
    if taken := [name for name in names if name in _TAKEN]:
        raise PluginError(f'A regime cannot be named "{taken[0]}", which results use themselves.')


def phrase(model: RegimeModel, regime: str) -> str:
    """Write ``high volatility`` or ``calm conditions``."""
    return f"{regime} {model.topic or 'conditions'}"


def title(model: RegimeModel) -> str:
    return f"{(model.topic or 'market').capitalize()} regimes"


def day_numbers(index: Index) -> Array:
    """Number each bar's day from 0, by the index's own clock. Without dates, a bar is a day."""
    if isinstance(index, pd.DatetimeIndex):
        return pd.factorize(index.tz_localize(None).normalize())[0]
    return np.arange(len(index))


def daily_regimes(model: RegimeModel, closes: pd.DataFrame, training_days: int) -> DailyRegimes:
    """Fit a model to the first days, and let each close set the regime of the day after it."""
    with blaming(model):
        if len(closes) < (first := model.warm_up + 2):
            raise InputError(
                f"There are {counted(len(closes), 'day')}, and the first with a regime is day "
                f"{first}. Give more data or a shorter window."
            )
        # The last day in sample may close after the split, and its close sets no regime before.
        fitted = checked_fit(model, closes.iloc[: training_days - 1])
        codes = _a_day_later(checked_codes(fitted, closes), UNKNOWN)
        indicators = {
            name: _a_day_later(values, np.nan)
            for name, values in checked_indicators(fitted, closes).items()
        }
        cutoffs = None if fitted.cutoffs is None else tuple(map(float, fitted.cutoffs))
        description = str(fitted.describe())
    if (codes == UNKNOWN).all():
        raise InputError(
            f"None of the {len(closes):,} days has a regime. Give more data, or another model."
        )
    return DailyRegimes(fitted, codes, indicators, cutoffs, description)


def checked_fit(model: RegimeModel, closes: pd.DataFrame) -> RegimeModel:
    fitted = model.fit(closes.copy())
    if not (isinstance(fitted, RegimeModel) and tuple(fitted.regimes) == tuple(model.regimes)):
        raise PluginError(f"fit gave {shown(fitted)}, not a model with the same regimes.")
    return fitted


def checked_codes(fitted: RegimeModel, closes: pd.DataFrame) -> Array:
    codes = _shaped("classify", fitted.classify(closes.copy()), closes)
    valid = np.isin(codes, np.arange(UNKNOWN, len(fitted.regimes)))
    if not valid.all():
        row, asset = np.argwhere(~valid)[0]
        raise PluginError(
            f"classify gave {codes[row, asset]:g} in row {row}, not a position in regimes (0 to "
            f"{len(fitted.regimes) - 1}) or -1 for none."
        )
    return codes.astype(int)


def checked_indicators(fitted: RegimeModel, closes: pd.DataFrame) -> dict[str, Array]:
    found = fitted.indicators(closes.copy())
    return {name: _shaped("indicators", values, closes) for name, values in found.items()}


def _shaped(method: str, answer: object, closes: pd.DataFrame) -> Array:
    values = np.array(answer, float)
    if values.shape != closes.shape:
        raise PluginError(f"{method} gave the shape {values.shape}, not {closes.shape}.")
    return values


def _a_day_later(values: Array, first: float) -> Array:
    return np.vstack([np.full_like(values[:1], first), values[:-1]])


def persistence(codes: Array, regimes: tuple[str, ...]) -> pd.DataFrame:
    """Count each regime's days over all assets, and the share followed by each regime."""
    today, tomorrow, size = codes[:-1].ravel(), codes[1:].ravel(), len(regimes)
    known = (today != UNKNOWN) & (tomorrow != UNKNOWN)
    counts = np.bincount(size * today[known] + tomorrow[known], minlength=size**2)
    index, columns = pd.Index(regimes, name="regime"), [f"to_{regime}" for regime in regimes]
    moves = pd.DataFrame(counts.reshape(size, size), index, columns)
    moves = moves.div(moves.sum(axis=1), axis=0)
    days = np.bincount(codes[codes != UNKNOWN], minlength=size)
    shares = {"days": days, "share": days / days.sum(), "persists": np.diag(moves)}
    return pd.DataFrame(shares, moves.index).join(moves)
