from itertools import count

import attrs
import numpy as np
import pytest

import riskcore as rc
from riskcore.testing.kit import examine
from riskcore_trading.conformance.rules import CHECKS
from tests.plugins.features.trading.doubles import Momentum

BY_NAME = {check.__name__: check for check in CHECKS.first}
CALLS = count()


@attrs.frozen
class Peeks(rc.TradingRule):
    def positions(self, prices):
        return np.sign(np.diff(prices, append=prices[-1]))


@attrs.frozen
class PeeksAtCrashes(rc.TradingRule):
    def positions(self, prices):
        return np.r_[prices[1:] > 0.9 * prices[:-1], 1.0]


@attrs.frozen
class KnowsTheMean(rc.TradingRule):
    def positions(self, prices):
        return np.sign(prices.mean() - prices)


@attrs.frozen
class StartsWithNan(rc.TradingRule):
    def positions(self, prices):
        return np.sign(np.diff(prices, prepend=np.nan))


@attrs.frozen
class InDollars(rc.TradingRule):
    def positions(self, prices):
        return 1.0 * (np.diff(prices, prepend=prices[0]) > 1)


@attrs.frozen
class Remembers(rc.TradingRule):
    def positions(self, prices):
        return np.full(len(prices), 1 / (1 + next(CALLS)))


@attrs.frozen
class SharesTooMuch(rc.TradingRule):
    size: float = 1.0

    def positions(self, prices):
        return np.full(len(prices), self.size)

    @classmethod
    def positions_batch(cls, rules, prices):
        return np.tile(rules[0].positions(prices), (len(rules), 1))


class StartsEarly(rc.rules["buy_and_hold"]):
    warm_up = 5


class PadsBlindly(Momentum):
    def positions(self, prices):
        return np.r_[np.zeros(self.lag), np.sign(prices[self.lag :] - prices[: -self.lag])]


class IndexesBlindly(Momentum):
    def positions(self, prices):
        return super().positions(prices) * np.sign(prices[self.lag])


class RefusesShortPrices(Momentum):
    def positions(self, prices):
        if len(prices) <= self.lag:
            raise rc.InputError("Give more prices than lag.")
        return super().positions(prices)


class DividesByTheMove(Momentum):
    def positions(self, prices):
        return np.r_[0, np.diff(prices) / np.abs(np.diff(prices))]


class OneShort(Momentum):
    def positions(self, prices):
        return np.sign(np.diff(prices))


class Rebases(Momentum):
    def positions(self, prices):
        prices /= prices[0]
        return super().positions(prices)


class NeedsToWrite(Momentum):
    def positions(self, prices):
        prices *= 1
        return super().positions(prices)


FAULTS = [
    ("one_finite_position_per_bar", StartsWithNan),
    ("one_finite_position_per_bar", OneShort),
    ("inputs_are_left_unchanged", Rebases),
    ("inputs_are_left_unchanged", NeedsToWrite),
    ("degenerate_prices_give_positions", PadsBlindly),
    ("degenerate_prices_give_positions", IndexesBlindly),
    ("degenerate_prices_give_positions", DividesByTheMove),
    ("no_peeking_at_later_bars", Peeks),
    ("no_peeking_at_later_bars", PeeksAtCrashes),
    ("no_peeking_at_later_bars", KnowsTheMean),
    ("free_of_units", InDollars),
    ("same_result_twice", Remembers),
    ("twin_agrees", SharesTooMuch),
    ("flat_during_warm_up", StartsEarly),
]


@pytest.mark.parametrize(
    "rule",
    [
        Momentum,
        RefusesShortPrices,
        "buy_and_hold",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in rc.rules
            if name != "buy_and_hold"
        ),
    ],
)
def test_sound_rules_conform(rule):
    assert set(BY_NAME) <= set(rc.testing.check(rule))


@pytest.mark.parametrize(("check", "rule"), FAULTS)
def test_a_broken_rule_fails_the_check_of_its_fault_on_a_dozen_prices(check, rule, failure_of):
    setup = failure_of(BY_NAME[check], rule(), rule).example.splitlines()[0]
    assert len(eval(setup.removeprefix("prices = "))) <= 12


def test_a_lag_without_bounds_draws_only_a_remark():
    (result,) = (each for each in examine(Momentum) if each.check == "nonsense_is_refused")
    assert (result.status, "rc.parameter" in result.remedy) == ("remark", True)


def test_every_check_has_a_broken_rule():
    assert {check for check, _ in FAULTS} == set(BY_NAME)


def test_a_committee_with_a_member_that_peeks_is_caught():
    with pytest.raises(AssertionError, match="no_peeking_at_later_bars"):
        rc.testing.check(rc.rules["voting"]([Peeks()]))


def test_a_late_fault_is_shown_by_a_recipe_that_has_it(failure_of):
    class PeeksLate(Momentum):
        def positions(self, prices):
            return Peeks().positions(prices) * (np.arange(len(prices)) > 100)

    failure = failure_of(BY_NAME["no_peeking_at_later_bars"], PeeksLate(), PeeksLate)
    setup, *calls = failure.example.splitlines()
    names = {"np": np, "PeeksLate": PeeksLate}
    exec(setup, names)
    before, after = (eval(call, names) for call in calls)
    bar = np.flatnonzero(before[: len(after)] != after)[0]
    assert f"bar {bar} changes from {before[bar]:g} to {after[bar]:g}" in failure.problem


def test_a_rule_made_from_a_function_is_shown_as_a_call_of_it(failure_of, isolated_registries):
    @rc.rules.register
    def ahead(prices, lag=1):
        return np.sign(np.roll(prices, -lag) - prices)

    failure = failure_of(BY_NAME["no_peeking_at_later_bars"], rc.rules.create("ahead"), ahead)
    assert failure.example.splitlines()[1] == "ahead(prices, lag=1)"
