"""Risk measures as plugins: using one's own, and the conformance checks."""

import math

import attrs
import numpy as np
import pytest
from scipy import stats

import riskcore as rc

X = np.random.default_rng(0).standard_t(5, 300) / 100


@attrs.frozen
class Entropic(rc.RiskMeasure):
    """ln E[exp(−aX)] / a, by the midpoint rule. It does not scale with the position."""

    name = "entropic"
    a: float = rc.parameter(default=1.0, above=0)

    def of_distribution(self, distribution):
        return self.of_sample(distribution.quantiles((np.arange(6000) + 0.5) / 6000))

    def of_sample(self, ordered):
        return np.logaddexp.reduce(-self.a * ordered - math.log(len(ordered))) / self.a


def test_ones_own_measure_takes_a_sample_a_distribution_or_a_prediction(isolated_registries):
    rc.measures.register(Entropic)
    measure = rc.measures.create("entropic(a=20)")
    assert measure.of(X) == pytest.approx(np.log(np.exp(-20 * X).mean()) / 20)
    assert rc.measures.create("entropic(a=0.5)").of(rc.Normal()) == pytest.approx(0.25, rel=1e-3)
    historical = rc.Pipeline("historical", window=300).predict(X, value=2.0, kind="simple")
    assert measure.of(historical) == pytest.approx(np.log(np.exp(-40 * X).mean()) / 20)
    normal = rc.Pipeline(window=300).predict(X)
    assert measure.of(normal) == pytest.approx(10 * normal.sigma**2 - normal.mean, rel=1e-3)


def test_a_measure_that_takes_a_bundled_name_changes_no_function(isolated_registries):
    rc.measures.register(type("Own", (Entropic,), {"name": "value_at_risk"}))
    assert rc.value_at_risk(rc.Normal(), 0.99) == stats.norm.ppf(0.99)


def double(base, **members):
    parent = rc.measures[base] if isinstance(base, str) else base
    return type("Double", (parent,), {"name": "double", "__doc__": parent.__doc__, **members})


def test_a_new_definition_does_not_inherit_the_formula_for_samples():
    assert double("value_at_risk", of_distribution=lambda self, law: 7)().of(X) == 7


def test_an_answer_that_is_no_number_is_the_plugins_fault():
    with pytest.raises(rc.PluginError, match="one number"):
        double("value_at_risk", of_distribution=lambda self, law: [1.0])().of(X)


@pytest.mark.parametrize("measure", [*rc.measures, Entropic, "value_at_risk(relative=True)"])
def test_a_sound_measure_passes_the_kit(measure):
    rc.testing.check(measure)


def negated_in_place(self, law):
    getattr(law, "ordered", np.zeros(1))[:] *= -1
    return 1.0


def mean_and_deviation(self, law):
    values = law.quantiles((np.arange(1000) + 0.5) / 1000)
    return 3 * values.std() - values.mean()


ES = "expected_shortfall"


@pytest.mark.parametrize(
    ("base", "members", "check", "words"),
    [
        (ES, {"of_distribution": negated_in_place}, "inputs_are_left_unchanged", "changed"),
        (
            ES,
            {"of_distribution": lambda s, d: -d.ordered[0]},
            "any_distribution_will_do",
            "ordered",
        ),
        (ES, {"of_sample": lambda s, x: -x[:10].mean() + 0 * x[9]}, "degenerate_samples", "Index"),
        (ES, {"of_distribution": lambda s, d: d.tail_mean(s.p)}, "risk_is_a_loss", "sign"),
        (ES, {"of_sample": lambda s, x: -x[:11].mean()}, "sample_formula_agrees", "same values"),
        ("value_at_risk", {"coherent": True}, "coherent_as_declared", "x + y"),
        ("tail_conditional_expectation", {"coherent": True}, "coherent_as_declared", "x + y"),
        (Entropic, {"coherent": True}, "coherent_as_declared", "3 * x"),
        (ES, {"of_distribution": lambda s, d: -2 * d.tail_mean(s.p)}, "coherent_as", "x + 1"),
        (ES, {"of_distribution": mean_and_deviation}, "coherent_as_declared", "Larger gains"),
    ],
)
def test_a_broken_measure_fails_the_check_that_names_its_fault(base, members, check, words):
    with pytest.raises(AssertionError, match=check) as failure:
        rc.testing.check(double(base, **members))
    assert words in str(failure.value)
