"""``fit_copula``: a family's parameters, with standard errors and AIC."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.families import identity_of, out_of_reach
from riskcore.dependence.fitting import standard_errors
from riskcore.dependence.fitting.estimation import checked_log_density
from riskcore.dependence.fitting.margins import EDGE, MARGINS, JointLikelihood
from riskcore.dependence.fitting.standard_errors import Differences
from riskcore.dependence.joint import create_dependence
from riskcore.dependence.observations import Observations, observe
from riskcore.errors import InputError, Undefined, shown
from riskcore.registry.blame import blaming
from riskcore.registry.identity import versions
from riskcore.registry.parameters import check_choice
from riskcore.results import Result
from riskcore.text import counted

METHODS = {
    "mpl": "maximum pseudo-likelihood",
    "itau": "inversion of tau",
    "ifm": "inference for margins",
    "ml": "maximum likelihood",
}
_ON_RANKS = ("mpl", "itau")


@attrs.frozen(eq=False, repr=False)
class CopulaFit(Result):
    """A fitted family, with its ``params``, ``standard_errors`` and ``aic``.

    Attributes
    ----------
    family : str
        The family, with its rotation.
    method : str
        How it was fitted.
    n : int
        The number of days.
    copula : Copula
        The fitted member.
    log_likelihood : float
        Of the ranks (mpl, itau), or of the series over their standard deviations (ifm, ml). It
        compares, as the AIC does, only with fits to the same days by the same method.
    notices : tuple of str
        What was assumed, or is in doubt.
    record : mapping
        The specs, settings, data hash and versions that made the result.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> pair = rc.copulas.create("normal").simulate(100, np.random.default_rng(0))
    >>> list(rc.fit_copula(pair, "normal").standard_errors)
    ['theta']
    """

    _view_name = "riskcore.dependence.fitting.view:view_of"

    family: str
    method: str
    n: int
    copula: Copula
    log_likelihood: float
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _table: pd.DataFrame
    _points: Array

    @property
    def params(self) -> Mapping[str, float]:
        """The copula's parameters by name. ``to_frame`` has those of the margins too."""
        return MappingProxyType(dict(self.copula.params))

    @property
    def standard_errors(self) -> Mapping[str, float]:
        """By name. Where one is NaN, a notice says why."""
        errors = self._table.standard_error.tolist()
        return MappingProxyType(dict(zip(self.copula.params, errors, strict=False)))

    @property
    def aic(self) -> float:
        """2k − 2 log L, where k counts the parameters of the copula and of any fitted margins."""
        return 2 * len(self._table) - 2 * self.log_likelihood

    def to_frame(self) -> pd.DataFrame:
        """Return a row per parameter. ``series`` names a margin, and is missing for the copula."""
        return self._table.copy()

    def _summary(self) -> Mapping[str, Any]:
        names = ("family", "method", "n", "log_likelihood", "aic")
        return {name: getattr(self, name) for name in names} | {"copula": self.copula.spec}

    def __repr__(self) -> str:
        errors = self.standard_errors
        parts = [f"{name} = {x:.4g} ± {errors[name]:.2g}" for name, x in self.params.items()]
        return f"<{self.family} by {self.method}: {', '.join([*parts, f'AIC = {self.aic:.2f}'])}>"


@attrs.frozen(eq=False)
class _Estimate:
    """``rows`` holds series, parameter, estimate, and the factor that puts its error in units."""

    copula: Copula
    log_likelihood: float
    rows: list[tuple[str | None, str, float, float]]
    around: Differences
    errors: Callable[[Differences], Array]
    notices: list[str]


