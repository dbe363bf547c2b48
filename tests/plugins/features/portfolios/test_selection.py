import json
import math
from collections import Counter

import attrs
import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from scipy import stats

import riskcore as rc
from riskcore_portfolios.selection.interface import CopulaMatch, GofScore
from tests.dependence.doubles import Fgm

THESIS = ["normal", "clayton", "gumbel"]


def draw(spec, n=300, seed=0):
    return rc.copulas.create(spec).simulate(n, np.random.default_rng(seed))


def tried(pair, families=None, **settings):
    return set(rc.select_copula(pair, families, n_boot=0, **settings).to_frame().family)


@attrs.frozen
class Lopsided(rc.Copula):
    """Neither exchangeable nor radially symmetric, with tau of one sign."""

    name = "lopsided"
    theta: float = rc.parameter(low=0.0, high=0.9, default=0.5)

    def cdf(self, u, v):
        return u * v + self.theta * u * (1 - u) * v * (1 - v) ** 2

    def log_density(self, u, v):
        return np.log1p(self.theta * (1 - 2 * u) * (1 - v) * (1 - 3 * v))

    def h(self, u, v):
        return v + self.theta * (1 - 2 * u) * v * (1 - v) ** 2


@attrs.frozen
class NoDensity(Fgm):
    name = "no_density"

    def log_density(self, u, v):
        raise ZeroDivisionError("oops")


@attrs.frozen
class NoDraws(Fgm):
    name = "no_draws"

    def simulate(self, n, rng):
        raise ZeroDivisionError("oops")


@pytest.mark.parametrize(
    "spec",
    [
        "clayton(theta=2)",
        "clayton(theta=2, rotation=90)",
        "gumbel(theta=2, rotation=270)",
        "frank(theta=-5)",
        "student(theta=0.5, nu=3)",
    ],
)
def test_the_choice_by_aic_is_pyvinecopulibs(spec):
    points = stats.rankdata(draw(spec, 1000), axis=0) / 1001
    names = ("gaussian", "student", "clayton", "gumbel", "frank", "joe")
    controls = pv.FitControlsBicop(
        family_set=[getattr(pv.BicopFamily, name) for name in names], selection_criterion="aic"
    )
    peer = pv.Bicop.from_data(np.asfortranarray(points), controls=controls)
    ours = rc.select_copula(points, ranked=True)
    assert ours.copula.name == peer.family.name
    assert getattr(ours.copula, "rotation", 0) == peer.rotation
    assert ours.to_frame().aic[0] == pytest.approx(peer.aic(), abs=0.01)


@pytest.mark.parametrize(("theta", "turns"), [(0.5, ("", 180)), (-0.5, (90, 270))])
def test_only_distinct_rotations_with_the_samples_sign_are_tried(theta, turns):
    skewed = {
        f"{name}(rotation={turn})" if turn else name
        for name in ("clayton", "gumbel", "joe", "lopsided")
        for turn in turns
    }
    pair = draw(f"normal(theta={theta})")
    found = tried(pair) | tried(pair, [Fgm, Lopsided])
    assert {label.split(".")[-1] for label in found} == {
        "normal",
        "student",
        "frank",
        "fgm",
    } | skewed


def test_a_rotation_that_is_named_is_kept_and_tried_once():
    pair = draw("clayton(theta=2)")
    assert tried(pair, "gumbel(rotation=90)") == {"gumbel(rotation=90)"}
    twice = ["gumbel", "gumbel(theta=3)", "gumbel(rotation=180)", "independence"]
    assert len(rc.select_copula(pair, twice, n_boot=0).to_frame()) == 3


@pytest.mark.parametrize("by", ["aic", "p_value", "tournament"])
def test_negative_dependence_without_rotations_gives_a_result_and_a_notice(by):
    pair = draw("normal(theta=-0.6)", 150)
    chosen = rc.select_copula(pair, ["clayton", "gumbel"], by, rotations=False, n_boot=39)
    assert chosen.copula.tau() == pytest.approx(0, abs=1e-3)
    assert "cannot reach" in chosen.notices[0]
    assert "rejects even that one" in chosen.conclusion


