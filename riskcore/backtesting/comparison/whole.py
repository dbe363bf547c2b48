"""Entrants that make one history from all the returns, as a portfolio does from its assets'."""

import inspect
from collections.abc import Mapping
from typing import Any, Protocol

from riskcore.errors import InputError, PluginError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.pipeline import Pipeline
from riskcore.forecasting.rolling.last_good_fit import NeverFitted


class WholeModel(Protocol):
    """It is given only those keywords of ``compare`` that differ from their defaults."""

    @property
    def name(self) -> str: ...
    def forecast(self, returns: Any, levels: Any) -> Forecasts: ...


def is_whole(model: object) -> bool:
    return not isinstance(model, Pipeline) and hasattr(model, "forecast") and hasattr(model, "name")


def roll_whole(
    entrants: Mapping[str, Any], returns: Any, levels: Any, keywords: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """Give each entrant's history, and why any has none. They share out their own work."""
    for name, model in entrants.items():
        if isinstance(model, Pipeline):
            raise InputError(
                f"{name} forecasts one series, and cannot be ranked beside a portfolio. Roll it on "
                "the portfolio's returns, and give its Forecasts."
            )
        if is_whole(model):
            try:
                inspect.signature(model.forecast).bind(returns, levels, **keywords)
            except TypeError as error:
                raise InputError(f"{name} {error}. Leave it out.") from None
    histories, failures = {}, {}
    for name, model in entrants.items():
        try:
            made = model.forecast(returns, levels, **keywords) if is_whole(model) else model
            histories[name] = made
        except (PluginError, NeverFitted) as error:
            failures[name] = error
    if not histories:
        raise next(iter(failures.values()))
    return histories, [f"{name} was left out: {error}" for name, error in failures.items()]
