"""The fixed lists of bundled tests. The names are qualified, so no plugin can change them."""

from collections.abc import Iterable
from typing import Any

from riskcore.backtesting.backtest import Backtest
from riskcore.errors import PluginError, RiskcoreError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.registry.kinds import backtests

COVERAGE = "riskcore_backtests.kupiec"
CLUSTERING = "riskcore_backtests.spectral_ad"
LOSS_SIZE = "riskcore_backtests.loss_size"
# No day counts as rarer than one in forty years: how large a loss was is for ES to judge.
PIT_TAIL = "riskcore_backtests.berkowitz_tail(floor=0.0001)"
VERDICT = (COVERAGE, CLUSTERING, LOSS_SIZE, PIT_TAIL)

BRIEF = (
    COVERAGE,
    "riskcore_regulatory.traffic_light",
    "riskcore_backtests.christoffersen_ind",
    CLUSTERING,
    "riskcore_backtests.christoffersen_cc",
    "riskcore_backtests.berkowitz_tail",
    PIT_TAIL,
    "riskcore_backtests.mcneil_frey",
    LOSS_SIZE,
)
DEFAULT = (
    *BRIEF,
    "riskcore_backtests.weibull",
    "riskcore_backtests.dq",
    "riskcore_backtests.pit_ad",
    "riskcore_backtests.berkowitz",
    "riskcore_backtests.acerbi_szekely",
)
# Each rule, and the further kinds of P&L without which it has nothing to say.
_RULES: dict[str, set[str]] = {
    "riskcore_regulatory.traffic_light": set(),
    "riskcore_regulatory.frtb_desk": {"hypothetical"},
    "riskcore_regulatory.pla": {"hypothetical", "risk_theoretical"},
}


def rules_for(histories: Iterable[Forecasts]) -> tuple[str, ...]:
    """The rules whose kinds of P&L were supplied."""
    extras = {str(name) for history in histories for name in history.extras}
    return tuple(rule for rule, columns in _RULES.items() if columns <= extras)


def choose(tests: Any, default: Iterable[str] = DEFAULT) -> tuple[list[Backtest], dict[str, str]]:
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
