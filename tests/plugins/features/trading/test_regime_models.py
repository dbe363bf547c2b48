"""Regime models other than the default, and the checks that they must pass."""

import json
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest

import riskcore as rc

STEPS = np.random.default_rng(0).normal(0, 0.01, (300, 2))
DAYS = pd.bdate_range("2020", periods=300, name="Date")
PRICES = pd.DataFrame(100 * np.exp(STEPS.cumsum(axis=0)), DAYS, ["A", "B"])
RULES = ["MA10b0-S", "KST-1"]


@attrs.frozen
class LastMove(rc.RegimeModel):
    """Did the price rise by more than usual?"""

    name = "last_move"
    regimes = ("falling", "rising")
    warm_up = 1

    usual: float = 0.0

    def fit(self, closes):
        return attrs.evolve(self, usual=float(np.nanmean(closes.pct_change())))

    def classify(self, closes):
        moves = closes.pct_change()
        return np.where(moves.isna(), -1, moves > self.usual)


@attrs.frozen
class Weekday(rc.RegimeModel):
    name = "weekday"
    regimes = ("after Monday", "after Tuesday", "after Wednesday", "after <b>$Thursday$")

    def classify(self, closes):
        day = closes.index.day_of_week.to_numpy()
        return np.tile(np.where(day < 4, day, -1)[:, None], closes.shape[1])


def variant(**members):
    return type("Variant", (LastMove,), members)()


@pytest.fixture(scope="module")
def evaluation():
    return rc.evaluate_rules(PRICES, RULES, split=DAYS[200])


def test_a_model_is_fitted_in_sample_and_each_close_sets_the_next_day(evaluation):
    found, moves = rc.regimes(evaluation, model=LastMove()), PRICES.pct_change()
    usual = moves.iloc[1:199].to_numpy().mean()
    assert found.model.usual == pytest.approx(usual)
    rose = moves.shift().iloc[2:] > usual
    assert found.labels.iloc[1:].to_numpy().tolist() == np.where(rose, "rising", "falling").tolist()
    assert found.persistence.days.to_dict() == {
        "falling": (~rose).sum().sum(),
        "rising": rose.sum().sum(),
    }
    assert (found.cutoffs, found.volatility) == (None, None)
    assert list(found.switching.rules) == ["falling", "rising"]
    assert "last_move(usual=0.0)" in found.to_dict()["record"]["regime_model"]
    assert "In rising conditions it follows" in found.to_html()


def test_a_split_within_a_day_keeps_that_days_close_from_the_fit():
    hours = DAYS[:100].repeat(3) + pd.to_timedelta(np.tile([10, 13, 16], 100), "h")
    prices = PRICES.set_axis(hours)
    evaluation = rc.evaluate_rules(prices, RULES, split=hours[3 * 60 + 1])
    usual = prices.iloc[2:180:3].pct_change().mean().mean()
    assert rc.regimes(evaluation, model=LastMove()).model.usual == pytest.approx(usual)


def test_only_a_model_that_learns_needs_a_split():
    whole = rc.evaluate_rules(PRICES, RULES)
    assert "whole sample" in " ".join(rc.regimes(whole, model=LastMove()).notices)
    assert rc.regimes(whole, model=Weekday()).notices == (
        "The first day has no regime: no close comes before it.",
        "On 60 later days, an asset has no regime, and counts in none.",
    )


def test_the_keywords_of_the_default_model_go_in_its_spec_once_it_is_named(evaluation):
    with pytest.raises(rc.InputError, match=r"volatility_terciles\(window=20\)"):
        rc.regimes(evaluation, window=20, model="volatility_terciles")
    named = rc.regimes(evaluation, model="volatility_terciles(window=20, cutoffs=[0.009, 0.011])")
    assert named.to_dict() == rc.regimes(evaluation, window=20, cutoffs=(0.009, 0.011)).to_dict()


def test_a_price_that_often_stands_still_may_have_a_tercile_of_zero():
    prices = PRICES["A"].where(np.arange(300) >= 150, PRICES["A"].iloc[150])
    assert rc.regimes(rc.evaluate_rules(prices, "buy_and_hold"), window=5).cutoffs[0] == 0


