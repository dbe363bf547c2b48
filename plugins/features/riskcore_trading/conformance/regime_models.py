"""The checks of regime models. A model is fitted to the first half of the closes."""

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import PluginError
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.comparisons import Failure, given
from riskcore.testing.direct_calls import may_decline
from riskcore_trading.regimes import labels
from riskcore_trading.regimes.interface import RegimeModel

_DAYS, _CUTS, _TOLERANCE = 600, 25, 1e-9
_ONE_EACH = "Give a whole number for each close: a position in regimes, or -1 for no regime."


@attrs.frozen(eq=False)
class _Market:
    """A model, the closes of two assets whose volatility comes and goes, and those as Python."""

    model: RegimeModel
    closes: pd.DataFrame
    setup: str

    @classmethod
    def of(cls, model: RegimeModel, days: int = _DAYS, seed: int = 0) -> "_Market":
        days += 4 * model.warm_up
        shocks = np.random.default_rng(seed).standard_t(4, (days, 2))
        steps = shocks * (1.5 + np.sin(np.arange(days) / 20))[:, None] / 100
        closes = pd.DataFrame(100 * np.exp(steps.cumsum(0)), pd.bdate_range("2001", periods=days))
        setup = (
            f'import pandas as pd\nn = {days}\ndays = pd.bdate_range("2001", periods=n)\n'
            f"steps = np.random.default_rng({seed}).standard_t(4, (n, 2))\n"
            "steps = steps * (1.5 + np.sin(np.arange(n) / 20))[:, None] / 100\n"
            "closes = pd.DataFrame(100 * np.exp(steps.cumsum(0)), days)"
        )
        return cls(model, closes, setup)

    @property
    def training(self) -> pd.DataFrame:
        return self.closes.iloc[: len(self.closes) // 2]

    def example(self, closes: str = "closes") -> str:
        return f"{self.setup}\n{self.model!r}.fit(closes[: n // 2]).classify({closes})"

    def fitted(self) -> RegimeModel:
        with given(self.example()):
            try:
                return labels.checked_fit(self.model, self.training)
            except PluginError as fault:
                remedy = "Return attrs.evolve(self, ...) with what was learnt, or self."
                raise Failure(str(fault), self.example(), remedy) from None

    def answers(self, fitted: RegimeModel, closes: pd.DataFrame, written: str) -> dict[str, Array]:
        """The regimes and the indicators, each under the words that a failure has for it."""
        with given(self.example(written)):
            try:
                indicators = labels.checked_indicators(fitted, closes)
                codes = labels.checked_codes(fitted, closes)
            except PluginError as fault:
                raise Failure(str(fault), self.example(written), _ONE_EACH) from None
        return {"regime": codes} | {f'indicator "{name}"': v for name, v in indicators.items()}


def regimes_have_usable_names(model: RegimeModel) -> None:
    """regimes is a tuple of different names, none of which results use themselves."""
    try:
        labels.check_names(model)
    except PluginError as fault:
        remedy = 'Give each regime a name of its own: regimes = ("calm", "wild").'
        raise Failure(str(fault), f"{model!r}.regimes", remedy) from None


def one_regime_per_close(model: RegimeModel) -> None:
    """fit gives a model, and classify a regime or -1 for each close, but not -1 for all."""
    market = _Market.of(model)
    codes = market.answers(market.fitted(), market.closes, "closes")["regime"]
    if (codes == labels.UNKNOWN).all():
        remedy = "Give -1 only where there is no regime, and declare a long window as warm_up."
        raise Failure(f"None of {len(codes):,} days has a regime.", market.example(), remedy)


def no_peeking_at_later_days(model: RegimeModel) -> None:
    """A regime or an indicator stays as it was when later closes rise, fall or are cut off."""
    market = _Market.of(model)
    fitted, closes = market.fitted(), market.closes
    before = market.answers(fitted, closes, "closes")
    # A model whose regimes last shows a peek only where they change, so cut there as well.
    changes = np.flatnonzero(np.diff(before["regime"], axis=0).any(axis=1))[-_CUTS:] + 1
    spread = np.linspace(len(closes) // 3, len(closes) - 1, _CUTS).astype(int)
    for known in np.unique(np.r_[spread, changes, changes + 1]):
        later = np.arange(len(closes)) >= known
        futures = {
            f"the closes after row {known - 1} {verb}": (
                closes.mul(np.where(later, by, 1), axis=0),
                f"closes.mul(np.where(np.arange(n) >= {known}, {by}, 1), axis=0)",
            )
            for verb, by in (("rise", 1.25), ("fall", 0.8))
        }
        if known >= spread[0]:
            futures[f"the closes end at row {known - 1}"] = closes[:known], f"closes[:{known}]"
        for change, (altered, written) in futures.items():
            if found := _change(before, market.answers(fitted, altered, written), known):
                raise Failure(
                    f"When {change}, {found}.",
                    market.example(written),
                    "Row t may use the rows up to t only. Look for a shift the wrong way, a "
                    "centred window or a smoother. Take any figure of the whole sample in fit.",
                )


def free_of_units(model: RegimeModel) -> None:
    """Regimes do not depend on the unit in which an asset is priced."""
    market = _Market.of(model)
    # Powers of two leave rounding, and so ties, as they were.
    scaled = _Market(model, market.closes * [128, 1 / 128], f"{market.setup} * [128, 1 / 128]")
    before, after = (
        {"regime": each.answers(each.fitted(), each.closes, "closes")["regime"]}
        for each in (market, scaled)
    )
    if found := _change(before, after, len(market.closes)):
        raise Failure(
            f"When the assets are priced in other units, {found}.",
            scaled.example(),
            "Work with returns, or with ratios of an asset's own prices.",
        )


def no_regime_during_warm_up(model: RegimeModel) -> None:
    """The closes that warm_up declares give no regime."""
    market = _Market.of(model)
    codes = market.answers(market.fitted(), market.closes, "closes")["regime"]
    if (early := np.argwhere(codes[: model.warm_up] != labels.UNKNOWN)).size:
        raise Failure(
            f"Row {early[0, 0]} has a regime, within the {model.warm_up} rows of warm_up.",
            market.example(),
            "Lower warm_up, or give -1 in those rows. A comparison with NaN is False, and so 0.",
        )


def degenerate_closes_give_regimes(model: RegimeModel) -> None:
    """One asset, few days and flat prices give regimes, or a clear refusal."""
    market = _Market.of(model)
    closes, fewest = market.closes, model.warm_up + 2
    for written, odd in {
        "closes[[0]]": closes[[0]],
        f"closes[:{fewest}]": closes[:fewest],
        "0 * closes + 100": 0 * closes + 100,
    }.items():
        example = f"{market.setup}\nodd = {written}\n{model!r}.fit(odd[:-1]).classify(odd)"
        with may_decline(example, "Allow for it, or raise rc.InputError with a remedy."):
            try:
                labels.checked_codes(labels.checked_fit(model, odd[:-1]), odd)
            except PluginError as fault:
                raise Failure(str(fault), example, _ONE_EACH) from None


def _change(before: dict[str, Array], after: dict[str, Array], rows: int) -> str | None:
    for name, values in before.items():
        old, new = values[:rows], after[name][:rows]
        same = np.isclose(new, old, rtol=_TOLERANCE, atol=_TOLERANCE, equal_nan=True)
        if not same.all():
            cell = tuple(np.argwhere(~same)[0])
            return f"the {name} in row {cell[0]} changes from {old[cell]:.10g} to {new[cell]:.10g}"
    return None


def _probe(model: RegimeModel, size: int, seed: int) -> Array:
    market = _Market.of(model, size, seed)
    return np.array(model.fit(market.training.copy()).classify(market.closes), float).ravel()


def _probe_example(model: RegimeModel, size: int, seed: int) -> str:
    return _Market.of(model, size, seed).setup


CHECKS = Checks(
    Probe(_probe, _probe_example, _DAYS, least=_DAYS),
    (
        no_peeking_at_later_days,
        free_of_units,
        no_regime_during_warm_up,
        degenerate_closes_give_regimes,
    ),
    first=(regimes_have_usable_names, one_regime_per_close),
    gates=(regimes_have_usable_names, one_regime_per_close),
)
