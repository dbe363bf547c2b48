import math

import attrs
import numpy as np
import pytest

import riskcore as rc
from riskcore.testing.comparisons import Remark
from riskcore.testing.copulas.families import CHECKS
from riskcore.testing.copulas.members import Family, members
from riskcore.testing.market import DEGENERATE_RANKS
from riskcore_copulas.clayton import Clayton
from riskcore_copulas.student import Student

BY_NAME = {check.__name__: check for check in CHECKS.first}
SLOPES = "h_functions_are_the_derivatives_of_the_cdf"
DRAWS = "simulation_matches_tau_and_the_cdf"


@attrs.frozen
class Plackett(rc.Copula):
    """As printed in textbooks, with its 0/0 at theta = 1."""

    name = "plackett"
    theta: float = rc.parameter(low=1e-3, high=1e3, default=2.0)

    def cdf(self, u, v):
        eta = self.theta - 1
        return (1 + eta * (u + v) - self.root(u, v)) / (2 * eta)

    def log_density(self, u, v):
        top = self.theta * (1 + (self.theta - 1) * (u + v - 2 * u * v))
        return np.log(top / self.root(u, v) ** 3)

    def h(self, u, v):
        return 0.5 - (1 + (self.theta - 1) * (u + v) - 2 * self.theta * v) / (2 * self.root(u, v))

    def root(self, u, v):
        eta = self.theta - 1
        return np.sqrt((1 + eta * (u + v)) ** 2 - 4 * self.theta * eta * u * v)


def sound(copula):
    return Clayton(copula.theta)


def unseeded(self, n, rng):
    return sound(self).simulate(n, np.random.default_rng())


def overwrites(self, u, v):
    u[...] = sound(self).h2(u, v)
    return u


def fit_by_odds(self, u, v, method="mpl"):
    tau = rc.CopulaSample(np.column_stack([u, v])).tau
    return self.with_tau(2 * tau / (1 - tau) / (2 + 2 * tau / (1 - tau)))


def nan_where(wrong):
    return lambda c, u, v: np.where(wrong(c, u), np.nan, sound(c).log_density(u, v))


def broken(method, faulty):
    methods = {"tau": Clayton.tau, "with_tau": Clayton.with_tau, method: faulty}
    return attrs.frozen(type("Broken", (Clayton,), methods))


FAULTS = [
    ("inputs_are_left_unchanged", "h2", overwrites),
    ("margins_are_uniform", "cdf", lambda c, u, v: sound(c).cdf(u, v**1.01)),
    ("arrays_broadcast", "h2", lambda c, u, v: sound(c).h2(u, v).ravel()),
    ("arrays_broadcast", "log_density", lambda c, u, v: 0.0),
    ("arrays_broadcast", "h2", lambda c, u, v: u if u < v else v),
    ("values_hold_near_the_edges", "log_density", nan_where(lambda c, u: u < 1e-5)),
    ("parameters_work_over_their_range", "log_density", nan_where(lambda c, u: c.theta < 1e-3)),
    ("parameters_work_over_their_range", "tau", lambda c: math.nan if c.theta > 20 else 0.5),
    ("extreme_points_give_numbers", "log_density", nan_where(lambda c, u: u < 1e-10)),
    (SLOPES, "h", lambda c, u, v: sound(c).h(v, u)),
    (SLOPES, "h2", lambda c, u, v: sound(c).h(u, v)),
    ("density_is_the_derivative_of_h", "log_density", lambda c, u, v: 0 * u * v),
    ("density_integrates_to_one", "log_density", lambda c, u, v: sound(c).log_density(u, v) + 0.01),
    ("inverses_invert", "h_inverse", lambda c, u, w: sound(c).h_inverse(u, w**1.001)),
    ("inverses_invert", "h2_inverse", lambda c, w, v: sound(c).h_inverse(w, v)),
    (DRAWS, "simulate", lambda c, n, rng: Clayton(c.theta / 1.3).simulate(n, rng)),
    (DRAWS, "simulate", lambda c, n, rng: 1 - sound(c).simulate(n, rng)),
    (DRAWS, "simulate", lambda c, n, rng: sound(c).simulate(n, rng).T),
    (DRAWS, "simulate", lambda c, n, rng: sound(c).simulate(n, rng).round(2)),
    (DRAWS, "simulate", unseeded),
    (DRAWS, "tau", lambda c: c.theta / (c.theta + 1)),
    ("measures_follow_from_the_cdf", "rho", lambda c: sound(c).tau()),
    ("measures_follow_from_the_cdf", "lambda_function", lambda c, t: t * np.log(t)),
    ("with_tau_returns_the_tau_asked_for", "with_tau", lambda c, t: c.with_params(theta=abs(t))),
    ("degenerate_samples_are_fitted", "fit", fit_by_odds),
    ("degenerate_samples_are_fitted", "fit", lambda c, u, v, method: 2.0),
    ("degenerate_samples_are_fitted", "log_density", nan_where(lambda c, u: c.theta > 20)),
    ("degenerate_samples_are_fitted", "simulate", lambda c, n, rng: np.full((n, 2), np.nan)),
    # Wrong only under strong dependence, far from the default.
    ("inverses_invert", "h_inverse", lambda c, u, w: Clayton(min(c.theta, 20)).h_inverse(u, w)),
]


