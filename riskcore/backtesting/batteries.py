"""Creating the tests that a user asks for, and the rules that suit a history."""

from collections.abc import Callable, Iterable
from typing import Any

from riskcore import defaults
from riskcore.backtesting.backtest import Backtest
from riskcore.errors import PluginError, RiskcoreError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.registry.kinds import backtests

Test = str | Backtest | type[Backtest] | Callable[..., float]
Tests = Test | Iterable[Test] | None
"""Specs, instances, classes or registered functions; or ``"all"``."""


def rules_for(histories: Iterable[Forecasts]) -> tuple[list[Backtest], dict[str, str]]:
    """Create the default rules that say they suit the histories, and name those that are broken."""
    extras = {str(name) for history in histories for name in history.extras}
    rules, broken = create(defaults.REGULATORY_RULES)
    return [rule for rule in rules if extras.issuperset(rule.default_with)], broken


def choose(
    tests: Any, default: Iterable[Test] = defaults.TESTS
) -> tuple[list[Backtest], dict[str, str]]:
    """Create the tests asked for. Also say why any broken plugin among them is missing."""
    if tests is None:
        tests = default
    elif isinstance(tests, str) or not isinstance(tests, Iterable):
        tests = [tests]
    chosen, broken = create(tests)
    if broken and not chosen:
        raise PluginError(next(iter(broken.values())))
    return chosen, broken


def create(specs: Iterable[Any]) -> tuple[list[Backtest], dict[str, str]]:
    """Create each test once, and give the cause for each whose plugin is broken."""
    chosen: list[Backtest] = []
    broken: dict[str, str] = {}
    for spec in specs:
        if isinstance(spec, str) and spec == "all":
            for name in sorted(entry.qualified for entry in backtests._entries()):
                try:
                    chosen.append(backtests.create(name))
                except RiskcoreError as error:
                    broken[name] = str(error)
        else:
            try:
                chosen.append(backtests.create(spec))
            except PluginError as error:
                broken[str(spec)] = str(error)
    return [test for i, test in enumerate(chosen) if test not in chosen[:i]], broken
