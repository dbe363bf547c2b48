"""Families that give only what is required, and subclasses of those that give more."""

import math

import attrs
import numpy as np
import pytest
import pyvinecopulib as pv
from scipy.integrate import quad

import riskcore as rc
from riskcore.dependence import numerics
from riskcore.dependence.copula import DERIVED
from riskcore_copulas.clayton import Clayton
from riskcore_copulas.gumbel import Gumbel

GRID = np.array([0.001, 0.03, 0.2, 0.48, 0.5, 0.75, 0.96, 0.999])
U, V = np.repeat(GRID, len(GRID)), np.tile(GRID, len(GRID))


def close(seen, expected, tolerance):
    np.testing.assert_allclose(seen, expected, rtol=0, atol=tolerance, equal_nan=False)


@attrs.frozen
class Plackett(rc.Copula):
    name = "plackett"
    theta: float = rc.parameter(low=1e-3, high=1e3, default=2.0)

    def cdf(self, u, v):
        return 2 * self.theta * u * v / (1 + (self.theta - 1) * (u + v) + self.root(u, v))

    def log_density(self, u, v):
        top = self.theta * (1 + (self.theta - 1) * (u + v - 2 * u * v))
        return np.log(top) - 3 * np.log(self.root(u, v))

    def h(self, u, v):
        return 0.5 - (1 + (self.theta - 1) * u - (self.theta + 1) * v) / (2 * self.root(u, v))

    def root(self, u, v):
        eta = self.theta - 1
        return np.sqrt(1 + 2 * eta * (u + v - 2 * u * v) + (eta * (u - v)) ** 2)


class Lopsided:
    """u^(1 − a) C(u^a, v), for Gumbel's C: Tawn's copula, which is not exchangeable."""

    a = 0.6

    def cdf(self, u, v):
        return u ** (1 - self.a) * Gumbel(self.theta).cdf(u**self.a, v)

    def h(self, u, v):
        inner, s = Gumbel(self.theta), u**self.a
        return (1 - self.a) * inner.cdf(s, v) / s + self.a * inner.h(s, v)

    def log_density(self, u, v):
        inner, s = Gumbel(self.theta), u**self.a
        density = (1 - self.a) * inner.h2(s, v) / s + self.a * np.exp(inner.log_density(s, v))
        return np.log(density)


@attrs.frozen
class Tawn(Lopsided, rc.Copula):
    name = "tawn"
    theta: float = rc.parameter(low=1.0, high=10.0, default=3.0)


@attrs.frozen
class Bare(rc.Copula):
    """A built-in family, stripped of everything that is optional."""

    full: rc.Copula

    def cdf(self, u, v):
        return self.full.cdf(u, v)

    def log_density(self, u, v):
        return self.full.log_density(u, v)

    def h(self, u, v):
        return self.full.h(u, v)


@attrs.frozen
class ClaytonByGenerator(rc.Archimedean):
    name = "clayton_by_generator"
    theta: float = rc.parameter(low=0.01, high=40.0, default=2.0)

    def generator(self, t):
        return t**-self.theta - 1


@attrs.frozen
class GumbelByGenerator(rc.Archimedean):
    name = "gumbel_by_generator"
    theta: float = rc.parameter(low=1.0, high=25.0, default=2.0)

    def generator(self, t):
        return (-np.log(t)) ** self.theta


@attrs.frozen
class ClaytonInFull(ClaytonByGenerator):
    def generator_inverse(self, s):
        return (1 + s) ** (-1 / self.theta)

    def generator_derivative(self, t):
        return -self.theta * t ** (-self.theta - 1)

    def generator_second_derivative(self, t):
        return self.theta * (self.theta + 1) * t ** (-self.theta - 2)


IN_CI = [pytest.mark.slow, pytest.mark.size]


@pytest.mark.parametrize(
    "family",
    [
        *(pytest.param(f, marks=IN_CI) for f in (Tawn().rotated(90), ClaytonByGenerator)),
        *(pytest.param(f, marks=pytest.mark.slow) for f in (Plackett, Tawn, GumbelByGenerator)),
    ],
    ids=str,
)
def test_minimal_families_conform(family):
    assert "inverses_invert" in rc.testing.check(family)


@pytest.mark.parametrize("theta", [1e-3, 0.2, 5.0, 1e3])
def test_placketts_rho_is_its_closed_form(theta):
    rho = (theta + 1) / (theta - 1) - 2 * theta * math.log(theta) / (theta - 1) ** 2
    close(Plackett(theta).rho(), rho, 1e-6)
    close(Plackett(theta).tail_dependence(), 0, 1e-4)


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("family", [Plackett(8.0), Tawn(3.0), ClaytonByGenerator(2.0)], ids=str)
@pytest.mark.parametrize("method", ["itau", "mpl"])
def test_a_minimal_family_is_fitted_to_within_three_standard_errors_of_its_tau(family, method):
    u, v = family.simulate(4000, np.random.default_rng(1)).T
    close(family.with_tau(0.1).fit(u, v, method).tau(), family.tau(), 0.03)


@pytest.mark.parametrize("theta", [1.2, 3.0, 10.0])
def test_a_family_that_is_not_exchangeable_agrees_with_pyvinecopulib(theta):
    ours, points = Tawn(theta), np.column_stack([U, V])
    peer = pv.Bicop(family=pv.BicopFamily.tawn, parameters=np.array([[0.6], [1.0], [theta]]))
    close(ours.h2(U, V), peer.hfunc2(points), 1e-8)
    close(ours.h_inverse(U, V), peer.hinv1(points), 1e-6)
    close(ours.h2_inverse(U, V), peer.hinv2(points), 1e-6)
    close(ours.tail_dependence(), (0, 1.6 - (0.6**theta + 1) ** (1 / theta)), 1e-4)


