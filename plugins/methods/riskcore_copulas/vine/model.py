"""The regular vine, selected tree by tree."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

import riskcore as rc
from riskcore_copulas.points import as_sample, names_of, refuse_duplicates
from riskcore_copulas.vine import cost, storage
from riskcore_copulas.vine.conditionals import Conditionals, log_density
from riskcore_copulas.vine.fitted import FittedVine, jointly
from riskcore_copulas.vine.structure import Edge, candidates, spanning_tree

_TAU_MISSED = 0.01
_OUT_OF_REACH = "The fit cannot reach the sample's tau. A rotation or another family may fit."


def _as_families(given: Any) -> tuple[str | rc.Copula, ...]:
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    families = [(each, rc.copulas.create(each)) for each in (given if several else [given])]
    return tuple(each if isinstance(each, str) else created for each, created in families)


def _as_selector(given: Any) -> str | rc.CopulaSelector:
    created: rc.CopulaSelector = rc.copula_selectors.create(given)
    return given if isinstance(given, str) else created


@attrs.frozen
class Vine(rc.JointModel):
    """A regular vine: the copula of any number of series, built from copulas of pairs.

    c(u) = Π c_ab|D(F(uₐ | u_D), F(u_b | u_D)) over the edges a, b | D of d − 1 nested trees. Each
    tree is the spanning tree with the greatest sum of |tau| among those that the tree below allows
    (Dissmann's algorithm). A pair's copula does not vary with the values of u_D.

    Each pair gets one of ``families`` (by default those of ``select_copula``), or with
    ``rotations`` a rotation of one, chosen ``by`` any copula selector; ``test``, ``n_boot`` and
    ``seed`` serve one that needs tests. ``method`` estimates pair after pair, by pseudo-likelihood
    (mpl) or from tau (itau), and ``joint`` then maximises the likelihood over all parameters at
    once. Pairs above tree number ``truncation`` are independent.

    The construction from pairs is that of Aas et al. (2009), as cited in McCausland (2011), section
    4.6.

    ``fit`` takes at least 10 rows of values strictly between 0 and 1, and does not rank them. It
    refuses a column that is constant, duplicated or far from uniform. The column further left is
    the first argument of a pair's copula, which decides between rotations by 90 and 270 degrees.
    Conditional probabilities are kept 1e-10 from 0 and 1. With over 450 pairs, as from 31 series,
    it first logs the time that it expects to take, and names quicker models.

    The fitted vine has ``to_frame``, ``log_density``, ``simulate``, ``rosenblatt``, ``cdf_at``,
    ``refit`` and ``to_json``. ``cdf_at`` is exact if the only dependent pairs are disjoint pairs of
    the first tree. Otherwise it counts 2¹⁵ to 2²⁰ draws from scrambled Sobol points, so it does not
    resolve very small probabilities.
    """

    name = "vine"
    families: tuple[str | rc.Copula, ...] = attrs.field(default=(), converter=_as_families)
    rotations: bool = rc.parameter(default=True)
    by: str | rc.CopulaSelector = attrs.field(
        default="aic", converter=_as_selector, metadata={"choices": rc.copula_selectors}
    )
    method: str = rc.parameter(default="mpl", choices=("mpl", "itau"))
    joint: bool = rc.parameter(default=False)
    truncation: int | None = rc.parameter(default=None, low=1)
    test: str | rc.CopulaTest | None = attrs.field(default=None)
    n_boot: int = rc.parameter(default=1000, low=1)
    seed: int = rc.parameter(default=0, low=0)

    @test.validator
    def _is_a_test(self, field: object, test: Any) -> None:
        if test is not None:
            rc.copula_tests.create(test)

    def fit(self, points: Any) -> FittedVine:
        """Fit to pseudo-observations, in an array or a DataFrame: a column per series."""
        names, sample = names_of(points), as_sample(points)
        refuse_duplicates(points, sample)
        n, dimension = sample.shape
        families = [rc.copulas.create(family) for family in self.families]
        trees = min(dimension - 1, self.truncation or dimension)
        costly = cost.announce(
            sample, trees, lambda u, v: self._fit_pair(families, u, v, _tau(u, v))[0]
        )
        values = Conditionals(sample.T, {})
        pairs: dict[Edge, rc.Copula] = {}
        notices: Counter[str] = Counter()
        tree: list[Edge] = []
        for _ in range(trees):
            taus = {edge: _tau(*values.of(edge)) for edge in candidates(dimension, tree)}
            tree = spanning_tree(sorted(taus, key=lambda edge: -abs(taus[edge])))
            for edge in tree:
                pairs[edge], noticed = self._fit_pair(families, *values.of(edge), taus[edge])
                values.add(edge, pairs[edge])
                notices.update(noticed)
        fitted = FittedVine(
            pairs=pairs,
            dimension=dimension,
            names=names,
            n=n,
            log_likelihood=float(log_density(pairs, values).sum()),
            method=self.method,
            joint=self.joint,
            seed=int(self.seed),
            notices=(*costly, *(f"In {k} of {len(pairs)} pairs: {x}" for x, k in notices.items())),
        )
        return jointly(fitted, sample) if self.joint else fitted

    @staticmethod
    def from_json(text: str | bytes) -> FittedVine:
        """Restore a fitted vine from the text that its ``to_json`` returned."""
        return FittedVine(**storage.read(text))

    def _fit_pair(
        self, families: list[rc.Copula], u: rc.Array, v: rc.Array, tau: float
    ) -> tuple[rc.Copula, Sequence[str]]:
        if len(families) == 1 and not self.rotations:
            copula = families[0].fit(u, v, self.method)
            return copula, [_OUT_OF_REACH] if _falls_short(copula, tau) else []
        test: dict[str, Any] = {} if self.test is None else {"test": self.test}
        selection = rc.select_copula(
            np.array([u, v]).T,
            families or None,
            by=self.by,
            rotations=self.rotations,
            method=self.method,
            n_boot=self.n_boot,
            seed=self.seed,
            ranked=True,
            **test,
        )
        return selection.copula, selection.notices


def _tau(u: rc.Array, v: rc.Array) -> float:
    return rc.CopulaSample(np.array([u, v]).T).tau


def _falls_short(copula: rc.Copula, tau: float) -> bool:
    """Tell whether the parameter that moves tau ran into a bound before it reached the sample's."""
    if not copula.bounds:
        return False
    name, ends = next(iter(copula.bounds.items()))
    at_end = any(abs(copula.params[name] - end) < 1e-6 for end in ends)
    return at_end and abs(copula.tau() - tau) > _TAU_MISSED
