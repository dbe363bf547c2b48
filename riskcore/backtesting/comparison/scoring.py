"""The losses of a comparison: those that every table has, and the one that it is ranked by."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from riskcore import defaults
from riskcore.arrays import Array
from riskcore.backtesting.loss import Loss
from riskcore.errors import InputError, PluginError
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.forecasts import Forecasts
from riskcore.levels import tail_probability
from riskcore.registry import kinds
from riskcore.registry.blame import failure_of
from riskcore.registry.identity import identify, versions


@attrs.frozen(eq=False)
class Scoring:
    """The losses by name. Unless one is ``chosen``, the first that all models have ranks them."""

    losses: Mapping[str, Loss]
    chosen: str | None
    record: Mapping[str, Any]

    @classmethod
    def of(cls, loss: Any, linex_a: float | None) -> "Scoring":
        """Create the standard losses, and the one given, which replaces any of its name."""
        standard = [kinds.losses.create(spec) for spec in defaults.LOSSES]
        given = [] if loss is None else [kinds.losses.create(loss)]
        losses = {_name(each): each for each in (*standard, *given)}
        if linex_a is not None:
            if losses["linex"] != standard[-1]:
                raise InputError("The loss and linex_a both set the Linex loss. Give one of them.")
            losses["linex"] = attrs.evolve(standard[-1], a=linex_a)
        named = [identify(kinds.losses, each) for each in given]
        label, spec = (named[0].label, named[0].spec) if named else (None, None)
        record = {"loss": label, "loss_spec": spec, "linex_a": linex_a, "versions": versions(named)}
        return cls(losses, _name(given[0]) if given else None, record)

    def scores(self, forecasts: Forecasts, level: float) -> dict[str, Array]:
        """Return each loss that is finite on every day."""
        returns, var = forecasts.returns.to_numpy(), forecasts.var[level].to_numpy()
        es = forecasts.es[level].to_numpy() if level in forecasts.es else None
        with np.errstate(all="ignore"):
            found = {
                name: _score(loss, returns, var, es, tail_probability(level))
                for name, loss in self.losses.items()
                if es is not None or "es" not in loss.needs
            }
            return {name: values for name, values in found.items() if np.isfinite(values @ values)}


def _name(loss: Loss) -> str:
    return getattr(loss, "name", type(loss).__name__)


def _score(loss: Loss, returns: Array, var: Array, es: Array | None, p: float) -> Array:
    own_es = es.copy() if es is not None and "es" in loss.needs else None
    try:
        values = np.asarray(loss.score(returns.copy(), var.copy(), own_es, p), float)
    except Exception as error:
        raise_if_fatal(error)
        raise failure_of(loss, error) from error
    if values.shape != returns.shape:
        raise PluginError(
            f"{identify(kinds.losses, loss)} gave scores of shape {values.shape} for "
            f"{len(returns):,} days. A loss gives one score per day."
        )
    return values
