# The public names. __init__.py reads this list, and imports each name on first use.

from riskcore.arrays import Array as Array
from riskcore.backtesting.backtest import Backtest as Backtest
from riskcore.backtesting.backtest import Outcome as Outcome
from riskcore.backtesting.book.report import BookReport as BookReport
from riskcore.backtesting.comparison.compare import compare as compare
from riskcore.backtesting.comparison.many import BookComparison as BookComparison
from riskcore.backtesting.comparison.result import Comparison as Comparison
from riskcore.backtesting.engine import backtest as backtest
from riskcore.backtesting.loss import Loss as Loss
from riskcore.backtesting.process import Process as Process
from riskcore.backtesting.process import Simulation as Simulation
from riskcore.backtesting.report import BacktestReport as BacktestReport
from riskcore.backtesting.sample import Sample as Sample
from riskcore.backtesting.sample import SampleBatch as SampleBatch
from riskcore.backtesting.studies.study import Study as Study
from riskcore.backtesting.studies.study import study as study
from riskcore.backtesting.verdict.decision import Verdict as Verdict
from riskcore.backtesting.verdict.headline import Headline as Headline
from riskcore.backtesting.verdict.power import Power as Power
from riskcore.compilation import jit as jit
from riskcore.dependence.archimedean import Archimedean as Archimedean
from riskcore.dependence.copula import Copula as Copula
from riskcore.dependence.fitting.fit import CopulaFit as CopulaFit
from riskcore.dependence.fitting.fit import fit_copula as fit_copula
from riskcore.dependence.gof.interface import CopulaSample as CopulaSample
from riskcore.dependence.gof.interface import CopulaTest as CopulaTest
from riskcore.dependence.gof.testing import CopulaGof as CopulaGof
from riskcore.dependence.gof.testing import copula_gof as copula_gof
from riskcore.dependence.joint import JointModel as JointModel
from riskcore.errors import InputError as InputError
from riskcore.errors import PluginError as PluginError
from riskcore.errors import RiskcoreError as RiskcoreError
from riskcore.errors import Undefined as Undefined
from riskcore.forecasting.distribution import Distribution as Distribution
from riskcore.forecasting.distribution import Empirical as Empirical
from riskcore.forecasting.distribution import Normal as Normal
from riskcore.forecasting.estimator import Context as Context
from riskcore.forecasting.estimator import QuantileEstimator as QuantileEstimator
from riskcore.forecasting.forecasts import Forecasts as Forecasts
from riskcore.forecasting.model import FittedBatch as FittedBatch
from riskcore.forecasting.model import FittedModel as FittedModel
from riskcore.forecasting.model import ReturnModel as ReturnModel
from riskcore.forecasting.pipeline import Pipeline as Pipeline
from riskcore.registry.hooks import hookimpl as hookimpl
from riskcore.registry.interface import require_interface as require_interface
from riskcore.registry.kinds import Kind as Kind
from riskcore.registry.kinds import backtests as backtests
from riskcore.registry.kinds import copula_tests as copula_tests
from riskcore.registry.kinds import copulas as copulas
from riskcore.registry.kinds import estimators as estimators
from riskcore.registry.kinds import joint_models as joint_models
from riskcore.registry.kinds import losses as losses
from riskcore.registry.kinds import models as models
from riskcore.registry.kinds import processes as processes
from riskcore.registry.kinds import rules as rules
from riskcore.registry.kinds import snooping_tests as snooping_tests
from riskcore.registry.method import Method as Method
from riskcore.registry.parameters import parameter as parameter
from riskcore.size_limits import limits as limits
from riskcore.summary import Summary as Summary
from riskcore.trading.rule import TradingRule as TradingRule
from riskcore.trading.snooping_test import SnoopingSample as SnoopingSample
from riskcore.trading.snooping_test import SnoopingTest as SnoopingTest
from riskcore_files.forecasts.reading import read_forecasts as read_forecasts
from riskcore_files.prices.reading import read_prices as read_prices
from riskcore_files.prices.reading import read_returns as read_returns
from riskcore_files.prices.reading import read_series as read_series
from riskcore_files.prices.returns import to_returns as to_returns
from riskcore_portfolios.kinds import copula_selectors as copula_selectors
from riskcore_portfolios.measures.measures import DependenceMeasures as DependenceMeasures
from riskcore_portfolios.measures.measures import dependence_measures as dependence_measures
from riskcore_portfolios.portfolio.portfolio import Portfolio as Portfolio
from riskcore_portfolios.portfolio.prediction import PortfolioPrediction as PortfolioPrediction
from riskcore_portfolios.selection.interface import CopulaCandidate as CopulaCandidate
from riskcore_portfolios.selection.interface import CopulaSelector as CopulaSelector
from riskcore_portfolios.selection.interface import SelectionInputs as SelectionInputs
from riskcore_portfolios.selection.result import CopulaSelection as CopulaSelection
from riskcore_portfolios.selection.select import select_copula as select_copula
from riskcore_portfolios.studies.study import CopulaStudy as CopulaStudy
from riskcore_portfolios.studies.study import copula_study as copula_study
from riskcore_statistics.description.describe import describe as describe
from riskcore_statistics.kinds import measures as measures
from riskcore_statistics.measures.functions import expected_shortfall as expected_shortfall
from riskcore_statistics.measures.functions import spectral_risk as spectral_risk
from riskcore_statistics.measures.functions import (
    tail_conditional_expectation as tail_conditional_expectation,
)
from riskcore_statistics.measures.functions import value_at_risk as value_at_risk
from riskcore_statistics.measures.functions import (
    worst_conditional_expectation as worst_conditional_expectation,
)
from riskcore_statistics.measures.interface import RiskMeasure as RiskMeasure
from riskcore_trading.bars.resampling import to_bars as to_bars
from riskcore_trading.evaluation.evaluate import Evaluation as Evaluation
from riskcore_trading.evaluation.evaluate import evaluate_rules as evaluate_rules
from riskcore_trading.kinds import regime_models as regime_models
from riskcore_trading.regimes.interface import RegimeModel as RegimeModel
from riskcore_trading.regimes.performance import Regimes as Regimes
from riskcore_trading.regimes.performance import regimes as regimes
from riskcore_trading.regimes.switching import Switching as Switching
from riskcore_trading.snooping.snoop import Snooping as Snooping
from riskcore_trading.snooping.snoop import snoop as snoop

__version__: str