def test_the_command_corrects_for_as_many_regimes_as_the_model_has(cli):
    rc.regime_models.register(Weekday)
    PRICES.to_csv("two.csv")
    flags = "--split", "2020-10-01", "--n-boot", 199, "--json", "--report", "r.html"
    run = cli("rules", "two.csv", "-r", "MA10b0-S", "--regime-model", "weekday", *flags)
    found = json.loads(run.out)
    assert [row["regime"] for row in found["snooping"]] == ["all", *Weekday.regimes]
    for row in found["snooping"]:
        assert row["p_adjusted"] == pytest.approx(min(1, 5 * row["p_value"]))
    assert [found["switching"][0][regime] for regime in Weekday.regimes] == ["MA10b0-S"] * 4
    assert "weekday" in found["record"]["regime_model"]
    page = Path("r.html").read_text(encoding="utf-8")
    assert "After Monday conditions" in page
    assert "<b>" not in page


def fails(self, closes):
    raise KeyError("oops")


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"regimes": ("up", "up")}, "different names"),
        ({"regimes": "ab"}, "different names"),
        ({"regimes": ("all", "none")}, 'cannot be named "all"'),
        ({"fit": lambda self, closes: None}, "fit gave None"),
        ({"fit": lambda self, closes: Weekday()}, "the same regimes"),
        ({"classify": lambda self, closes: np.zeros(len(closes))}, r"shape \(300,\)"),
        ({"classify": lambda self, closes: closes * 0 + 2}, "gave 2 in row 0"),
        ({"classify": lambda self, closes: closes * 0 + 0.5}, "gave 0.5"),
        ({"classify": lambda self, closes: closes.diff() * 0}, "gave nan"),
        ({"indicators": lambda self, closes: {"x": 1}}, "indicators gave the shape"),
        ({"classify": fails}, "KeyError"),
    ],
)
def test_a_faulty_model_is_named(evaluation, members, message):
    with pytest.raises(rc.PluginError, match=f"last_move.* failed: .*{message}"):
        rc.regimes(evaluation, model=variant(**members))


def test_a_model_cannot_change_the_prices(evaluation):
    def classify(self, closes):
        closes.iloc[:] = 0
        return closes

    rc.regimes(evaluation, model=variant(classify=classify))
    np.testing.assert_array_equal(evaluation.prices, PRICES)


def test_a_sound_model_conforms():
    assert "no_peeking_at_later_days" in rc.testing.check(LastMove())


def above(moves, threshold=0.0):
    return np.where(moves.isna(), -1, moves > threshold)


@pytest.mark.parametrize(
    ("check", "members"),
    [
        ("regimes_have_usable_names", {"regimes": ("all", "none")}),
        ("one_regime_per_close", {"fit": lambda self, closes: None}),
        ("one_regime_per_close", {"classify": lambda self, c: above(c.diff()) + 1}),
        ("one_regime_per_close", {"classify": lambda self, c: np.full(c.shape, -1)}),
        ("no_peeking_at_later_days", {"classify": lambda self, c: above(c.diff().shift(-1))}),
        ("no_peeking_at_later_days", {"classify": lambda self, c: above(c / c.mean(), 1)}),
        (
            "no_peeking_at_later_days",
            {"classify": lambda self, c: above(-c.pct_change().shift(-1), 0.1)},
        ),
        (
            "no_peeking_at_later_days",
            {"classify": lambda self, c: above(c / c.rolling(9, 1, center=True).mean(), 1)},
        ),
        ("no_peeking_at_later_days", {"indicators": lambda self, c: {"x": c - c.mean()}}),
        ("free_of_units", {"classify": lambda self, c: above(c.diff(), 1)}),
        ("no_regime_during_warm_up", {"classify": lambda self, c: c.diff() > 0}),
        ("degenerate_closes_give_regimes", {"classify": lambda self, c: above(c.diff()[[0, 1]])}),
    ],
)
def test_each_check_fails_a_broken_model_with_an_example_that_runs(check, members):
    from riskcore_trading.conformance import regime_models

    model = variant(**members)
    with pytest.raises(rc.testing.Failure) as caught:
        getattr(regime_models, check)(model)
    names = {"np": np, "Variant": type(model)}
    if caught.value.__cause__ or "fit" in members:
        with pytest.raises((KeyError, AttributeError)):
            exec(caught.value.example, names)
    else:
        exec(caught.value.example, names)
    assert getattr(regime_models, check) in (
        *regime_models.CHECKS.first,
        *regime_models.CHECKS.checks,
    )
