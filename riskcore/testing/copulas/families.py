"""The checks of copula families. Most run on members from all over the family's range."""

from functools import partial

import numpy as np
from scipy.special import expit, logit

from riskcore.arrays import Array
from riskcore.dependence import numerics
from riskcore.dependence.copula import Copula
from riskcore.dependence.fitting.estimation import METHODS
from riskcore.dependence.ranks import kendall_tau
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.comparisons import Failure, given
from riskcore.testing.copulas import edges
from riskcore.testing.copulas.members import (
    GRID,
    SURFACES,
    Family,
    U,
    W,
    at,
    call,
    code,
    expect,
    moved,
    on_each_member,
    tau_of,
    value,
)
from riskcore.testing.direct_calls import expect_unchanged
from riskcore.testing.examples import show

_DRAWS = 4000
_DEFAULT = "or delete it to get the numerical default"


def inputs_are_left_unchanged(family: Family) -> None:
    """No method writes to the arrays that it is given."""
    copula, u, v = family.copula, GRID, GRID[[1, 0, 4, 2, 3, 7, 5, 8, 6]]
    setup, it = show(u=u, v=v), code(copula)
    for name in SURFACES:
        expect_unchanged(name, getattr(copula, name), f"{setup}\n{it}.{name}(u, v)", u=u, v=v)
    example = f"{show(t=u)}\n{it}.lambda_function(t)"
    expect_unchanged("lambda_function", copula.lambda_function, example, t=u)
    for method in METHODS:
        example = f"{setup}\n{it}.fit(u, v, {method!r})"
        expect_unchanged("fit", partial(copula.fit, method=method), example, u=u, v=v)


@on_each_member
def margins_are_uniform(copula: Copula) -> None:
    """C(u, 1) = u and C(1, v) = v, and C is 0 where either argument is."""
    top, bottom = np.full(len(GRID), 1 - 1e-7), np.full(len(GRID), 1e-7)
    for edge, u, v in (
        ("C(u, 1)", GRID, top),
        ("C(1, v)", top, GRID),
        ("C(u, 0)", GRID, bottom),
        ("C(0, v)", bottom, GRID),
    ):
        expect(
            edge + " is {}, not {}.",
            value(copula, "cdf", u, v),
            (u * v).round(6),
            2e-6,
            at(copula, "cdf", u, v),
            "Check cdf against its source, and that this parameter is in the family's range.",
        )


@on_each_member
def arrays_broadcast(copula: Copula) -> None:
    """Each method gives a value per point, and a table for a column and a row."""
    column, row = GRID[[2, 6], None], GRID[[1, 4, 7]]
    remedy = "Use numpy's operations point by point, after u, v = np.broadcast_arrays(u, v)."
    for name in SURFACES:
        expected = value(copula, name, np.repeat(column, 3), np.tile(row, 2)).reshape(2, 3)
        example = call(copula, name, column, row)
        with given(example, remedy):
            table = getattr(copula, name)(column.copy(), row.copy())
        if np.shape(table) != (2, 3):
            problem = f"{name} of a column and a row has the shape {np.shape(table)}, not (2, 3)."
            raise Failure(problem, example, remedy)
        if not np.allclose(table, expected, rtol=0, atol=1e-6, equal_nan=True):
            problem = f"{name} of a column and a row differs from {name} of the same six points."
            raise Failure(problem, example, remedy)


@on_each_member
def h_functions_are_the_derivatives_of_the_cdf(copula: Copula) -> None:
    """h is ∂C/∂u and h2 is ∂C/∂v."""
    u, v = _points(copula)
    by_u = numerics.derivative(lambda x: value(copula, "cdf", x, v), u, _step(u))
    by_v = numerics.derivative(lambda x: value(copula, "cdf", u, x), v, _step(v))
    for name, by, slope in (("h", "u", by_u), ("h2", "v", by_v)):
        expect(
            f"{name} is {{}}, but the slope of cdf in {by} is {{}}.",
            value(copula, name, u, v),
            slope,
            1e-5,
            at(copula, name, u, v),
            f"Make {name}(u, v) the derivative of cdf(u, v) in {by}. Some books swap u and v.",
        )


