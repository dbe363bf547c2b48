"""The kind of method that this package adds."""

import riskcore as rc

REGIME_MODELS = rc.Kind(
    "regime_models",
    "regime model",
    "riskcore_trading.regimes.interface:RegimeModel",
    checks="riskcore_trading.conformance.regime_models:CHECKS",
    template="riskcore_trading.conformance:templates/regime_models",
    example="rules data/sp500.csv --split 2012-01-01 --regime-model {name}",
    summary="The state of the market on each day, from the closes before it.",
)
regime_models = REGIME_MODELS.registry


@rc.hookimpl
def riskcore_kinds() -> list[rc.Kind]:
    return [REGIME_MODELS]
