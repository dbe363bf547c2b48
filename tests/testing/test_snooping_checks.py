import itertools

import attrs
import numpy as np
import pytest

import riskcore as rc
from riskcore_trading.conformance.snooping_tests import CHECKS

BY_NAME = {check.__name__: check for check in CHECKS.first}
CALLS = itertools.count()


def plugin(statistics=lambda s: s.means, draws=lambda s: s.resampled - s.means):
    @attrs.frozen
    class Broken(rc.SnoopingTest):
        name = "broken"

        def statistics(self, sample):
            return statistics(sample)

        def draws(self, sample):
            return draws(sample)

    return Broken


def centres_in_place(sample):
    return np.subtract(sample.resampled, sample.means, out=sample.resampled)


FAULTS = [
    ("a_finite_number_per_rule_and_draw", plugin(lambda s: s.means.max())),
    ("a_finite_number_per_rule_and_draw", plugin(draws=lambda s: np.sqrt(s.resampled))),
    ("inputs_are_left_unchanged", plugin(draws=centres_in_place)),
    ("degenerate_returns_give_a_p_value", plugin(lambda s: s.means / s.means.std())),
    ("degenerate_returns_give_a_p_value", plugin(lambda s: s.means - np.sort(s.means)[-2])),
    ("same_result_for_the_same_seed", plugin(lambda s: s.means + 1e-9 * next(CALLS))),
    ("column_order_does_not_matter", plugin(lambda s: s.means * np.linspace(0.5, 1, len(s.means)))),
    ("a_good_rule_is_found", plugin(draws=lambda s: s.resampled)),
    ("a_good_rule_is_found", plugin(lambda s: -s.means)),
    ("a_good_rule_is_found", plugin(lambda s: 0 * s.means)),
    ("noise_is_seldom_superior", plugin(lambda s: 1.5 * s.means)),
    ("poor_rules_are_not_significant", plugin(lambda s: abs(s.means))),
]


@pytest.mark.parametrize(
    "spec",
    [
        spec if spec == "step_spa" else pytest.param(spec, marks=pytest.mark.slow)
        for spec in (*rc.snooping_tests, "step_spa(studentize=True)", "step_rc(studentize=True)")
    ],
)
def test_bundled_snooping_tests_conform(spec):
    assert set(BY_NAME) <= set(rc.testing.check(spec))


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize(("check", "test"), FAULTS)
def test_a_broken_test_fails_the_check_of_its_fault(check, test, failure_of):
    assert "Broken()" in failure_of(BY_NAME[check], test(), test).example


def test_every_check_has_a_broken_test():
    assert {check for check, _ in FAULTS} == set(BY_NAME)


def test_the_recipe_gives_the_p_value_complained_of(failure_of):
    test = plugin(draws=lambda s: s.resampled)
    failure = failure_of(BY_NAME["a_good_rule_is_found"], test(), test)
    table = eval(failure.example, {"np": np, "rc": rc, "Broken": test})
    assert failure.problem.endswith(f"p-value is {table.p_value[2]:.2f}.")


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        (plugin(lambda s: s.means.max()), r"statistics must return an array of shape \(3,\)"),
        (plugin(draws=lambda s: s.resampled * np.nan), "draws returned a value that is not finite"),
    ],
)
def test_a_plugins_malformed_answer_is_its_error(broken, message):
    with pytest.raises(rc.PluginError, match=message):
        rc.snoop(np.random.default_rng(0).normal(0, 0.01, (50, 3)), 0, broken, 19)
