"""The registries, one per kind of method."""

from typing import Any

from riskcore.registry.discovery import Catalogue
from riskcore.registry.registry import Registry

catalogue = Catalogue()

models: Registry[Any] = Registry(
    catalogue, "models", "model", "riskcore.forecasting.model:ReturnModel"
)
estimators: Registry[Any] = Registry(
    catalogue, "estimators", "estimator", "riskcore.forecasting.estimator:QuantileEstimator"
)
backtests: Registry[Any] = Registry(
    catalogue, "backtests", "backtest", "riskcore.backtesting.backtest:Backtest"
)
processes: Registry[Any] = Registry(
    catalogue, "processes", "process", "riskcore.backtesting.process:Process"
)
copulas: Registry[Any] = Registry(
    catalogue, "copulas", "copula family", "riskcore.dependence.copula:Copula"
)
joint_models: Registry[Any] = Registry(
    catalogue, "joint_models", "joint model", "riskcore.dependence.joint:JointModel"
)
copula_tests: Registry[Any] = Registry(
    catalogue, "copula_tests", "copula test", "riskcore.dependence.gof.interface:CopulaTest"
)
rules: Registry[Any] = Registry(
    catalogue, "rules", "trading rule", "riskcore.trading.rule:TradingRule"
)
snooping_tests: Registry[Any] = Registry(
    catalogue, "snooping_tests", "snooping test", "riskcore.trading.snooping_test:SnoopingTest"
)

# A lone name in a pipeline's spec may be either, so the two cannot each have a method of that name.
models._namespace = estimators._namespace = (models, estimators)
# Likewise wherever a copula is asked for.
copulas._namespace = joint_models._namespace = (copulas, joint_models)
