import itertools
import math

import attrs
import numpy as np
import pytest

import riskcore as rc
from riskcore.testing.copulas.gof import CHECKS

BY_NAME = {check.__name__: check for check in CHECKS.first}
SIZE = "true_family_is_seldom_rejected"
CALLS = itertools.count()


def with_statistic(formula):
    methods = {"name": "broken", "statistic": lambda _, sample, fitted: formula(sample, fitted)}
    return attrs.frozen(type("Broken", (rc.CopulaTest,), methods))


def gaps(sample, fitted):
    return sample.empirical - fitted.cdf_at(sample.points)


def distance(sample, fitted):
    return (gaps(sample, fitted) ** 2).sum()


def sorts(sample, fitted):
    sample.points.sort(axis=0)
    return 1.0


def subtracts_in_place(sample, fitted):
    left = sample.empirical
    left -= fitted.cdf_at(sample.points)
    return left @ left


@attrs.frozen
class LooksWhereTheGapIs(rc.CopulaTest):
    """Picks the point of the observed sample's widest gap, and judges all draws there."""

    name = "looks_where_the_gap_is"
    point: tuple = (0.5, 0.5)

    def prepared(self, sample, fitted):
        return LooksWhereTheGapIs(tuple(sample.points[gaps(sample, fitted).argmax()]))

    def statistic(self, sample, fitted):
        share = (sample.points <= self.point).all(axis=1).mean()
        return share - fitted.cdf_at(np.array([self.point]))[0]


FAULTS = [
    ("statistic_is_one_number", gaps),
    ("statistic_is_one_number", lambda s, f: None),
    ("statistic_is_one_number", lambda s, f: (s.points @ [1, -1]).std()),
    ("inputs_are_left_unchanged", sorts),
    ("inputs_are_left_unchanged", subtracts_in_place),
    ("same_result_for_the_same_seed", lambda s, f: next(CALLS)),
    ("row_order_does_not_matter", lambda s, f: s.points[:40].prod(axis=1).sum()),
    ("ties_give_a_number", lambda s, f: (1 / np.diff(np.sort(s.points[:, 0]))).max()),
    ("negative_dependence_gives_a_number", lambda s, f: np.sqrt(s.tau)),
    ("negative_dependence_gives_a_number", lambda s, f: math.sqrt(s.tau)),
    ("degenerate_samples_give_a_number", lambda s, f: float(distance(s, f)) / (1 - s.tau)),
    ("degenerate_samples_give_a_number", lambda s, f: np.float64(s.tau) / s.tau),
    ("wrong_family_is_rejected", lambda s, f: 1.0),
    ("wrong_family_is_rejected", lambda s, f: -distance(s, f)),
]


@pytest.mark.parametrize(("check", "fault"), FAULTS)
def test_a_broken_test_fails_the_check_of_its_fault(check, fault, failure_of):
    test = with_statistic(fault)
    assert test.__name__ in failure_of(BY_NAME[check], test(), test).example


def test_every_check_has_a_broken_test():
    assert {check for check, _ in FAULTS} | {SIZE} == set(BY_NAME)


@pytest.mark.slow
@pytest.mark.size
def test_an_oversized_test_fails_with_a_recipe_that_gives_the_count_complained_of(failure_of):
    failure = failure_of(BY_NAME[SIZE], LooksWhereTheGapIs(), LooksWhereTheGapIs)
    p_values = np.array(eval(failure.example))
    assert f" {(p_values <= 0.05).sum()} of {len(p_values)} " in failure.problem


def test_a_test_may_decline_a_degenerate_sample():
    def statistic(sample, fitted):
        if len(sample.points) < 20:
            raise rc.Undefined("needs 20 points")
        return distance(sample, fitted)

    assert BY_NAME["degenerate_samples_give_a_number"](with_statistic(statistic)()) is None


def test_a_test_that_looks_at_one_tail_has_power():
    upper = with_statistic(lambda s, f: gaps(s, f)[s.points.min(axis=1) > 0.7].sum())
    assert BY_NAME["wrong_family_is_rejected"](upper()) is None


@pytest.mark.parametrize(
    "name",
    [n if n == "cvm" else pytest.param(n, marks=pytest.mark.slow) for n in rc.copula_tests],
)
def test_bundled_copula_tests_conform(name):
    assert set(BY_NAME) <= set(rc.testing.check(name))