@pytest.mark.parametrize("by", ["aic", "p_value", "tournament"])
@pytest.mark.parametrize("truth", [pytest.param("clayton", marks=pytest.mark.slow), "gumbel"])
def test_every_criterion_finds_a_clear_truth(by, truth):
    chosen = rc.select_copula(
        draw(f"{truth}(theta=3)", 500), THESIS, by, rotations=False, n_boot=49
    )
    assert chosen.family == truth
    assert list(chosen.to_frame().chosen) == [True, False, False]


def test_p_values_are_those_of_the_test_run_alone():
    pair = draw("normal(theta=0.4)", 120)
    chosen = rc.select_copula(pair, THESIS, "p_value", test="rosenblatt", n_boot=49, seed=3)
    frame = chosen.to_frame()
    alone = [rc.copula_gof(pair, name, "rosenblatt", 49, seed=3).p_value for name in frame.family]
    assert list(frame.p_value) == alone == sorted(alone, reverse=True)


def test_a_tie_at_the_floor_goes_to_the_statistic_nearest_its_draws():
    pair = draw("joe(theta=4)", 600)
    chosen = rc.select_copula(pair, ["clayton", "normal"], "p_value", rotations=False, n_boot=39)
    frame, alone = chosen.to_frame(), rc.copula_gof(pair, "normal", n_boot=39)
    assert list(frame.p_value) == [1 / 40, 1 / 40]
    assert chosen.family == "normal"
    assert frame.excess[0] == pytest.approx(
        (alone.statistic - alone.draws.mean()) / alone.draws.std()
    )
    assert "Every family is rejected" in chosen.conclusion


def test_each_match_is_two_weighted_tests_and_the_larger_p_value_wins():
    pair = draw("normal(theta=0.5)", 150)
    chosen = rc.select_copula(pair, THESIS, "tournament", rotations=False, n_boot=49)

    def p_value(null, other):
        return rc.copula_gof(pair, null, f"weighted_rosenblatt(alternative={other})", 49).p_value

    assert len(chosen.matches) == 3
    for match in chosen.matches.itertuples():
        own, rivals = p_value(match.family, match.rival), p_value(match.rival, match.family)
        assert (match.p_value, match.rival_p_value) == (own, rivals)
        assert {match.family: own, match.rival: rivals}[match.winner] == max(own, rivals)
    frame, wins = chosen.to_frame(), Counter(chosen.matches.winner)
    assert list(frame.wins) == [wins[name] for name in frame.family]
    assert frame.wins.is_monotonic_decreasing


def test_the_conclusion_tells_of_a_winner_rejected_in_its_own_match():
    families, settings = ["clayton", "gumbel"], {"rotations": False, "n_boot": 39}
    neither = rc.select_copula(draw("frank(theta=15)", 400), families, "tournament", **settings)
    assert "weighted_rosenblatt rejects it against clayton" in neither.conclusion
    one = rc.select_copula(draw("clayton(theta=2)", 100), families, "tournament", **settings)
    assert "rejects it against" not in one.conclusion


def test_level_records_are_settled_between_the_tied_and_then_by_aic():
    a, b, c, d = (rc.CopulaCandidate(Fgm(), Fgm(), height) for height in (1.0, 2.0, 3.0, 4.0))

    def order(field, *results):
        matches = [CopulaMatch(*pair, GofScore(0, 0.5, 0), GofScore(0, 0.1, 0)) for pair in results]
        inputs = rc.SelectionInputs(draw("normal"), field, {}, matches)
        return rc.copula_selectors.create("tournament").rank(inputs)

    assert order([d, c, b, a], (a, b), (a, c), (d, a), (b, c), (b, d), (c, d)) == [a, b, c, d]
    assert order([a, b, c], (a, b), (b, c), (c, a)) == [c, b, a]