def fit_copula(
    pair: Any, family: str | Copula, method: str = "mpl", *, margins: str = "t"
) -> CopulaFit:
    """Fit a copula family to a pair of series, with standard errors.

    Parameters
    ----------
    pair : DataFrame, array or mapping
        Two series in columns. The errors take the rows as independent, so filter returns first.
    family : str or Copula
        Parameters given with it are only a start.
    method : {"mpl", "itau", "ifm", "ml"}
        ``mpl`` maximises the likelihood of the ranks, and ``itau`` matches their tau. ``ifm`` fits
        each margin and then the copula, and ``ml`` all at once.
    margins : {"t", "normal"}
        The margins of ``ifm`` and ``ml``. Wrong ones bias the copula.

    Returns
    -------
    CopulaFit
        The fitted ``copula``, its ``params``, their ``standard_errors`` and the ``aic``.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> pair = rc.copulas.create("gumbel(theta=2)").simulate(500, np.random.default_rng(0))
    >>> fit = rc.fit_copula(pair, "gumbel")
    >>> abs(fit.params["theta"] - 2) < 2 * fit.standard_errors["theta"]
    True
    """
    check_choice("method", method, tuple(METHODS))
    check_choice("margins", margins, tuple(MARGINS))
    start = create_dependence(family)
    if not isinstance(start, Copula):
        raise InputError(f"{family!r} is a joint model. Give a copula family, such as clayton.")
    observed, who = observe(pair, pair=True), identity_of(start)
    notices = [*observed.notices, *who.notices]
    with np.errstate(all="ignore"):
        with blaming(start):
            checked_log_density(start, *observed.points.T)
        if method in _ON_RANKS:
            estimate = _on_ranks(start, observed.points, method)
        else:
            estimate = _with_margins(start, observed, method, margins)
        table, caveats = _tabulate(estimate)
    if method in _ON_RANKS and margins != "t":
        notices.append(
            f"margins={shown(margins)} was not used: {method} fits ranks. Use ifm or ml."
        )
    if not math.isfinite(estimate.log_likelihood):
        notices.append(f"The fitted {who.label} has no finite likelihood on this data, nor an AIC.")
    notices += [*out_of_reach(estimate.copula, observed.points), *estimate.notices, *caveats]
    record = {
        **observed.record,
        "family": who.spec,
        "method": method,
        **({} if method in _ON_RANKS else {"margins": margins}),
        "versions": versions([who]),
    }
    return CopulaFit(
        family=who.label,
        method=method,
        n=len(observed.points),
        copula=estimate.copula,
        log_likelihood=estimate.log_likelihood,
        notices=tuple(notices),
        record=record,
        table=table,
        points=observed.points,
    )


def _on_ranks(family: Copula, points: Array, method: str) -> _Estimate:
    u, v = points.T
    copula = family.fit(u, v, method)
    errors = standard_errors.pseudo_likelihood if method == "mpl" else standard_errors.inverted_tau
    return _Estimate(
        copula,
        float(checked_log_density(copula, u, v).sum()),
        [(None, name, value, 1.0) for name, value in copula.params.items()],
        Differences.at(np.array([*copula.params.values()]), np.array([*copula.bounds.values()])),
        partial(errors, copula, points),
        [],
    )


def _with_margins(family: Copula, observed: Observations, method: str, law: str) -> _Estimate:
    margins = [MARGINS[law](x.to_numpy(), str(name)) for name, x in observed.frame.items()]
    joint = JointLikelihood(family, margins)
    if method == "ifm":
        values, count = joint.fit_in_stages(), len(family.bounds)
        errors = partial(standard_errors.two_stage, joint.of_margins, joint.of_copula, count)
    else:
        values = joint.fit_at_once()
        errors = partial(standard_errors.full_likelihood, joint.log_density)
    copula = joint.copula(values)
    rows: list[Any] = [(None, name, value, 1.0) for name, value in copula.params.items()]
    for margin, own in joint.by_margin(values):
        reported = zip(margin.names, *margin.reported(own), strict=True)
        rows += [(margin.label, *row) for row in reported]
    notices = [
        f'The {law} margin of "{margin.label}" gives {counted(far, "day")} a tail probability '
        f"under {EDGE:g}, which the copula takes as {EDGE:g}. That margin does not fit: use "
        + ('margins="t".' if law == "normal" else 'method="mpl".')
        for margin, u in zip(margins, joint.uniforms(values), strict=True)
        if (far := int(((u <= EDGE) | (u >= 1 - EDGE)).sum()))
    ]
    around = Differences.at(values, np.array(joint.bounds))
    return _Estimate(copula, float(joint.log_density(values).sum()), rows, around, errors, notices)


def _tabulate(estimate: _Estimate) -> tuple[pd.DataFrame, list[str]]:
    """Add the standard errors, and say why any is missing."""
    free, errors = estimate.around.free, np.full(len(estimate.rows), math.nan)
    notices = []
    for position, (series, name, value, _) in enumerate(estimate.rows):
        if position not in free:
            owner = "The copula's" if series is None else f'In the margin of "{series}",'
            notices.append(
                f"{owner} {name} is on a bound of its range, at {value:.4g}, so it has no standard "
                "error." + (" The other errors take it as fixed there." if free.size else "")
            )
    try:
        if free.size:
            errors[free] = estimate.errors(estimate.around)
    except Undefined as why:
        notices.append(f"There are no standard errors, and the fit is in doubt: {why}.")
    for (name, (low, high)), error in zip(estimate.copula.bounds.items(), errors, strict=False):
        value = estimate.copula.params[name]
        if min(value - low, high - value) < 2 * error:
            notices.append(
                f"The copula's {name} is within two standard errors of a bound of its range, "
                f"{low:g} to {high:g}, so its standard error is only a rough guide."
            )
    table = pd.DataFrame(estimate.rows, columns=["series", "parameter", "estimate", "factor"])
    table = table.astype({"estimate": float, "factor": float})
    table["standard_error"] = errors * table.pop("factor")
    return table, notices
