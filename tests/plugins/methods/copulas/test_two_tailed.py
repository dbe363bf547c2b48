from decimal import Decimal, localcontext

import numpy as np
import pytest
import pyvinecopulib as pv

import riskcore as rc
from riskcore import defaults
from riskcore.dependence.families import out_of_reach
from riskcore_copulas import Vine

NAMES = ["bb1", "bb7"]
MEMBERS = [
    *[("bb1", theta, delta) for theta, delta in [(0.05, 1.02), (1, 1.5), (0.3, 4), (4, 1.2)]],
    *[("bb7", theta, delta) for theta, delta in [(1.05, 0.05), (2, 1), (2.2, 0.3), (1.3, 8)]],
]
GRID = np.array([0.001, 0.03, 0.2, 0.48, 0.5, 0.75, 0.96, 0.999])
POINTS = np.column_stack([np.repeat(GRID, len(GRID)), np.tile(GRID, len(GRID))])
EDGES = np.array([1e-12, 1.1e-12, 1e-6, 0.3, 0.5, 1 - 1e-6, 1 - 1.1e-12, 1 - 1e-12])


def create(name, theta, delta):
    return rc.copulas[name](theta=theta, delta=delta)


def close(seen, expected, tolerance, relative=0.0):
    np.testing.assert_allclose(seen, expected, rtol=relative, atol=tolerance, equal_nan=False)


def peer_of(name, theta, delta, rotation=0):
    parameters = np.array([[theta], [delta]], float)
    return pv.Bicop(family=getattr(pv.BicopFamily, name), rotation=rotation, parameters=parameters)


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("spec", [*NAMES, "bb1(rotation=90)", "bb7(rotation=180)"])
def test_the_families_conform(spec):
    assert "density_integrates_to_one" in rc.testing.check(rc.copulas.create(spec))


@pytest.mark.parametrize(("name", "theta", "delta"), MEMBERS)
@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_every_function_agrees_with_pyvinecopulib(name, theta, delta, rotation):
    # With larger parameters the peer loses digits in the corners. The next test covers those.
    ours, peer = create(name, theta, delta).rotated(rotation), peer_of(name, theta, delta, rotation)
    close(ours.cdf(*POINTS.T), peer.cdf(POINTS), 1e-6)
    close(np.exp(ours.log_density(*POINTS.T)), peer.pdf(POINTS), 1e-6)
    close(ours.h(*POINTS.T), peer.hfunc1(POINTS), 1e-6)
    close(ours.h2(*POINTS.T), peer.hfunc2(POINTS), 1e-6)
    close(ours.h_inverse(*POINTS.T), peer.hinv1(POINTS), 1e-6)
    close(ours.h2_inverse(*POINTS.T), peer.hinv2(POINTS), 1e-6)
    close(ours.tau(), peer.tau, 1e-6)


def textbook_cdf(name, theta, delta, u, v):
    if name == "bb1":
        x, y = u**-theta - 1, v**-theta - 1
        return (1 + (x**delta + y**delta) ** (1 / delta)) ** (-1 / theta)
    f, g = 1 - (1 - u) ** theta, 1 - (1 - v) ** theta
    return 1 - (1 - (f**-delta + g**-delta - 1) ** (-1 / delta)) ** (1 / theta)


@pytest.mark.parametrize(
    ("name", "theta", "delta"), [("bb1", 7, 7), ("bb1", 1e-7, 2), ("bb7", 6, 25), ("bb7", 4, 1e-7)]
)
def test_the_corners_agree_with_the_textbook_cdf_in_200_digits(name, theta, delta):
    copula, step = create(name, theta, delta), Decimal("1e-30")
    with localcontext(prec=200):
        for u, v in [EDGES[:2], EDGES[-2:], EDGES[2:4], (0.999, 0.999), (0.001, 0.001)]:
            here, right, up, both = (
                textbook_cdf(name, Decimal(theta), Decimal(delta), Decimal(u) + du, Decimal(v) + dv)
                for dv in (0, step)
                for du in (0, step)
            )
            density = float((both - right - up + here) / step**2)
            close(copula.cdf(u, v), float(here), 0, 1e-9)
            close(copula.h(u, v), float((right - here) / step), 0, 1e-9)
            close(np.exp(copula.log_density(u, v)), density, 1e-50, 1e-9)


