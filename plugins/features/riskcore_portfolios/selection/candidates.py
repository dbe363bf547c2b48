"""The families and rotations that a selection tries, each fitted to the sample."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from typing import Any

import attrs
import numpy as np

from riskcore import defaults, parallel
from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.fitting.estimation import checked_log_density
from riskcore.dependence.rotation import Rotated
from riskcore.errors import InputError, PluginError, cause
from riskcore.fatal import raise_if_fatal
from riskcore.registry.blame import surviving
from riskcore.registry.kinds import copulas
from riskcore_portfolios.selection.interface import CopulaCandidate

# On fewer rows all the fits together end before a worker could start.
_ROWS_TO_SHARE = 20_000
_PROBE_TAU = 0.3
_PROBES = np.array([[0.04, 0.13, 0.37, 0.58, 0.84, 0.95], [0.07, 0.91, 0.29, 0.49, 0.18, 0.88]])


@attrs.frozen(eq=False)
class FailedCandidate:
    """A family in one rotation, whose fit raised."""

    family: Copula
    error: str


def create_families(families: Any) -> tuple[list[Copula], list[str]]:
    """Create one family or several, with a notice for each broken plugin. None is the default."""
    if families is None:
        families = defaults.FAMILIES
    elif isinstance(families, str) or not isinstance(families, Iterable):
        families = [families]
    created, broken = surviving(copulas.create, families)
    if not created:
        raise InputError("families is empty. Name at least one, or leave it out.")
    return created, broken


def fit_candidates(
    families: Iterable[Copula], rotations: bool, points: Array, tau: float, method: str
) -> list[CopulaCandidate | FailedCandidate]:
    """Fit each family in every rotation that is worth trying on a sample with this tau."""
    u, v = np.ascontiguousarray(points.T)
    tried: list[Copula] = []
    for family in families:
        turned = orientations(family, tau) if rotations else (family,)
        tried += [new for new in turned if not any(_is_same_family(new, old) for old in tried)]
    fit = partial(_fitted, u=u, v=v, tau=tau, method=method)
    shared = len(points) >= _ROWS_TO_SHARE
    return list(parallel.spread(fit, tried, len(tried)) if shared else map(fit, tried))


def _is_same_family(one: Copula, other: Copula) -> bool:
    """The parameters given are only a start, so they do not make a second candidate."""
    if isinstance(one, Rotated) and isinstance(other, Rotated):
        return one.rotation == other.rotation and _is_same_family(one.base, other.base)
    return type(one) is type(other) and one.with_params(**other.params) == other


def orientations(family: Copula, tau: float) -> tuple[Copula, ...]:
    """List the distinct rotations that can have the sign of tau, or else the family as it is.

    A family that was given with a rotation keeps it.
    """
    if isinstance(family, Rotated):
        return (family,)
    probe = -_PROBE_TAU if tau < 0 else _PROBE_TAU
    try:
        return _cached_orientations(family, probe)
    except TypeError:  # a family that holds a list or an array has no hash
        return _orientations(family, probe)


def _orientations(family: Copula, tau: float) -> tuple[Copula, ...]:
    try:
        return tuple(_distinct(family, tau)) or (family,)
    except (Exception, SystemExit) as error:  # the fit may work; if not, its row says why
        raise_if_fatal(error)
        return tuple(family.rotated(degrees) for degrees in (0, 90, 180, 270))


_cached_orientations = lru_cache(maxsize=256)(_orientations)


def _distinct(family: Copula, tau: float) -> Iterator[Copula]:
    """Two rotations are one family if their members with the same tau have the same density."""
    seen: list[Array] = []
    for degrees in (0, 180, 90, 270):
        turned = family.rotated(degrees)
        with np.errstate(all="ignore"):
            member = turned.with_tau(tau)
            if member.tau() / tau < 0.02:
                continue
            density = member.log_density(*_PROBES)
        if not any(np.allclose(density, other, rtol=0, atol=1e-3) for other in seen):
            seen.append(density)
            yield turned


def _fitted(
    family: Copula, u: Array, v: Array, tau: float, method: str
) -> CopulaCandidate | FailedCandidate:
    try:
        by_tau = method == "itau" and len(family.bounds) == 1
        with np.errstate(all="ignore"):
            copula = family.with_tau(tau) if by_tau else family.fit(u, v, method)
            log_likelihood = float(checked_log_density(copula, u, v).sum())
        # Minus infinity is an answer: the family gives some day no chance.
        if not log_likelihood < math.inf:
            raise PluginError(f"Its log-likelihood is {log_likelihood}.")
    except (Exception, SystemExit) as error:
        raise_if_fatal(error)
        return FailedCandidate(family, cause(error))
    return CopulaCandidate(family, copula, log_likelihood)