@on_each_member
def density_is_the_derivative_of_h(copula: Copula) -> None:
    """The density is ∂h/∂v."""
    u, v = _points(copula)
    slope = numerics.derivative(lambda x: value(copula, "h", u, x), v, _step(v))
    expect(
        "exp(log_density) is {}, but the slope of h in v is {}.",
        np.exp(value(copula, "log_density", u, v)),
        slope,
        1e-4 * (1 + slope),
        at(copula, "log_density", u, v),
        "Return the natural logarithm of ∂²C/∂u∂v, with every constant factor.",
    )


@on_each_member
def density_integrates_to_one(copula: Copula) -> None:
    """The density integrates to 1 along every line of constant u, and hence over the square."""
    points, weights = numerics.panel_rule(400)
    v = expit(32 * points - 16)
    logs = value(copula, "log_density", np.repeat(GRID, len(v)), np.tile(v, len(GRID)))
    expect(
        "The density's integral over v is {}, not {}.",
        np.exp(logs).reshape(len(GRID), -1) @ (32 * weights * v * (1 - v)),
        1.0,
        2e-3,
        lambda row: (
            "v = (np.arange(100_000) + 0.5) / 100_000\n"
            f"np.exp({code(copula)}.log_density(np.full_like(v, {GRID[row]}), v)).mean()"
        ),
        "Keep every constant factor in log_density. A family with mass on a curve has no density.",
    )


@on_each_member
def inverses_invert(copula: Copula) -> None:
    """h_inverse undoes h, and h2_inverse undoes h2."""
    expect(
        "h(u, h_inverse(u, w)) is {}, not w = {}.",
        value(copula, "h", U, value(copula, "h_inverse", U, W)),
        W,
        1e-6,
        at(copula, "h_inverse", U, W),
        f"Make h rise from 0 to 1 in v. Let h_inverse(u, w) solve h(u, v) = w for v, {_DEFAULT}.",
    )
    expect(
        "h2(h2_inverse(w, v), v) is {}, not w = {}.",
        value(copula, "h2", value(copula, "h2_inverse", W, U), U),
        W,
        1e-6,
        at(copula, "h2_inverse", W, U),
        f"Let h2_inverse(w, v) solve h2(u, v) = w for u, {_DEFAULT}. Note that w comes first.",
    )


@on_each_member
def simulation_matches_tau_and_the_cdf(copula: Copula) -> None:
    """Draws lie inside the square, repeat with the seed, and agree with tau and the CDF."""
    example = f"{code(copula)}.simulate({_DRAWS}, np.random.default_rng(0))"
    with given(example):
        points, again = (
            np.asarray(copula.simulate(_DRAWS, np.random.default_rng(0)), float) for _ in range(2)
        )
    if points.shape != (_DRAWS, 2):
        problem = f"simulate gave the shape {points.shape}, not ({_DRAWS}, 2)."
        raise Failure(problem, example, "Give a row per point: np.column_stack([u, v]).")
    if not (inside := ((points > 0) & (points < 1)).all(axis=1)).all():
        problem = f"Row {inside.argmin()} of the draws is {points[inside.argmin()].tolist()}."
        raise Failure(problem, example, "Keep draws strictly between 0 and 1, and free of NaN.")
    if not np.array_equal(points, again):
        problem = "Two runs with one seed differ."
        raise Failure(problem, example, "Draw only from the rng that is given.")
    # Sample tau varies as 8 C(U, V) − 4 U − 4 V does. Five standard errors are allowed.
    u, v = points.T
    error = np.std(8 * value(copula, "cdf", u, v) - 4 * (u + v)) / np.sqrt(_DRAWS) + 1 / _DRAWS
    expect(
        "The draws have a tau of {}, but tau() is {}.",
        kendall_tau(u, v),
        tau_of(copula),
        5 * error,
        lambda _: example,
        f"Correct whichever of simulate, h_inverse and tau departs from cdf, {_DEFAULT}.",
    )
    mass = value(copula, "cdf", U, W)
    expect(
        "The share of the draws below a point is {}, but cdf is {} there.",
        ((u[:, None] <= U) & (v[:, None] <= W)).mean(axis=0),
        mass,
        5 * np.sqrt(np.abs(mass * (1 - mass)) / _DRAWS) + 3 / _DRAWS,
        lambda row: f"({example} <= [{U[row]}, {W[row]}]).all(axis=1).mean()",
        f"Make simulate draw from the law of cdf, not from a rotation of it, {_DEFAULT}.",
    )