@pytest.mark.parametrize("by", ["aic", "p_value", "tournament"])
def test_a_family_that_raises_costs_its_own_row(by):
    pair, settings = draw("clayton(theta=2)", 100), {"rotations": False, "n_boot": 19}
    chosen = rc.select_copula(pair, [NoDensity, NoDraws, *THESIS], by, **settings)
    frame = chosen.to_frame()
    assert ["ZeroDivisionError: oops" in note for note in frame.note[3:]] == [True] * 2
    assert frame[:3].equals(
        rc.select_copula(pair, THESIS, by, **settings).to_frame().astype(frame.dtypes)
    )
    assert "no_density (your own code) was left out" in " ".join(chosen.notices)
    json.dumps(chosen.to_dict(), allow_nan=False)


def test_no_usable_family_is_an_error_with_the_causes():
    with pytest.raises(
        rc.RiskcoreError, match=r"no_density \(.*\) was left out: ZeroDivisionError"
    ):
        rc.select_copula(draw("normal"), NoDensity, rotations=False)


def test_a_choice_by_aic_is_tested_only_when_that_is_read():
    calls = []

    class Counting(rc.CopulaTest):
        name = "counting"

        def statistic(self, sample, fitted):
            calls.append(1)
            return sample.tau

    pair = draw("normal")
    assert math.isnan(rc.select_copula(pair, "normal", test=Counting, ranked=True).p_value)
    chosen = rc.select_copula(pair, "normal", test=Counting, n_boot=9)
    assert (chosen.copula.name, calls) == ("normal", [])
    assert "cannot judge" in chosen.conclusion
    chosen.to_frame()
    assert len(calls) == 10


def test_rolling_windows_follow_a_change_of_family_and_end_on_the_last_day():
    values = np.vstack([draw("clayton(theta=3)", 430), draw("gumbel(theta=3)", 400)])
    pair = pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=830))
    rolling = rc.select_copula(pair, THESIS, rotations=False, window=200).rolling
    assert list(rolling.family) == ["clayton", "clayton", "gumbel", "gumbel"]
    assert list(rolling.end) == list(pair.index[[229, 429, 629, 829]])
    assert rolling.tau[1] == pytest.approx(stats.kendalltau(*values[230:430].T).statistic)


def test_a_window_with_a_constant_series_costs_its_own_row():
    pair = draw("normal", 150)
    pair[50:100, 0] = 0.5
    chosen = rc.select_copula(pair, "normal", n_boot=0, window=50)
    assert list(chosen.rolling.family.isna()) == [False, True, False]
    assert "50 tied values" in chosen.notices[0]
    assert "ending at index 99" in chosen.notices[1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"by": "bic"}, 'No copula selector is named "bic"'),
        ({"method": "ml"}, "use itau or mpl"),
        ({"families": []}, "families is empty"),
        ({"families": "claytn"}, 'Did you mean "clayton"'),
        ({"test": "cmv"}, "No copula test"),
        ({"by": "p_value", "n_boot": 0}, "at least 1"),
        ({"significance": 5}, "such as 0.05"),
        ({"window": 301}, "longer than the 300 days"),
        ({"window": 50, "step": 0}, "step=0"),
        ({"step": 5}, "without a window"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(rc.InputError, match=message):
        rc.select_copula(draw("normal"), **settings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.assign(b=1.0), '"b" is constant'),
        (lambda frame: frame.assign(b=np.exp(frame.a)), "duplicates the other"),
        (lambda frame: frame.assign(b=-frame.a), "duplicates the other"),
        (lambda frame: frame.set_axis(["a", "a"], axis=1), 'Two columns are named "a"'),
        (lambda frame: frame.assign(b=frame.b.shift()), '"b" is not finite at index 0'),
        (lambda frame: frame.assign(b="x"), "not one column of numbers"),
        (lambda frame: frame.assign(c=frame.a * frame.b), "Pick two"),
        (lambda frame: frame[:9], "at least 10 days"),
        (lambda frame: frame.a, "1 column"),
        (lambda frame: "prices.csv", "not a table"),
    ],
)
def test_bad_tables_are_refused(change, message):
    with pytest.raises(rc.InputError, match=message):
        rc.select_copula(change(pd.DataFrame(draw("normal"), columns=["a", "b"])))
