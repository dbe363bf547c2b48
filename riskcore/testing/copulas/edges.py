"""The checks of copula families at the edges: of the square, of their range, and of samples."""

import numpy as np

from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.fitting.estimation import METHODS
from riskcore.testing.comparisons import Failure, Remark, given
from riskcore.testing.copulas.members import (
    STEADY,
    SURFACES,
    Family,
    call,
    code,
    members,
    moved,
    on_each_member,
    value,
)
from riskcore.testing.direct_calls import may_decline
from riskcore.testing.examples import literal
from riskcore.testing.market import DEGENERATE_RANKS


@on_each_member
def values_hold_near_the_edges(copula: Copula) -> None:
    """At 1e-6 from the edges of the square, nothing is NaN and probabilities are in [0, 1]."""
    _expect_valid(copula, 1e-6, STEADY)


def parameters_work_over_their_range(family: Family) -> None:
    """Members at the bounds and at independence have a tau, and valid values inside the square."""
    copula = family.copula
    members(copula)
    for name in copula.bounds:
        for end in (0, 1):
            _expect_valid(moved(copula, name, end), 0.01, STEADY)
    with given(f"{code(copula)}.with_tau(0.0)"):
        nearest = copula.with_tau(0.0)
    _expect_valid(nearest, 0.01, "Where the formula is 0/0, return its limit, such as uv.")


def extreme_points_give_numbers(family: Family) -> None:
    """Advice: values are valid at 1e-12 from the edges, and where a parameter is 0, 1 or −1."""
    copula = family.copula
    try:
        for name, (low, high) in copula.bounds.items():
            for round_ in (each for each in (0.0, 1.0, -1.0) if low < each < high):
                remedy = f"Treat {name} = {round_:g} apart, by its limit, for users who ask for it."
                with given(f"{code(copula)}.with_params({name}={round_})", remedy):
                    _expect_valid(copula.with_params(**{name: round_}), 0.01, remedy)
        for member in family.members:
            _expect_valid(member, 1e-12, f"The later trees of a vine can come so near. {STEADY}")
    except Failure as failure:
        raise Remark(failure.problem, failure.example, failure.remedy) from failure


def degenerate_samples_are_fitted(family: Family) -> None:
    """A dozen independent, comonotone or tied points give a usable fit, or a clear refusal."""
    remedy = (
        "Return the nearest member of the family, or raise rc.Undefined. If the formulas overflow "
        f"there: {STEADY}"
    )
    for case, ranks in DEGENERATE_RANKS.items():
        scale = ranks.shape[1] + 1
        u, v = ranks / scale
        for method in METHODS:
            fit = f"u, v = {literal(ranks)} / {scale}\n{code(family.copula)}.fit(u, v, {method!r})"
            with may_decline(fit, remedy):
                fitted = family.copula.fit(u.copy(), v.copy(), method)
                _expect_usable(fitted, u, v, f"The fit to a sample with {case}", fit, remedy)


def _expect_usable(fitted: object, u: Array, v: Array, what: str, fit: str, remedy: str) -> None:
    if not isinstance(fitted, Copula):
        raise Failure(f"{what} is {fitted!r}, not a copula.", fit, remedy)
    with may_decline(example := f"{fit}.log_density(u, v)", remedy):
        if not (fitted.log_density(u.copy(), v.copy()) < np.inf).all():
            problem = f"{what} is {code(fitted)}, whose log_density is NaN or infinite there."
            raise Failure(problem, example, remedy)
    with may_decline(example := f"{fit}.simulate(12, np.random.default_rng(0))", remedy):
        if not np.isfinite(fitted.simulate(12, np.random.default_rng(0))).all():
            problem = f"{what} is {code(fitted)}, whose draws are not all numbers."
            raise Failure(problem, example, remedy)


def _expect_valid(copula: Copula, margin: float, remedy: str) -> None:
    places = np.array([0.4, margin, 1 - margin])
    u, v = np.repeat(places, 3), np.tile(places, 3)
    for name in SURFACES:
        values = value(copula, name, u, v)
        if name == "log_density":
            valid, wanted = values < np.inf, "a number or −inf"
        else:
            valid, wanted = np.abs(values - 0.5) <= 0.5 + 1e-6, "a probability"
        if not valid.all():
            row = int(valid.argmin())
            problem = f"{name} is {values[row]:.7g}, not {wanted}."
            raise Failure(problem, call(copula, name, u[row], v[row]), remedy)
