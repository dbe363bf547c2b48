"""Selectors of other people's making, and the checks that they get."""

import json
import random

import attrs
import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore.testing.comparisons import Failure, Remark
from riskcore_portfolios.selection import conformance

PAIR = rc.copulas.create("clayton(theta=2)").simulate(120, np.random.default_rng(0))
FAMILIES = ["normal", "clayton", "frank"]
ByAic = rc.copula_selectors["aic"]


def select(by, families=FAMILIES, **settings):
    return rc.select_copula(PAIR, families, by, rotations=False, n_boot=19, **settings)


@attrs.frozen
class Nearest(rc.CopulaSelector):
    """The family whose lower tail dependence is nearest a target."""

    name = "nearest"
    target: float = rc.parameter(default=0.0, low=0, high=1)

    def rank(self, inputs):
        def miss(candidate):
            return abs(candidate.copula.tail_dependence()[0] - self.target), candidate.aic

        return sorted(inputs.candidates, key=miss)


@pytest.fixture
def registered(isolated_registries):
    rc.copula_selectors.register(Nearest)


@pytest.mark.usefixtures("registered")
def test_a_spec_or_an_instance_chooses_in_a_selection_its_windows_and_a_vine():
    assert select("nearest").family != "clayton"
    for by in ("nearest(target=0.7)", Nearest(0.7)):
        chosen = select(by, window=60)
        assert chosen.by == chosen.record["by"] == "nearest(target=0.7)"
        assert chosen.conclusion.startswith("clayton is chosen by nearest(target=0.7), and")
        assert f"Next is {chosen.to_frame().family[1]}." in chosen.conclusion
        assert list(chosen.rolling.family) == ["clayton"] * 2
    vine = rc.joint_models["vine"](FAMILIES, rotations=False, by=Nearest())
    assert list(vine.fit(PAIR).to_frame().family) == [select("nearest", ranked=True).family]


@pytest.mark.usefixtures("registered")
def test_the_command_takes_any_selector(cli):
    pd.DataFrame((PAIR - 0.5) / 100, columns=["a", "b"]).to_csv("r.csv", index=False)
    flags = ("--returns", "--no-filter", "-f", "normal", "-f", "clayton", "--n-boot", 0, "--json")
    run = cli("copula", "r.csv", *flags, "--no-rotations", "--by", "nearest")
    assert json.loads(run.out)["pairs"][0]["family"] == "normal"


def test_a_selector_that_needs_scores_gets_those_of_the_test_run_alone():
    class Closest(rc.CopulaSelector):
        needs_scores = True

        def rank(self, inputs):
            return sorted(inputs.candidates, key=lambda c: inputs.scores[c].statistic)

    distances = {name: rc.copula_gof(PAIR, name, n_boot=1).statistic for name in FAMILIES}
    assert list(select(Closest()).to_frame().family) == sorted(distances, key=distances.get)


def test_matches_use_the_selectors_own_test(isolated_registries):
    @rc.copula_tests.register
    @attrs.frozen
    class Ratio(rc.CopulaTest):
        name = "ratio"
        alternative: rc.Copula | None = None

        def statistic(self, sample, fitted):
            rival, (u, v) = self.alternative.with_tau(sample.tau), sample.points.T
            return (rival.log_density(u, v) - fitted.log_density(u, v)).sum()

    class ByRatio(rc.copula_selectors["tournament"]):
        match_test = "ratio"

    (match,) = select(ByRatio(), FAMILIES[:2]).matches.itertuples()
    alone = rc.copula_gof(PAIR, "clayton", Ratio(rc.copulas.create("normal")), 19)
    assert (match.winner, match.rival_p_value) == ("clayton", alone.p_value)


@attrs.frozen
class Backwards(ByAic):
    name = "backwards"

    def rank(self, inputs):
        return super().rank(inputs)[::-1]


def test_a_subclass_that_ranks_otherwise_is_not_said_to_choose_by_aic():
    conclusion = select(Backwards()).conclusion
    assert "is chosen by backwards" in conclusion
    assert "AIC" not in conclusion


@attrs.frozen
class WinnerOnly(ByAic):
    def rank(self, inputs):
        return super().rank(inputs)[:1]


@attrs.frozen
class Labels(ByAic):
    def rank(self, inputs):
        return [candidate.label for candidate in inputs.candidates]


@attrs.frozen
class Undeclared(ByAic):
    def rank(self, inputs):
        return sorted(inputs.candidates, key=lambda c: inputs.scores[c].doubt)


@attrs.frozen
class Scribbling(ByAic):
    def rank(self, inputs):
        inputs.points.sort(axis=0)
        return super().rank(inputs)


@attrs.frozen
class NoAlternative(ByAic):
    match_test = "cvm"


@pytest.mark.parametrize(
    ("selector", "message"),
    [
        (WinnerOnly, "each of inputs.candidates once"),
        (Labels, "each of inputs.candidates once"),
        (Undeclared, "KeyError"),
        (Scribbling, "read-only"),
        (NoAlternative, "alternative"),
    ],
)
def test_a_selector_that_breaks_the_interface_is_named_and_does_not_conform(selector, message):
    with pytest.raises(rc.PluginError, match=rf"your own code\) failed: .*{message}"):
        select(selector)
    with pytest.raises(AssertionError, match=f"runs_on_ordinary_input: .*{message}"):
        rc.testing.check(selector)


@attrs.frozen
class Speechless(ByAic):
    def explain(self, ranking, inputs):
        return None


@attrs.frozen
class NeedsARival(ByAic):
    def rank(self, inputs):
        best, second, *others = super().rank(inputs)
        return [best, second, *others]


@attrs.frozen
class DividesByTheGain(ByAic):
    def rank(self, inputs):
        return sorted(inputs.candidates, key=lambda c: 1 / round(c.log_likelihood, 1))


@attrs.frozen
class AsListed(ByAic):
    def rank(self, inputs):
        return inputs.candidates


@pytest.mark.parametrize(
    ("selector", "check", "problem"),
    [
        (Backwards, conformance.a_clear_truth_is_chosen, "chooses gumbel for 200 days"),
        (AsListed, conformance.a_clear_truth_is_chosen, "chooses clayton for 200 days"),
        (Speechless, conformance.the_choice_is_explained, "explain must return a sentence"),
        (NeedsARival, conformance.degenerate_samples, "With one candidate"),
        (DividesByTheGain, conformance.degenerate_samples, "all fit as independence"),
        (AsListed, conformance.the_order_of_the_families_does_not_matter, "listed in reverse"),
    ],
)
def test_each_check_catches_its_fault_with_an_example_that_runs(selector, check, problem):
    with pytest.raises(Failure, match=problem) as caught:
        check(selector())
    failure, names = caught.value, {"np": np, "rc": rc, selector.__name__: selector}
    assert isinstance(failure, Remark) == ("reverse" in problem)
    if failure.__cause__:
        with pytest.raises(rc.PluginError):
            exec(failure.example, names)
    else:
        exec(failure.example, names)


def test_a_selector_that_draws_lots_does_not_conform():
    lots = random.Random(0)

    class ByLot(rc.CopulaSelector):
        def rank(self, inputs):
            return lots.sample(inputs.candidates, len(inputs.candidates))

    with pytest.raises(AssertionError, match="keeps_no_state"):
        rc.testing.check(ByLot)


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("name", ["aic", "p_value", "tournament"])
def test_the_bundled_selectors_conform(name):
    assert "a_clear_truth_is_chosen" in rc.testing.check(rc.copula_selectors[name])