@on_each_member
def measures_follow_from_the_cdf(copula: Copula) -> None:
    """Closed forms of tau, rho and λ agree with quadrature."""
    for name in ("tau", "rho"):
        example = f"{code(copula)}.{name}()"
        with given(example):
            seen, expected = float(getattr(copula, name)()), getattr(Copula, name)(copula)
        if not abs(seen - expected) <= 1e-3:
            problem = f"{name} is {seen:.7g}, but quadrature gives {expected:.7g}."
            raise Failure(problem, example, f"Correct {name}, {_DEFAULT}.")
    expect(
        "λ is {}, but quadrature gives {}.",
        value(copula, "lambda_function", GRID),
        Copula.lambda_function(copula, GRID),
        1e-3,
        at(copula, "lambda_function", GRID),
        f"Make lambda_function give t − P(C(U, V) ≤ t), {_DEFAULT}.",
    )


@on_each_member
def with_tau_returns_the_tau_asked_for(copula: Copula) -> None:
    """with_tau reaches a tau, or the nearest that it can, by the first parameter alone."""
    if not copula.bounds:
        return
    first, own = next(iter(copula.bounds)), tau_of(copula)
    least, most = sorted(tau_of(moved(copula, first, end)) for end in (0, 1))
    start = moved(copula, first, 0.7)
    remedy = (
        f"Tau must move one way with {first}. Let with_tau solve for {first} alone, within its "
        f"bounds, {_DEFAULT}."
    )
    for asked, expected in ((own, own), (-1.0, least), (1.0, most)):
        example = f"{code(start)}.with_tau({asked!r})"
        with given(example, remedy):
            found = start.with_tau(asked)
        if not abs((seen := tau_of(found)) - expected) <= 1e-4:
            problem = f"with_tau gave {code(found)}, whose tau is {seen:.7g}, not {expected:.7g}."
            raise Failure(problem, example, remedy)
        if {**found.params, first: 0} != {**copula.params, first: 0}:
            problem = f"with_tau gave {code(found)}, changing more than {first}."
            raise Failure(problem, example, remedy)


def _points(copula: Copula) -> tuple[Array, Array]:
    """A grid, and points that follow the mass, which a grid misses under strong dependence."""
    v = numerics.invert(partial(value, copula, "h"), partial(value, copula, "log_density"), U, W)
    both = np.concatenate([expit(logit(W) + 0.01), np.clip(v, 1e-3, 1 - 1e-3)])
    return np.tile(U, 2), both.round(6)


def _step(x: Array) -> Array:
    return np.asarray(2e-4 * np.minimum(x, 1 - x))


def _unit_square(size: int, seed: int) -> Array:
    return np.random.default_rng(seed).uniform(0.05, 0.95, (2, size)).round(2)


def _probe(copula: Copula, size: int, seed: int) -> Array:
    methods = (copula.cdf, copula.log_density, copula.h)
    return np.concatenate([np.ravel(method(*_unit_square(size, seed))) for method in methods])


def _probe_example(copula: Copula, size: int, seed: int) -> str:
    u, v = _unit_square(size, seed)
    return show(u=u, v=v)


CHECKS = Checks(
    Probe(_probe, _probe_example, 6, least=1),
    first=(
        inputs_are_left_unchanged,
        margins_are_uniform,
        arrays_broadcast,
        edges.values_hold_near_the_edges,
        edges.parameters_work_over_their_range,
        edges.extreme_points_give_numbers,
        h_functions_are_the_derivatives_of_the_cdf,
        density_is_the_derivative_of_h,
        density_integrates_to_one,
        inverses_invert,
        simulation_matches_tau_and_the_cdf,
        measures_follow_from_the_cdf,
        with_tau_returns_the_tau_asked_for,
        edges.degenerate_samples_are_fitted,
    ),
    prepare=Family,
)
