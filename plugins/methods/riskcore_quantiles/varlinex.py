"""VARLINEX: VaR that is best under an asymmetric loss."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import attrs

import riskcore as rc
from riskcore_quantiles.asymmetry import PUBLISHED_WINDOW, Common, Tuned, from_vix
from riskcore_quantiles.cornish_fisher import fit_expansion
from riskcore_quantiles.cubic import NormalCubic
from riskcore_quantiles.linex import linex_probability, probability_interval

_NO_LAW = "varlinex moves each level's quantile by itself, which gives a VaR but no distribution"
# A fixed a that moves the tail probability by more than this factor gets a notice.
_FAR = 2


@attrs.frozen
class Varlinex(rc.QuantileEstimator):
    """VARLINEX: the Cornish-Fisher quantile, at a level shifted by an asymmetric (Linex) loss.

    The probability below the k-th smallest of n residuals, k = np, is Beta(k, n − k + 1). Its best
    forecast under the loss exp(au) − au − 1 is

        h = log ₁F₁(k; n + 1; a) / a,

    and VaR is minus the Cornish-Fisher quantile at h. A lower a gives a higher VaR. McCausland
    (2011), sections 3.2.2 and 3.5.

    Give ``a`` to fix it. Otherwise ``method`` chooses it. With ``violations`` (the default) it is
    midway between the first of −2000, −1900, …, 3000 that would have given ⌊``block``·p⌋ hits in
    the last block of days and the first that would have given more. With ``vix`` it is
    −2000 + 3200 ln(Vmax/V) / ln(Vmax/Vmin), where V is the mean of the last ``smoothing`` values of
    exog, held within Vmin and Vmax, the extremes before the first forecast. Both ranges of a are
    published for n = 1,000, and are scaled by n/1,000.

    The Beta law's central ``confidence`` interval gives one for VaR, whatever a is. With
    ``cautious``, its higher end is the VaR. There is no ES or PIT, and k must be at least 1.

    Under ``violations`` each level has its own a, such as the extra ``a_0.99``, and it is 0 in the
    first block. It is lowered, with a notice, until VaR is at least that of the next lower of 90,
    95, 97.5, 99, 99.5 and 99.9%; other levels can cross. Under ``vix``, give the index's whole
    history as exog. The interval leaves out the error of the model and of the expansion, and VaR
    can lie outside it. A horizon needs scaling="sqrt".
    """

    name = "varlinex"

    a: float | None = rc.parameter(default=None, low=-100_000, high=100_000)
    method: str | None = rc.parameter(default=None, choices=("violations", "vix", None))
    block: int = rc.parameter(default=50, low=1)
    smoothing: int = rc.parameter(default=50, low=1)
    confidence: float = rc.parameter(default=0.95, above=0, below=1)
    cautious: bool = rc.parameter(default=False)

    @property
    def needs(self) -> tuple[str, ...]:
        return ("vix",) if self.method == "vix" else ()

    def __attrs_post_init__(self) -> None:
        if self.a is not None and self.method is not None:
            raise rc.InputError(
                f"varlinex got both a={self.a:g}, which fixes a, and method={self.method}, which "
                "chooses it. Give one of them."
            )

    def fit(self, residuals: rc.Array, context: rc.Context) -> rc.Distribution:
        n = len(residuals)
        tails = dict(zip(context.levels, context.tail_probabilities, strict=True))
        for level, p in tails.items():
            if round(n * p, 10) < 1:
                raise rc.InputError(
                    f"A window of {n:,} days is too short for varlinex at the {100 * level:.10g}% "
                    f"level. Use at least {math.ceil(round(1 / p, 6)):,} days, or a lower level."
                )
        asymmetry = self._asymmetry(n, context)
        return LinexQuantiles(self, fit_expansion(residuals), n, asymmetry, tails)

    def _asymmetry(self, n: int, context: rc.Context) -> Common | Tuned:
        if self.a is not None:
            return Common(float(self.a))
        previous = context.previous if isinstance(context.previous, LinexQuantiles) else None
        state = previous.asymmetry if previous else None
        if self.method == "vix":
            known = state.vix_range if isinstance(state, Common) else None
            return from_vix(context.exog, self.smoothing, n, known)
        if previous is None or not isinstance(state, Tuned):
            return Tuned(n)
        ranks = [previous.expansion.cdf(outcome) for outcome in context.realised.tolist()]
        return state.after(ranks, self.block)


@attrs.frozen(eq=False)
class LinexQuantiles(rc.Distribution):
    """One fit of VARLINEX, with the state that the next fit needs."""

    settings: Varlinex
    expansion: NormalCubic
    n: int
    asymmetry: Common | Tuned
    tails: Mapping[float, float]
    """The tail probability of each level asked for. It decides what is reported, not its value."""

    def quantile(self, p: float) -> Any:
        return self._expanded(self._bounds(p)[0] if self.settings.cautious else self._shifted(p))

    def interval(self, p: float) -> tuple[Any, Any]:
        low, high = self._bounds(p)
        return self._expanded(low), self._expanded(high)

    def tail_mean(self, p: float) -> Any:
        raise rc.Undefined(_NO_LAW)

    def cdf(self, x: Any) -> Any:
        raise rc.Undefined(_NO_LAW)

    @property
    def extras(self) -> Mapping[str, Any]:
        return self.asymmetry.extras(self.tails)

    @property
    def notices(self) -> tuple[str, ...]:
        return (*self.expansion.notices, *self.asymmetry.notices(self.tails), *self._remarks())

    def _shifted(self, p: float) -> float:
        return linex_probability(self.n * p, self.n, self.asymmetry.at(p))

    def _bounds(self, p: float) -> tuple[float, float]:
        return probability_interval(self.n * p, self.n, self.settings.confidence)

    def _expanded(self, probability: float) -> Any:
        # Far outside the levels that a window supports, a Beta quantile rounds to 0 or 1.
        return self.expansion.quantile(min(max(probability, 1e-300), 1 - 1e-16))

    def _remarks(self) -> Iterator[str]:
        fixed = self.settings.a is not None
        if not fixed and self.n != PUBLISHED_WINDOW:
            yield (
                f"the range of a is published for a window of {PUBLISHED_WINDOW:,} days, and was "
                f"scaled to {self.n:,}"
            )
        if isinstance(self.asymmetry, Tuned) and not self.settings.cautious:
            for low, high in pairwise(self.tails):
                if self._shifted(self.tails[high]) > self._shifted(self.tails[low]):
                    yield (
                        f"VaR at {100 * high:.10g}% is below VaR at {100 * low:.10g}%, as each "
                        "level is tuned by itself"
                    )
        for level, p in self.tails.items():
            if self.settings.cautious:
                if self._shifted(p) < self._bounds(p)[0]:
                    yield (
                        f"at the {100 * level:.10g}% level the interval's cautious end, which was "
                        "used, is below the VaR that a gives"
                    )
            elif fixed and not p / _FAR <= (h := self._shifted(p)) <= p * _FAR:
                yield (
                    f"with this a and window, the {100 * level:.10g}% VaR is the quantile at the "
                    f"{100 * (1 - h):.4g}% level"
                )
