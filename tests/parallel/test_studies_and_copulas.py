"""Studies, copula bootstraps and portfolios give the same results wherever their parts run."""

import attrs
import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore.parallel import spreading, using
from riskcore_copulas.clayton import Clayton
from riskcore_portfolios.selection import candidates
from riskcore_portfolios.selection.bootstraps import GofRunner
from riskcore_portfolios.selection.pairs import select_pairs

forked = pytest.mark.parametrize("elsewhere", ["forked"], indirect=True)


class Unbuildable(Exception):
    """A pickle cannot rebuild it."""

    def __init__(self, what, number):
        super().__init__(f"{what} {number:.6f}")


@attrs.frozen
class Brittle(Clayton):
    """Its simulation fails on some streams, with another message on each."""

    name = "brittle"

    def simulate(self, n, rng):
        if (number := rng.random()) < 0.5:
            raise Unbuildable("unlucky", number)
        return super().simulate(n, rng)


@attrs.frozen
class Fussy(rc.Backtest):
    name = "fussy"
    question = "coverage"
    needs = ("hits",)

    def statistic(self, sample):
        if sample.hits.sum() > 7:
            raise Unbuildable("hits from day", sample.hits.argmax())
        return float(sample.hits.sum())


@attrs.frozen
class Crashing(rc.Process):
    name = "crashing"

    def simulate(self, days, levels, rng):
        raise Unbuildable("crashed at", rng.random())


@attrs.frozen
class Moody(rc.JointModel):
    name = "moody"

    def fit(self, points):
        if points[-1, 0] < 0.4:
            raise Unbuildable("no fit at", points[-1, 0])
        return rc.copulas.create("normal").fit(*points.T)


def series(rows, columns=2):
    rng = np.random.default_rng(3)
    values = 0.01 * (rng.standard_normal((rows, 1)) + rng.standard_normal((rows, columns)))
    return pd.DataFrame(
        values, pd.bdate_range("2020-01-01", periods=rows), list("abcdefg"[:columns])
    )


@pytest.fixture
def same(elsewhere, monkeypatch):
    """Run a call on one core and on workers, which must really be used, and compare."""
    pools, make = [], spreading._Spread._pool
    monkeypatch.setattr(spreading._Spread, "_pool", lambda *own: pools.append(1) or make(*own))

    def compare(call, *arguments, **settings):
        here = call(*arguments, **settings, jobs=1)
        expected = here.to_dict()
        assert not pools
        there = call(*arguments, **settings, **elsewhere)
        assert there.to_dict() == expected
        assert there.notices == here.notices
        assert pools
        pools.clear()
        return there

    return compare


def test_a_study_is_the_same_anywhere_with_its_failures(same):
    processes = ["normal", "garch(scale=1)", Crashing()]
    settings = {"n_sims": 99, "ties": "random"}
    result = same(rc.study, ["kupiec", Fussy()], processes, 50, 0.95, 2100, **settings)
    assert any("Unbuildable: hits from day" in notice for notice in result.notices)
    assert any("Unbuildable: crashed at" in notice for notice in result.notices)


@forked
def test_one_small_cell_of_a_slow_process_is_shared(same):
    same(rc.study, "kupiec", "estimated(pipeline=ewma, window=30)", 30, 0.9, 6, n_sims=99)


def test_a_copula_test_has_the_same_draws_anywhere(same):
    result = same(rc.copula_gof, series(60).round(2), "gumbel", n_boot=160, seed=4)
    alone = rc.copula_gof(series(60).round(2), "gumbel", n_boot=160, seed=4, jobs=1)
    np.testing.assert_array_equal(result.draws, alone.draws)


def test_no_block_of_draws_repeats_another():
    assert len(set(rc.copula_gof(series(60), "normal", n_boot=160).draws)) == 160


@forked
def test_a_few_draws_of_a_vine_are_shared(same):
    same(rc.copula_gof, series(40, 3), "normal", "rosenblatt", 12)


@forked
def test_a_failing_bootstrap_gives_the_same_error_anywhere(elsewhere):
    messages = set()
    for where in ({"jobs": 1}, elsewhere):
        with pytest.raises(rc.PluginError, match=r"brittle.*Unbuildable: unlucky") as raised:
            rc.copula_gof(series(60), Brittle(), n_boot=400, **where)
        messages.add(str(raised.value))
    assert len(messages) == 1


def test_a_selection_is_the_same_anywhere_with_its_failures(same):
    families = ["normal", Brittle(), "frank"]
    result = same(rc.select_copula, series(60), families, rotations=False, n_boot=400)
    assert result.to_frame().note.str.contains("unlucky").sum() == 1


@forked
def test_a_tournament_is_the_same_anywhere(same):
    result = same(rc.select_copula, series(40), ["normal", "frank"], "tournament", n_boot=110)
    assert len(result.matches) == 1


@forked
def test_windows_and_the_fits_of_long_samples_are_the_same_anywhere(same, monkeypatch):
    settings = {"n_boot": 0, "rotations": False}
    result = same(rc.select_copula, series(80), ["normal", "frank"], window=40, step=2, **settings)
    assert len(result.rolling) == 21
    monkeypatch.setattr(candidates, "_ROWS_TO_SHARE", 80)
    same(rc.select_copula, series(80), ["normal", "frank"], **settings)


@forked
def test_pairs_come_home_with_their_tests(same, monkeypatch):
    def select(**where):
        with using(where["jobs"], None):
            return select_pairs(series(40, 7), None, families="normal", n_boot=19)

    result = same(select)
    monkeypatch.delattr(GofRunner, "run")
    assert result.to_frame().p_value.notna().sum() == 21


def test_a_copula_study_is_the_same_anywhere(same):
    same(rc.copula_study, ["cvm", "rosenblatt"], "normal", "clayton", 30, 0.4, 70, n_boot=19)


@forked
def test_full_bootstraps_and_prepared_tests_are_the_same_anywhere(same):
    same(rc.copula_study, "cvm", "normal", "clayton", 30, 0.4, 6, n_boot=19, bootstrap="full")
    test = "weighted_rosenblatt(alternative=gumbel)"
    same(rc.copula_study, test, "independence", "clayton", 30, 0.2, 70, n_boot=19)


def test_a_portfolio_is_the_same_anywhere_with_its_failed_fits(same):
    portfolio = rc.Portfolio("ewma", Moody(), window=50, refit=4)
    result = same(portfolio.forecast, series(90), 0.9, n_paths=200)
    assert any("the last good fit was kept" in notice for notice in result.notices)


@forked
def test_a_portfolios_vines_come_home(same):
    portfolio = rc.Portfolio("ewma", "vine(families=[normal, clayton])", window=50, refit=4)
    same(portfolio.forecast, series(63, 3), 0.9, n_paths=200)