@pytest.mark.parametrize(("check", "method", "faulty"), FAULTS)
def test_a_broken_family_fails_the_check_of_its_fault(check, method, faulty, failure_of):
    family = broken(method, faulty)
    assert "Broken(theta=" in failure_of(BY_NAME[check], Family(family()), family).example


def test_every_check_has_a_broken_family():
    assert {fault[0] for fault in FAULTS} == set(BY_NAME)


def test_the_kit_reports_a_broken_family():
    with pytest.raises(AssertionError, match="measures_follow_from_the_cdf"):
        rc.testing.check(broken("rho", lambda c: sound(c).tau()))


def test_an_error_is_shown_at_the_one_point_that_raises_it(failure_of):
    def h(self, u, v):
        if ((u == 0.71) & (v == 0.17)).any():
            raise ArithmeticError("here")
        return sound(self).h_inverse(u, v)

    family = broken("h_inverse", h)
    failure = failure_of(BY_NAME["inverses_invert"], Family(family(2.0)), family)
    assert failure.example == "Broken(theta=2.0).h_inverse(np.array([0.71]), np.array([0.17]))"
    assert "test_copula_checks.py, line" in failure.problem


def test_the_example_of_a_rotation_gives_the_value_complained_of(failure_of):
    family = broken("h", lambda c, u, v: sound(c).h(v, u))
    failure = failure_of(BY_NAME[SLOPES], Family(family().rotated(90)), family)
    (seen,) = eval(failure.example, {"np": np, "Broken": family})
    assert failure.problem.startswith(f"h is {seen:.7g},")


@pytest.mark.slow
@pytest.mark.size
def test_the_textbook_plackett_passes_with_advice_about_independence(failure_of):
    advice = BY_NAME["extreme_points_give_numbers"]
    remark = failure_of(advice, Family(Plackett()), Plackett)
    assert isinstance(remark, Remark)
    assert remark.example.startswith("Plackett(theta=1.0).cdf(")
    assert set(BY_NAME) <= set(rc.testing.check(Plackett))


@pytest.mark.parametrize("name", list(rc.copulas))
def test_bundled_families_need_no_advice(name):
    assert BY_NAME["extreme_points_give_numbers"](Family(rc.copulas.create(name))) is None


def test_the_degenerate_samples_are_what_they_are_called():
    for case, tau in (("a tau of exactly 0", 0), ("equal ranks", 1), ("opposite ranks", -1)):
        assert rc.CopulaSample.ranked(DEGENERATE_RANKS[case].T).tau == tau
    for ranks in DEGENERATE_RANKS.values():
        assert rc.CopulaSample.ranked(ranks.T).points == pytest.approx(ranks.T / (len(ranks.T) + 1))


def test_the_checks_span_the_range_of_every_parameter():
    found = members(Student())
    taus, nus = [each.tau() for each in found], [each.nu for each in found]
    assert (min(taus), max(taus)) == pytest.approx((-0.95, 0.95), abs=0.02)
    assert min(nus) < 2.5 < 45 < max(nus)