@pytest.mark.parametrize(
    ("spec", "limit"),
    [
        ("bb1(theta=0, delta=2.5)", "gumbel(theta=2.5)"),
        ("bb1(theta=2.5, delta=1)", "clayton(theta=2.5)"),
        ("bb7(theta=1, delta=2.5)", "clayton(theta=2.5)"),
        ("bb7(theta=2.5, delta=0)", "joe(theta=2.5)"),
        ("bb7(theta=50, delta=0)", "joe(theta=50)"),
        ("bb1(theta=0, delta=1)", "independence"),
        ("bb7(theta=1, delta=0)", "independence"),
    ],
)
def test_a_parameter_at_its_least_leaves_a_family_of_one(spec, limit):
    ours, other = rc.copulas.create(spec), rc.copulas.create(limit)
    for method in ("cdf", "log_density", "h", "h_inverse"):
        close(getattr(ours, method)(*POINTS.T), getattr(other, method)(*POINTS.T), 1e-9)
    close([ours.tau(), *ours.tail_dependence()], [other.tau(), *other.tail_dependence()], 1e-10)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("ends", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_every_function_stays_in_range_at_the_edges(name, ends):
    bounds = rc.copulas.create(name).bounds
    copula = create(name, bounds["theta"][ends[0]], bounds["delta"][ends[1]])
    assert np.isfinite(copula.log_density(EDGES[:, None], EDGES)).all()
    for method in (copula.cdf, copula.h, copula.h_inverse):
        values = method(EDGES[:, None], EDGES)
        assert ((values >= 0) & (values <= 1)).all()


@pytest.mark.parametrize("name", NAMES)
def test_the_cdf_shows_both_tails(name):
    copula, t = create(name, 1.7, 1.4), 1e-8
    upper = (copula.cdf(1 - t, 1 - t) - 1 + 2 * t) / t
    close(copula.tail_dependence(), [copula.cdf(t, t) / t, upper], 1e-5)


@pytest.mark.parametrize(("name", "theta", "delta"), [MEMBERS[1], MEMBERS[5]])
def test_a_fit_is_that_of_pyvinecopulib(name, theta, delta):
    pair = create(name, theta, delta).rotated(90).simulate(400, np.random.default_rng(0))
    fitted, peer = rc.copulas.create(name).rotated(90).fit(*pair.T), peer_of(name, 1, 1, 90)
    peer.fit(pair)
    assert fitted.log_density(*pair.T).sum() > peer.loglik() - 1e-6
    close([fitted.theta, fitted.delta], peer.parameters.ravel(), 1e-3)


@pytest.mark.parametrize(("name", "truth"), [("bb1", "gumbel"), ("bb7", "joe")])
@pytest.mark.parametrize("seed", range(4))
def test_inverting_tau_meets_it_even_without_a_lower_tail(name, truth, seed):
    pair = rc.copulas.create(truth).simulate(100, np.random.default_rng(seed))
    close(rc.copulas.create(name).fit(*pair.T, "itau").tau(), rc.CopulaSample(pair).tau, 1e-8)


@pytest.mark.parametrize("name", NAMES)
def test_a_tau_that_the_second_parameter_can_reach_is_not_out_of_reach(name):
    pair = rc.copulas.create("normal(theta=0.3)").simulate(200, np.random.default_rng(0))
    strong = create(name, 3.0, 3.0)
    assert out_of_reach(strong, pair) == []
    assert "rotation by 90 or 270" in out_of_reach(strong, pair * [1, -1])[0]


def test_a_vine_selects_stores_and_restores_them():
    rng = np.random.default_rng(0)
    u, v = create("bb7", 2.0, 5.0).rotated(90).simulate(1000, rng).T
    points = np.column_stack([u, v, create("bb1", 0.3, 3.0).h_inverse(v, rng.random(1000))])
    vine = Vine(families=NAMES, truncation=1).fit(points)
    assert sorted(vine.to_frame().family) == ["bb1", "bb7(rotation=90)"]
    assert Vine.from_json(vine.to_json()) == vine


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("name", NAMES)
def test_a_test_of_fit_accepts_the_family_and_rejects_frank(name):
    rng = np.random.default_rng(0)
    own, other = create(name, 1.5, 1.5), rc.copulas.create("frank(theta=10)")
    assert rc.copula_gof(own.simulate(300, rng), name, n_boot=39).p_value > 0.05
    assert rc.copula_gof(other.simulate(300, rng), name, n_boot=39).p_value <= 0.05
    fit = rc.fit_copula(own.simulate(2000, rng), name)
    for parameter in ("theta", "delta"):
        assert abs(fit.params[parameter] - 1.5) < 3 * fit.standard_errors[parameter] < 0.5


def test_they_are_not_among_the_default_candidates():
    assert not {name.rpartition(".")[2] for name in defaults.FAMILIES} & set(NAMES)