@pytest.mark.parametrize("theta", [1.2, 3.0, 10.0])
def test_an_extreme_value_family_has_the_rho_and_lambda_of_its_pickands_function(theta):
    def pickands(t):
        return 0.4 * t + ((0.6 * t) ** theta + (1 - t) ** theta) ** (1 / theta)

    copula = Tawn(theta)
    close(copula.rho(), 12 * quad(lambda t: (1 + pickands(t)) ** -2, 0, 1)[0] - 3, 1e-5)
    close(copula.lambda_function(GRID), (1 - copula.tau()) * GRID * np.log(GRID), 1e-5)


@pytest.mark.parametrize("name", ["clayton", "gumbel", "frank", "joe", "student"])
@pytest.mark.parametrize("tau", [0.1, 0.6, 0.95])
def test_numerical_defaults_agree_with_closed_forms(name, tau):
    full = rc.copulas.create(name).with_tau(tau)
    bare = Bare(full)
    close(bare.tau(), tau, 1e-5)
    close(bare.h_inverse(U, V), full.h_inverse(U, V), 1e-9)
    close(numerics.h2(bare, U, V), full.h2(U, V), 1e-7)
    close(bare.lambda_function(GRID), full.lambda_function(GRID), 1e-6)
    close(bare.tail_dependence(), full.tail_dependence(), 2e-3)


@pytest.mark.parametrize("v", [1e-12, 1e-7, 1 - 1e-7, 1 - 1e-12])
@pytest.mark.parametrize("full", [Clayton(3.0), Clayton(38.0), Gumbel(2.0)], ids=str)
def test_numerical_h2_holds_near_the_edges(full, v):
    u = np.array([1e-12, 1e-7, 0.3, 0.99, 1 - 1e-7])
    close(numerics.h2(full, u, v), full.h2(u, v), 1e-6)


@pytest.mark.parametrize(
    ("family", "built_in"),
    [(ClaytonByGenerator, Clayton), (ClaytonInFull, Clayton), (GumbelByGenerator, Gumbel)],
)
@pytest.mark.parametrize("tau", [0.05, 0.5, 0.95])
def test_a_generator_gives_the_whole_family(family, built_in, tau):
    full = built_in().with_tau(tau)
    ours = family(full.theta)
    close(ours.cdf(U, V), full.cdf(U, V), 1e-12)
    close(ours.h(U, V), full.h(U, V), 1e-7)
    close(ours.log_density(U, V), full.log_density(U, V), 1e-5)
    close(ours.h2_inverse(U, V), full.h2_inverse(U, V), 1e-6)
    close(ours.lambda_function(GRID), full.lambda_function(GRID), 1e-8)
    close([ours.tau(), ours.with_tau(tau).tau()], tau, 1e-6)
    close(ours.tail_dependence(), full.tail_dependence(), 1e-3)


def test_a_generator_that_is_finite_at_zero_leaves_a_corner_empty():
    class Negative(rc.Archimedean):
        def generator(self, t):
            return 1 - t**0.3

    close(Negative().cdf(U, V), np.maximum(U**0.3 + V**0.3 - 1, 0) ** (1 / 0.3), 1e-10)
    close(Negative().tau(), -0.3 / 1.7, 1e-6)
    assert (Negative().h(0.01, 0.01), Negative().log_density(0.01, 0.01)) == (0, -np.inf)


def test_a_generator_that_overflows_gives_nan_and_no_wrong_number():
    copula, u, v = ClaytonByGenerator(40.0), np.array([1e-12]), np.array([0.5])
    assert np.isnan([copula.cdf(u, v), copula.h(u, v), copula.h_inverse(u, v)]).all()


def test_a_subclass_with_another_cdf_gets_its_own_measures():
    @attrs.frozen
    class FromGumbel(Lopsided, Gumbel):
        pass

    ours, plain = FromGumbel(3.0), Tawn(3.0)
    assert (ours.tau(), ours.tail_dependence()) == (plain.tau(), plain.tail_dependence())
    close(ours.h2(U, V), plain.h2(U, V), 0)
    close(ours.h2_inverse(U, V), plain.h2_inverse(U, V), 0)


@pytest.mark.parametrize("name", ["independence", "normal", "student", "clayton", "frank"])
@pytest.mark.parametrize("method", ["cdf", "log_density", "h"])
def test_overriding_any_one_of_the_three_drops_inherited_closed_forms_only(name, method):
    parent = type(rc.copulas.create(name))
    child = attrs.frozen(type("Child", (parent,), {method: lambda *_: 0, "rho": lambda _: 7}))
    kept = [each for each in DERIVED if getattr(child, each) is not getattr(rc.Copula, each)]
    assert kept == ["rho"]


def test_a_subclass_that_only_narrows_the_range_keeps_the_closed_forms():
    @attrs.frozen
    class Mild(Clayton):
        theta: float = rc.parameter(low=0.0, high=3.0, default=1.0)

    assert Mild.h_inverse is Clayton.h_inverse
    assert Mild().with_tau(0.9) == Mild(3.0)


def test_a_subclass_with_another_generator_drops_the_old_inverse_and_derivatives():
    @attrs.frozen
    class Changed(ClaytonInFull):
        def generator(self, t):
            return (-np.log(t)) ** self.theta

    close(Changed(2.0).log_density(U, V), Gumbel(2.0).log_density(U, V), 1e-5)
