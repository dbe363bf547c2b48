import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy import integrate, stats

import riskcore as rc
from riskcore.dependence.families import out_of_reach
from riskcore_copulas.student import quantiles

FAMILIES = ["normal", "student", "clayton", "gumbel", "frank", "joe"]
ONE_SIDED = ["clayton", "gumbel", "joe"]
GRID = np.array([0.001, 0.03, 0.2, 0.48, 0.5, 0.75, 0.96, 0.999])
EDGES = np.array([1e-12, 1.1e-12, 1e-6, 0.3, 0.5, 1 - 1e-6, 1 - 1.1e-12, 1 - 1e-12])
U, V = np.repeat(GRID, len(GRID)), np.tile(GRID, len(GRID))
create = rc.copulas.create


def close(seen, expected, tolerance, relative=0.0):
    np.testing.assert_allclose(seen, expected, rtol=relative, atol=tolerance, equal_nan=False)


def peer_family(name):
    return getattr(pv.BicopFamily, {"normal": "gaussian"}.get(name, name))


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize(
    "spec", ["independence", *FAMILIES, "clayton(rotation=90)", "joe(rotation=180)"]
)
def test_the_families_conform(spec):
    assert "density_integrates_to_one" in rc.testing.check(create(spec))


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("tau", [0.05, 0.5, 0.85])
def test_densities_and_h_functions_agree_with_pyvinecopulib(name, rotation, tau):
    # The peer's h-functions for Frank lose digits near (1, 1): 5e-6 at a tau of 0.85, and 0.08 at
    # 0.89. The test in 150 digits covers that range.
    ours = create(name).with_tau(min(tau, 0.8) if name == "frank" else tau).rotated(rotation)
    parameters = np.array([[value] for value in ours.params.values()])
    if name not in ONE_SIDED:
        # The peer does not rotate these, since each holds its own mirror image.
        parameters[0] *= -1 if rotation % 180 else 1
        rotation = 0
    peer = pv.Bicop(family=peer_family(name), rotation=rotation, parameters=parameters)
    points = np.vstack([np.column_stack([U, V]), ours.simulate(100, np.random.default_rng(0))])
    close(np.exp(ours.log_density(*points.T)), peer.pdf(points), 1e-6)
    close(ours.h(*points.T), peer.hfunc1(points), 1e-6)
    close(ours.h2(*points.T), peer.hfunc2(points), 1e-6)
    close(ours.tau(), peer.tau, 1e-6)


def textbook_cdf(name, theta, u, v):
    if name == "clayton":
        return (u**-theta + v**-theta - 1) ** (-1 / theta)
    if name == "gumbel":
        return (-(((-u.ln()) ** theta + (-v.ln()) ** theta) ** (1 / theta))).exp()
    if name == "joe":
        a, b = (1 - u) ** theta, (1 - v) ** theta
        return 1 - (a + b - a * b) ** (1 / theta)
    a, b, c = ((-theta * x).exp() - 1 for x in (u, v, 1))
    return -(1 + a * b / c).ln() / theta


@pytest.mark.parametrize(
    ("name", "tau"),
    [(name, tau) for name in [*ONE_SIDED, "frank"] for tau in (1e-7, 0.95)]
    + [("frank", -0.95), ("frank", 0.85)],
)
def test_the_edges_agree_with_the_textbook_cdf_in_150_digits(name, tau):
    copula, step = create(name).with_tau(tau), Decimal("1e-30")
    with localcontext(prec=150):
        for u, v in [
            *zip(EDGES, EDGES[::-1], strict=True),
            EDGES[:2],
            EDGES[-2:],
            EDGES[2:4],
            GRID[-2:],
            (0.999, 0.999),
        ]:
            here, right, up, both = (
                textbook_cdf(name, Decimal(copula.theta), Decimal(u) + du, Decimal(v) + dv)
                for dv in (0, step)
                for du in (0, step)
            )
            density = float((both - right - up + here) / step**2)
            close(copula.cdf(u, v), float(here), 1e-80, 1e-10)
            close(copula.h(u, v), float((right - here) / step), 1e-80, 1e-10)
            close(np.exp(copula.log_density(u, v)), density, 1e-50, 1e-10)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("tau", [-1, -0.95, 0, 1e-9, 0.95, 1])
