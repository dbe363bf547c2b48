"""The record that describes a kind of method, and the kinds whose interfaces are in the core."""

from functools import cached_property
from typing import Any

import attrs

from riskcore import defaults
from riskcore.errors import InputError
from riskcore.registry.discovery import Catalogue
from riskcore.registry.hooks import hookimpl
from riskcore.registry.registry import Registry

catalogue = Catalogue(__name__)


@attrs.frozen(slots=False)
class Kind:
    """A kind of method, such as backtests. The hook ``riskcore_kinds`` adds one.

    Its parts are named by text, so that listing the kinds imports none of them.

    Parameters
    ----------
    name : str
        The plural, in lower case. Methods are offered in the entry-point group ``riskcore.NAME``.
    noun : str
        What messages call one method.
    interface : str
        ``"module:Class"``, the subclass of ``rc.Method`` that every method derives from.
    checks : str, optional
        ``"module:NAME"``, an ``rc.testing.Checks``. Without it the conformance kit skips whatever
        has to run a method.
    template : str, optional
        ``"module:folder"``, a folder beside that module with ``method.py.jinja`` and
        ``test.py.jinja``, from which ``riskcore plugins new`` starts a package.
    example : str, optional
        The arguments of a ``riskcore`` command that shows the method ``{name}`` at work. It may
        read the files that ``riskcore demo --write-data data`` writes.
    summary : str, optional
        What such methods do, in a sentence or two.
    shares_names_with : str, optional
        Another kind whose methods can stand in the same place, so that a name must mean one method
        among both.

    Attributes
    ----------
    registry : Mapping
        The methods by name, with ``register`` and ``create``, like ``rc.backtests``.

    Examples
    --------
    >>> import riskcore as rc
    >>> ALLOCATORS = rc.Kind("allocators", "allocator", "acme_risk.allocator:Allocator")
    >>> @rc.hookimpl
    ... def riskcore_kinds():
    ...     return [ALLOCATORS]
    >>> ALLOCATORS.registry.kind
    'allocators'
    """

    name: str
    noun: str
    interface: str
    checks: str | None = attrs.field(default=None, kw_only=True)
    template: str | None = attrs.field(default=None, kw_only=True)
    example: str | None = attrs.field(default=None, kw_only=True)
    summary: str = attrs.field(default="", kw_only=True)
    shares_names_with: str | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        name = str(self.name)
        if not (name.isascii() and name.isidentifier() and name.islower()) or name == "hooks":
            raise InputError(
                f'"{name}" cannot name a kind. Use a to z, digits and underscores, as in '
                '"stress_tests", and not "hooks".'
            )
        for part in ("interface", "checks", "template"):
            given = getattr(self, part)
            is_reference = isinstance(given, str) and all(given.partition(":"))
            if not is_reference and (given is not None or part == "interface"):
                raise InputError(
                    f'The kind "{name}" has {part}={given!r}. Give text of the form "module:name".'
                )

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (attrs.asdict(self),)

    @cached_property
    def registry(self) -> Registry[Any]:
        """The methods of this kind."""
        return Registry(catalogue, self)


def _unpickled(fields: dict[str, Any]) -> Kind:
    """Give the record that this process has, if it has one like it."""
    kind, known = Kind(**fields), catalogue.registries.get(fields["name"])
    return known._record if known is not None and known._record == kind else kind


_PAIR = "data/sp500.csv data/nasdaq.csv"

