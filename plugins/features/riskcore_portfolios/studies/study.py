"""``copula_study``: how often copula tests reject, over a grid of families, lengths and taus."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from numbers import Real
from typing import Any

import attrs
import pandas as pd

from riskcore import parallel
from riskcore.dependence.copula import Copula
from riskcore.dependence.families import identity_of
from riskcore.dependence.fitting import estimation
from riskcore.dependence.gof.bootstrap import bytes_of_draws
from riskcore.dependence.observations import LEAST_ROWS
from riskcore.errors import InputError, shown
from riskcore.registry.blame import blaming
from riskcore.registry.identity import identify, versions
from riskcore.registry.kinds import copula_tests, copulas
from riskcore.registry.parameters import check_choice, check_count
from riskcore.results import Result
from riskcore.size_limits import check_draws, check_memory
from riskcore_portfolios.studies.replications import GofExperiment

_TAU_TOLERANCE = 1e-3


@attrs.frozen(eq=False, repr=False)
class CopulaStudy(Result):
    """Rejection rates: a test's size where the truth is of the null family, and else its power."""

    _view_name = "riskcore_portfolios.studies.view:view_of"

    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _table: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Return a row per test, null, truth, n and tau."""
        return self._table.copy()

    def __repr__(self) -> str:
        return self._table.to_string(index=False)


def copula_study(
    tests: Any,
    null: Any,
    truth: Any,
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

    Each of the first five arguments may be a list. Replications whose fitted taus are within 0.02
    share their bootstrap draws, unless the null has several parameters. ``bootstrap="full"`` gives
    each replication its own, as ``copula_gof`` does. The replications and their bootstraps are
    spread over ``jobs`` cores, by default all, or a Dask ``scheduler``.
    """
    shared = check_choice("bootstrap", bootstrap, ("shared", "full")) == "shared"
    settings = {
        "replications": check_count("replications", replications, 1),
        "n_boot": check_count("n_boot", n_boot, 1),
        "significance": _check_significance(significance, n_boot),
        "method": check_choice("method", method, estimation.METHODS),
        "seed": check_count("seed", seed, 0),
    }
    chosen = [copula_tests.create(spec) for spec in _listed("tests", tests)]
    named_tests = {identify(copula_tests, test).label: test for test in chosen}
    nulls = {identity_of(f).label: f for f in map(copulas.create, _listed("null", null))}
    truths = dict(map(_named_truth, _listed("truth", truth)))
    lengths = sorted({check_count("n", rows, LEAST_ROWS) for rows in _listed("n", n)})
    taus = sorted({_check_tau(value) for value in _listed("tau", tau)})
    worlds = {}
    for name, family in truths.items():
        with blaming(family):
            for value in taus if family.bounds else [round(family.tau(), 10)]:
                worlds[name, value] = _member(name, family, value)
    _check_size(int(replications), len(worlds), len(named_tests), lengths[-1], int(n_boot))
    tried, members = list(named_tests.values()), list(worlds.values())
    found, rows = {}, []
    with parallel.using(jobs, scheduler):
        for (null_name, family), length in product(nulls.items(), lengths):
            experiment = GofExperiment(tried, family, length, replications, n_boot, method, seed)
            with blaming(family):
                outcomes = experiment.run(members, shared and len(family.bounds) < 2)
            found[null_name, length] = [outcome.rates(significance) for outcome in outcomes]
    for (null_name, length), rates in found.items():
        for (name, value), of_world in zip(worlds, rates, strict=True):
            place = {"null": null_name, "truth": name, "n": length, "tau": value}
            rows += [
                {"test": test, **place, "rejection_rate": rate, "standard_error": error}
                for test, rate, error in zip(named_tests, *of_world, strict=True)
            ]
    of = {
        "tests": [identify(copula_tests, test) for test in named_tests.values()],
        "nulls": [identity_of(family) for family in nulls.values()],
        "truths": [identity_of(member) for member in worlds.values()],
    }
    identities = [who for group in of.values() for who in group]
    notices = [notice for who in identities for notice in who.notices]
    notices += [
        f"{name} has several parameters, so each replication had its own bootstrap."
        for name, family in nulls.items()
        if shared and len(family.bounds) > 1
    ]
    notices += [
        f"{name} has no parameter, so it was drawn at its own tau only."
        for name, family in truths.items()
        if not family.bounds and taus != [round(family.tau(), 10)]
    ]
    record = {axis: [who.spec for who in group] for axis, group in of.items()}
    return CopulaStudy(
        tuple(dict.fromkeys(notices)),
        {**record, **settings, "bootstrap": bootstrap, "versions": versions(identities)},
        pd.DataFrame(rows),
    )


def _check_size(replications: int, truths: int, tests: int, n: int, n_boot: int) -> None:
    """Each replication's statistics are kept until its bootstrap; one sample is held at a time."""
    need = replications * truths * (280 + 40 * tests) + 200 * n + bytes_of_draws(n_boot, tests)
    check_memory(need, replications=replications, n=n, n_boot=n_boot)
    check_draws("replications", replications)
    check_draws("n_boot", n_boot)


def _listed(name: str, axis: Any) -> list[Any]:
    values = list(axis) if isinstance(axis, Iterable) and not isinstance(axis, str) else [axis]
    if not values:
        raise InputError(f"{name} is empty. Give at least one.")
    return values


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


def _check_significance(significance: Any, n_boot: int) -> float:
    if not isinstance(significance, Real) or not 0 < float(significance) <= 0.5:
        raise InputError(
            f"significance={shown(significance)} is not valid: use a number above 0 and at most "
            "0.5, such as 0.05."
        )
    level = float(significance)
    if 1 / (n_boot + 1) > level:
        raise InputError(
            f"With n_boot={n_boot} no p-value can be as low as {level:g}. Use at least "
            f"{math.ceil(1 / level) - 1}."
        )
    return level
