"""McCausland's test, which looks hardest where a named alternative would show."""

import math
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import attrs
import numpy as np

import riskcore as rc
from riskcore_copulas.depfunc_weight import Matrix, depfunc_weight
from riskcore_copulas.squared_gap import monomial_gaps

_USUAL_RIVALS = ("normal", "clayton", "gumbel")
_TAU_STEP, _MOST_TAU = 0.05, 0.95
# The matches of a tournament weigh the same transform of each draw, so they share its sweep.
_sweeps: WeakKeyDictionary[rc.CopulaSample, tuple[Any, rc.Array]] = WeakKeyDictionary()


def _as_matrix(weights: Any) -> Matrix | None:
    if weights is None:
        return None
    try:
        matrix = np.array(weights, float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
        raise rc.InputError(
            f"weights={weights!r} is not valid for weighted_rosenblatt: use rows of numbers of "
            "equal length, such as [[1, 0, 0], [0, 0, 2]] for 1 + 2uv²."
        )
    if 1 / np.arange(1, len(matrix) + 1) @ matrix @ (1 / np.arange(1, matrix.shape[1] + 1)) <= 0:
        raise rc.InputError(
            f"weights={weights!r} is not valid for weighted_rosenblatt: the polynomial must be "
            "positive on average over the unit square."
        )
    return tuple(map(tuple, matrix.tolist()))


@attrs.frozen
class WeightedRosenblatt(rc.CopulaTest):
    """The test ``rosenblatt``, weighted towards where an alternative family would show.

    T3W = n ∫∫ (Dₙ(u, v) − uv)² w(u, v) du dv, for a pair. Dₙ is the empirical CDF of the n
    pseudo-observations after Rosenblatt's transform by the fitted copula. McCausland (2011),
    sections 4.3.2 and 4.3.4. Against ``independence`` it is the independence test I1W.

    w is a polynomial fitted to the typical |Dₙ − uv|, called DEPFUNC, of samples from
    ``alternative`` that are judged as the null family. They have the sample's size and the fitted
    tau, to the nearest 0.05. The default pools those of normal, Clayton and Gumbel that are not the
    null. ``weights`` gives w directly instead: ``weights[a][b]`` multiplies uᵃvᵇ.

    The polynomial has degree 5, and is the least-squares fit to the median of 1,000 samples on a 26
    × 26 grid, with a fixed seed. It may dip slightly under 0. An alternative that cannot have the
    sign of tau is rotated by 90 degrees. Against ``independence``, the samples have a tau two
    standard errors from 0, so w does not depend on the data.
    """

    name = "weighted_rosenblatt"
    pairs_only = True

    alternative: str | rc.Copula | None = None
    weights: Matrix | None = attrs.field(default=None, converter=_as_matrix)

    def __attrs_post_init__(self) -> None:
        if self.alternative is not None:
            if self.weights is not None:
                raise rc.InputError("weighted_rosenblatt takes alternative or weights, not both.")
            rc.copulas.create(self.alternative)

    def statistic(self, sample: rc.CopulaSample, fitted: Any) -> float:
        weights = self.prepared(sample, fitted)._matrix
        of, gaps = _sweeps.get(sample, (None, weights))
        if of is not fitted or gaps.shape != weights.shape:
            gaps = monomial_gaps(fitted.rosenblatt(sample.points), weights.shape)
            _sweeps[sample] = fitted, gaps
        return float(np.vdot(weights, gaps))

    def prepared(self, sample: rc.CopulaSample, fitted: Any) -> "WeightedRosenblatt":
        if self.weights is not None:
            return self
        n = len(sample.points)
        if fitted.bounds:
            tau = min(max(round(fitted.tau() / _TAU_STEP) * _TAU_STEP, -_MOST_TAU), _MOST_TAU)
            rivals = [rival.with_tau(tau) for rival in self._rivals(fitted, tau)]
            fitted = fitted.with_tau(tau)
        else:
            rivals = [_barely_visible(rival, fitted.tau(), n) for rival in self._rivals(fitted, 0)]
        weights = depfunc_weight(fitted, tuple(rivals), n)
        return attrs.evolve(self, alternative=None, weights=weights)

    def _rivals(self, null: rc.Copula, tau: float) -> list[rc.Copula]:
        if self.alternative is not None:
            rival = rc.copulas.create(self.alternative)
            # A family of the other sign would come out as independence, so its rotation stands in.
            opposite = rival.bounds and abs(rival.with_tau(tau).tau()) < 1e-3 < abs(tau)
            return [rival.rotated(90) if opposite else rival]
        usual = (rc.copulas.create(f"riskcore_copulas.{name}") for name in _USUAL_RIVALS)
        turned = (family.rotated(90) if tau < 0 else family for family in usual)
        return [family for family in turned if not _is_same_family(family, null)]

    @cached_property
    def _matrix(self) -> rc.Array:
        return np.array(self.weights)


def _is_same_family(rival: rc.Copula, null: rc.Copula) -> bool:
    if rival.name != getattr(null, "name", None):
        return False
    return rival.name == "normal" or getattr(rival, "rotation", 0) == getattr(null, "rotation", 0)


def _barely_visible(rival: rc.Copula, null_tau: float, n: int) -> rc.Copula:
    """The member whose tau is two standard errors from that of a null without parameters.

    The sample's own tau would tie the weight to the very dependence that is being tested.
    """
    distance = 2 * math.sqrt(2 * (2 * n + 5) / (9 * n * (n - 1)))
    above = rival.with_tau(null_tau + distance)
    return above if above.tau() > null_tau + distance / 2 else rival.with_tau(null_tau - distance)