models = Kind(
    "models",
    "model",
    "riskcore.forecasting.model:ReturnModel",
    checks="riskcore.testing.forecasting.histories:MODEL_CHECKS",
    template="riskcore.testing:templates/models",
    example="compare data/sp500.csv -m {name} -m ewma -m garch",
    summary="Each day's mean and volatility.",
).registry
estimators = Kind(
    "estimators",
    "estimator",
    "riskcore.forecasting.estimator:QuantileEstimator",
    checks="riskcore.testing.forecasting.histories:ESTIMATOR_CHECKS",
    template="riskcore.testing:templates/estimators",
    example="compare data/sp500.csv -m ewma+{name} -m ewma",
    summary="The distribution of the standardised residual.",
    shares_names_with="models",  # A lone name in a pipeline's spec may be either.
).registry
forecasters = Kind(
    "forecasters",
    "forecaster",
    "riskcore.forecasting.forecaster:Forecaster",
    checks="riskcore.testing.forecasting.histories:FORECASTER_CHECKS",
    template="riskcore.testing:templates/forecasters",
    example="compare data/sp500.csv -m {name} -m ewma -m garch",
    summary="VaR, and perhaps ES or a whole distribution, with no mean and volatility in between.",
    shares_names_with="models",
).registry
backtests = Kind(
    "backtests",
    "backtest",
    "riskcore.backtesting.backtest:Backtest",
    checks="riskcore.testing.backtests.checks:CHECKS",
    template="riskcore.testing:templates/backtests",
    example="backtest data/desk.csv -t {name} -t kupiec",
    summary="Tests of a history of forecasts.",
).registry
losses = Kind(
    "losses",
    "loss",
    "riskcore.backtesting.loss:Loss",
    checks="riskcore.testing.backtests.losses:CHECKS",
    template="riskcore.testing:templates/losses",
    example="compare data/sp500.csv -m ewma -m historical --loss {name}",
    summary="Scores of each day's forecast, by whose mean a comparison ranks models.",
).registry
processes = Kind(
    "processes",
    "process",
    "riskcore.backtesting.process:Process",
    checks="riskcore.testing.backtests.processes:CHECKS",
    template="riskcore.testing:templates/processes",
    example="study -p {name} -p normal -t kupiec -t spectral_ad",
    summary="Simulated histories, for studies of size and power.",
).registry
copulas = Kind(
    "copulas",
    "copula family",
    "riskcore.dependence.copula:Copula",
    checks="riskcore.testing.copulas.families:CHECKS",
    template="riskcore.testing:templates/copulas",
    example=f"copula {_PAIR} --start 2017-01-01 -f {{name}} -f normal",
    summary="Dependence of two series. Every family also takes `rotation=90`, `180` or `270`.",
).registry
joint_models = Kind(
    "joint_models",
    "joint model",
    "riskcore.dependence.joint:JointModel",
    checks="riskcore.testing.copulas.joint_models:CHECKS",
    template="riskcore.testing:templates/joint_models",
    example=f"portfolio {_PAIR} --start 2014-01-01 --copula {{name}}",
    summary="Dependence among any number of series, as in a portfolio.",
    shares_names_with="copulas",
).registry
copula_tests = Kind(
    "copula_tests",
    "copula test",
    "riskcore.dependence.gof.interface:CopulaTest",
    checks="riskcore.testing.copulas.gof:CHECKS",
    template="riskcore.testing:templates/copula_tests",
    example=f"copula {_PAIR} --start 2017-01-01 -t {{name}}",
    summary="Tests of a copula's fit.",
).registry
rules = Kind(
    "rules",
    "trading rule",
    "riskcore.trading.rule:TradingRule",
    checks=f"{defaults.TRADING_CONFORMANCE}.rules:CHECKS",
    template=f"{defaults.TRADING_CONFORMANCE}:templates/rules",
    example='rules data/sp500.csv -r {name} -r "{name}(lookback=200)"',
    summary="A position for each bar, from the prices so far.",
).registry
snooping_tests = Kind(
    "snooping_tests",
    "snooping test",
    "riskcore.trading.snooping_test:SnoopingTest",
    checks=f"{defaults.TRADING_CONFORMANCE}.snooping_tests:CHECKS",
    template=f"{defaults.TRADING_CONFORMANCE}:templates/snooping_tests",
    example="rules data/sp500.csv -t {name}",
    summary="Tests of whether the best of many rules beats a benchmark by more than luck.",
).registry


@hookimpl
def riskcore_kinds() -> list[Kind]:
    """Offer every kind that is defined above."""
    return [each._record for each in globals().values() if isinstance(each, Registry)]