def test_every_function_stays_in_range_at_the_edges(name, rotation, tau):
    copula, u, v = create(name).with_tau(tau).rotated(rotation), EDGES[:, None], EDGES
    assert np.isfinite(copula.log_density(u, v)).all()
    for method in (copula.cdf, copula.h, copula.h2, copula.h_inverse, copula.h2_inverse):
        values = method(u, v)
        assert ((values >= 0) & (values <= 1)).all()


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("tau", [-0.95, 0, 0.3, 0.95])
def test_the_inverse_brackets_its_target_at_the_edges(name, tau):
    copula, u, w = create(name).with_tau(tau), EDGES[:, None], EDGES
    v = copula.h_inverse(u, w)
    room = 1e-8 * np.minimum(v, 1 - v) + 2e-15 * v
    assert (copula.h(u, v - room) <= w * (1 + 1e-12)).all()
    assert ((v + room >= 1) | (copula.h(u, np.minimum(v + room, 1 - 1e-16)) >= w - 1e-12 * w)).all()


@pytest.mark.parametrize("name", ["independence", "normal", "frank", *ONE_SIDED])
def test_a_tau_of_zero_is_independence(name):
    copula = create(name).with_tau(-0.4 if name in ONE_SIDED else 0.0)
    close(copula.cdf(U, V), U * V, 1e-14)
    close(copula.log_density(U, V), 0, 1e-13)
    close([copula.h(U, V), copula.h_inverse(U, V)], [V, V], 1e-13)
    close(copula.lambda_function(GRID), GRID * np.log(GRID), 1e-9)
    close([copula.tau(), copula.rho(), *copula.tail_dependence()], 0, 1e-12)


@pytest.mark.parametrize("name", ["independence", *FAMILIES])
def test_lambda_vanishes_at_both_ends(name):
    close(create(name).lambda_function(np.array([0.0, 1.0])), 0, 1e-12)


@pytest.mark.parametrize("name", FAMILIES)
def test_with_tau_is_exact(name):
    taus = [1e-9, 1e-4, 0.0222, 0.2, 2 - math.pi**2 / 6, 0.7, 0.95, 0.985]
    close([create(name).with_tau(tau).tau() for tau in taus], taus, 1e-10)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_tau_that_is_not_a_number_is_refused(name):
    with pytest.raises(rc.InputError, match="nan"):
        create(name).with_tau(math.nan)


@pytest.mark.parametrize("spec", ["normal", "student(nu=2)", "student(nu=3.7)", "student(nu=50)"])
@pytest.mark.parametrize("tau", [-0.95, 0.0, 0.4, 0.95])
def test_an_elliptical_cdf_is_the_integral_of_h(spec, tau):
    copula = create(spec).with_tau(tau)
    for u, v in [(0.5, 0.5), (0.5, 0.2), (0.5 + 1e-9, 0.6), (0.01, 0.02), (0.9, 0.97), (0.3, 0.71)]:
        bends = [x for x in (1e-6, 1e-3, v, 1 - v) if x < u]
        mass = integrate.quad(copula.h, 0, u, (v,), points=bends, epsabs=1e-13, epsrel=1e-12)[0]
        close(copula.cdf(u, v), mass, 1e-11)


def test_students_cdf_shows_its_tail_dependence():
    copula = create("student(theta=0.6, nu=3.3)")
    close(copula.cdf(1e-12, 1e-12) / 1e-12, copula.tail_dependence()[0], 1e-6)


@pytest.mark.parametrize("theta", [-30.0, 0.199, 0.201, 5.0, 78.0])
def test_franks_rho_and_tau_are_the_integrals_that_define_them(theta):
    copula = create(f"frank(theta={theta})")
    close([copula.rho(), copula.tau()], [rc.Copula.rho(copula), rc.Copula.tau(copula)], 1e-6)


