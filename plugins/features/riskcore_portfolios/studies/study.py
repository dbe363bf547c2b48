"""``copula_study``: how often copula tests reject, over a grid of families, lengths and taus."""

import math
from collections.abc import Iterable
from itertools import product
from numbers import Real
from typing import Any

import attrs

from riskcore import parallel
from riskcore.backtesting.studies.rates import RejectionRates, axis, lengths_of
from riskcore.dependence.copula import Copula
from riskcore.dependence.families import identity_of
from riskcore.dependence.fitting import estimation
from riskcore.dependence.gof.bootstrap import bytes_of_draws
from riskcore.dependence.gof.interface import CopulaTest
from riskcore.dependence.observations import LEAST_ROWS
from riskcore.errors import InputError, shown
from riskcore.levels import check_significance
from riskcore.registry.blame import blaming
from riskcore.registry.identity import identify
from riskcore.registry.kinds import copula_tests, copulas
from riskcore.registry.parameters import check_choice, check_count
from riskcore.size_limits import check_draws, check_memory
from riskcore_portfolios.studies.replications import GofExperiment

_TAU_TOLERANCE = 1e-3


@attrs.frozen(eq=False, repr=False)
class CopulaStudy(RejectionRates):
    """Rejection rates: a test's size where the truth is of the null family, and else its power.

    ``to_frame()`` has the columns ``test``, ``null``, ``truth``, ``n``, ``tau``,
    ``rejection_rate`` and ``standard_error``, which includes the noise of shared bootstrap draws.

    Attributes
    ----------
    notices : tuple of str
        Where the study departed from what was asked.
    record : mapping
        The specs, settings and versions that made the result.

    Examples
    --------
    >>> import riskcore as rc
    >>> result = rc.copula_study("cvm", "normal", "normal", 20, [0.2, 0.4], 5, n_boot=19)
    >>> result.to_frame().tau.tolist()
    [0.2, 0.4]
    """

    _view_name = "riskcore_portfolios.studies.view:view_of"


def copula_study(
    tests: str | CopulaTest | Iterable[str | CopulaTest],
    null: str | Copula | Iterable[str | Copula],
    truth: str | Copula | Iterable[str | Copula],
    n: int | Iterable[int],
    tau: float | Iterable[float],
    replications: int = 1000,
    *,
    n_boot: int = 1000,
    significance: float = 0.05,
    method: str = "itau",
    seed: int = 0,
    bootstrap: str = "shared",
    jobs: int | None = None,
    scheduler: Any = None,
) -> CopulaStudy:
    """Draw ``n`` pairs from ``truth`` at ``tau`` many times, and count rejections of ``null``.

    No cell of the grid depends on the others.

    Parameters
    ----------
    tests : str, CopulaTest or a list of them
        The tests of fit.
    null : str, Copula or a list of them
        The family that is fitted and tested.
    truth : str, Copula or a list of them
        The family that is drawn from. ``tau`` sets its first parameter, and any others stay as
        given, as in ``student(nu=4)``.
    n : int or list of int
        The days in each sample, at least 10.
    tau : float or list of float
        Kendall's tau of the truth. One that it cannot reach is an error.
    replications : int
        The samples in each cell.
    n_boot : int
        The draws of each bootstrap.
    significance : float
        A test rejects if its p-value is at most this.
    method : {"itau", "mpl"}
        How the null is fitted: by inverting tau, or by pseudo-likelihood.
    seed : int
        Fixes the samples and the bootstraps.
    bootstrap : {"shared", "full"}
        With ``shared``, replications whose fitted taus are within 0.02 use the same draws, unless
        the null has several parameters. ``full`` gives each its own, as ``copula_gof`` does.
    jobs : int, optional
        The cores to use; by default, all. The result does not depend on it.
    scheduler : str or distributed.Client, optional
        A Dask cluster to use instead.

    Returns
    -------
    CopulaStudy
        A rejection rate for each test, null, truth, length and tau.

    Examples
    --------
    >>> import riskcore as rc
    >>> result = rc.copula_study("cvm", "clayton", ["clayton", "gumbel"], 100, 0.4, 20, n_boot=39)
    >>> size, power = result.to_frame().rejection_rate
    >>> size < 0.2 and power > 0.8
    True
    """
    shared = check_choice("bootstrap", bootstrap, ("shared", "full")) == "shared"
    settings = {
        "replications": check_count("replications", replications, 1),
        "n_boot": check_count("n_boot", n_boot, 1),
        "significance": _reachable(check_significance(significance), n_boot),
        "method": check_choice("method", method, estimation.METHODS),
        "seed": check_count("seed", seed, 0),
        "bootstrap": bootstrap,
    }
    chosen = [copula_tests.create(spec) for spec in axis("tests", tests)]
    named_tests = {identify(copula_tests, test).label: test for test in chosen}
    nulls = {identity_of(f).label: f for f in map(copulas.create, axis("null", null))}
    truths = dict(map(_named_truth, axis("truth", truth)))
    lengths = lengths_of(n, LEAST_ROWS)
    taus = sorted({_check_tau(value) for value in axis("tau", tau)})
    members = {}
    for name, family in truths.items():
        with blaming(family):
            for value in taus if family.bounds else [round(family.tau(), 10)]:
                members[name, value] = _member(name, family, value)
    _check_size(int(replications), len(members), len(named_tests), lengths[-1], int(n_boot))
    tried, tables = list(named_tests.values()), []
    with parallel.using(jobs, scheduler):
        for (null_name, family), length in product(nulls.items(), lengths):
            experiment = GofExperiment(tried, family, length, replications, n_boot, method, seed)
            with blaming(family):
                outcomes = experiment.run([*members.values()], shared and len(family.bounds) < 2)
            for (name, value), outcome in zip(members, outcomes, strict=True):
                cell = {"null": null_name, "truth": name, "n": length, "tau": value}
                tables.append(outcome.table(named_tests, cell, significance))
    methods = {
        "tests": [identify(copula_tests, test) for test in tried],
        "nulls": [identity_of(family) for family in nulls.values()],
        "truths": [identity_of(member) for member in members.values()],
    }
    notices = [
        f"{name} has several parameters, so each replication had its own bootstrap."
        for name, family in nulls.items()
        if shared and len(family.bounds) > 1
    ]
    notices += [
        f"{name} has no parameter, so it was drawn at its own tau only."
        for name, family in truths.items()
        if not family.bounds and taus != [round(family.tau(), 10)]
    ]
    return CopulaStudy._of(tables, methods, settings, notices)


def _check_size(replications: int, truths: int, tests: int, n: int, n_boot: int) -> None:
    """Each replication's statistics are kept until its bootstrap; one sample is held at a time."""
    need = replications * truths * (280 + 40 * tests) + 200 * n + bytes_of_draws(n_boot, tests)
    check_memory(need, replications=replications, n=n, n_boot=n_boot)
    check_draws("replications", replications)
    check_draws("n_boot", n_boot)


def _named_truth(spec: Any) -> tuple[str, Copula]:
    """Tau sets only the first parameter, so the name of a truth must show any others."""
    family = copulas.create(spec)
    if isinstance(spec, str):
        return spec, family
    return (family.spec if len(family.bounds) > 1 else identity_of(family).label), family


def _member(name: str, family: Copula, tau: float) -> Copula:
    member = family.with_tau(tau)
    if abs(member.tau() - tau) > _TAU_TOLERANCE:
        raise InputError(
            f"No {name} copula has tau={tau:g}; the nearest has {member.tau():.3f}. Change tau, "
            "or change its sign with rotation=90."
        )
    return member


def _check_tau(tau: Any) -> float:
    if isinstance(tau, bool) or not isinstance(tau, Real) or not -1 < float(tau) < 1:
        raise InputError(f"tau={shown(tau)} is not valid: use a number between -1 and 1.")
    return float(tau)


def _reachable(level: float, n_boot: int) -> float:
    if 1 / (n_boot + 1) > level:
        raise InputError(
            f"With n_boot={n_boot} no p-value can be as low as {level:g}. Use at least "
            f"{math.ceil(1 / level) - 1}."
        )
    return level