@pytest.mark.parametrize("theta", [1.1, 3.0, 20.0])
def test_gumbels_rho_is_that_of_its_pickands_function(theta):
    def height(t):
        return (1 + (t**theta + (1 - t) ** theta) ** (1 / theta)) ** -2

    close(create(f"gumbel(theta={theta})").rho(), 24 * integrate.quad(height, 0, 0.5)[0] - 3, 1e-6)


def test_rotations_move_the_tails_and_combine():
    clayton = create("clayton(theta=1)")
    assert clayton.rotated(180).tail_dependence() == (0, 0.5)
    assert clayton.rotated(90).tail_dependence() == (0, 0)
    assert clayton.rotated(90).rotated(270) == clayton.rotated(180)
    assert clayton.rotated(90).rotated(90) == clayton
    assert create("normal(theta=-0.99, rotation=90)").tail_dependence() == (0, 0)
    assert create(clayton.rotated(270).spec) == clayton.rotated(270)


@pytest.mark.parametrize(
    ("rotation", "sign", "angles"), [(0, -1, "90 or 270"), (90, 1, "0 or 180")]
)
def test_dependence_of_the_wrong_sign_points_to_the_rotations_that_have_it(rotation, sign, angles):
    (notice,) = out_of_reach(create("joe").rotated(rotation), np.column_stack([GRID, GRID[::sign]]))
    assert f"member has 0.000. Its rotation by {angles} degrees" in notice


@pytest.mark.parametrize("degrees", [45, True, "90", [90]])
def test_other_rotations_are_refused(degrees):
    with pytest.raises(rc.InputError, match="use 0, 90, 180 or 270"):
        create("clayton").rotated(degrees)


@pytest.mark.parametrize("name", ["normal", "student"])
@pytest.mark.parametrize("truth", ["normal", "student(nu=2.5)", "clayton"])
@pytest.mark.parametrize("tau", [-0.6, 0.1, 0.95])
@pytest.mark.parametrize("method", ["itau", "mpl"])
def test_quick_fits_reach_the_likelihood_of_the_plain_fit(name, truth, tau, method):
    u, v = create(truth).with_tau(tau).simulate(300, np.random.default_rng(2)).T
    quick, plain = create(name).fit(u, v, method), rc.Copula.fit(create(name), u, v, method)
    assert quick.log_density(u, v).sum() > plain.log_density(u, v).sum() - 1e-6
    close(quick.theta, plain.theta, 1e-3)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("sign", [1, -1])
def test_fitting_perfect_dependence_gives_the_nearest_member(name, sign):
    u = np.arange(1, 100) / 100
    fitted = create(name).fit(u, u[::sign])
    close(fitted.tau(), create(name).with_tau(sign).tau(), 1e-4)


@pytest.mark.parametrize("nu", [2, 2.3, 4, 6, 11.5, 50])
def test_interpolated_t_quantiles_are_the_exact_ones(nu):
    p = np.concatenate([EDGES, np.linspace(0.01, 0.99, 300), np.geomspace(1e-15, 0.01, 300)])
    exact = np.sign(p - 0.5) * stats.t.isf(np.minimum(p, 1 - p), nu)
    close(quantiles.quantile(nu, p), exact, 1e-12, 1e-12)


@pytest.mark.parametrize("nu", [2, 3, 4, 4.5, 6, 50])
def test_t_quantiles_are_accurate_beside_the_median(nu):
    gaps = 2.0 ** -np.arange(20, 50, 3)
    close(quantiles.exact_quantile(nu, 0.5 + gaps), gaps / stats.t.pdf(0, nu), 1e-13)


@pytest.mark.parametrize("value", [-1.0, 1e9, np.nan, "2", True])
def test_another_member_is_checked_as_the_first_was(value):
    with pytest.raises(rc.InputError, match="is not valid for clayton"):
        rc.copulas.create("clayton(rotation=90)").with_params(theta=value)
