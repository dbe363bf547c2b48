import importlib
import pickle
import subprocess
import sys

import attrs
import numpy as np
import pytest

import riskcore as rc
from riskcore.registry.identity import identify

pytestmark = pytest.mark.usefixtures("isolated_registries")

MODULE = '''
import numpy as np
import riskcore as rc

@rc.backtests.register(question="independence", needs=("hits",))
def longest_gap(sample, lag=rc.parameter(default=1, low=1), *, scale=1.0):
    """Is the longest spell without a hit too long?"""
    days = np.flatnonzero(sample.hits)
    return scale * (days[lag:] - days[:-lag]).max()

@rc.rules.register
def momentum(prices, lag=20):
    return np.r_[np.zeros(lag), np.sign(prices[lag:] - prices[:-lag])]
'''


@pytest.fixture
def desk(tmp_path, monkeypatch):
    (tmp_path / "desk.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("desk")
    del sys.modules["desk"]


@pytest.fixture
def history(with_hits):
    return with_hits(250, [3, 10, 11, 200])


def test_a_function_gives_the_row_that_its_class_would(desk, history, row_of):
    @attrs.frozen
    class Twin(rc.Backtest):
        question = "independence"

        def statistic(self, sample):
            days = np.flatnonzero(sample.hits)
            return (days[2:] - days[:-2]).max()

    row = row_of(history, "longest_gap(lag=2)", n_sims=199)
    assert (row.test, row.statistic) == ("longest_gap(lag=2)", 190)
    assert row.p_value == row_of(history, Twin(), n_sims=199).p_value


def test_the_function_stays_callable_and_stands_for_its_method(desk, history, sp500):
    assert desk.longest_gap(rc.Sample(9, 0.01, {"hits": np.eye(9)[[0, 7]].sum(0)})) == 7
    report = rc.backtest(history, desk.longest_gap, n_sims=99)
    assert report.record["tests"] == ["desk.longest_gap(lag=1, scale=1.0)"]
    prices = np.exp(sp500[:300].cumsum())
    run = rc.evaluate_rules(prices, [desk.momentum, "momentum(lag=[5, 9])"])
    assert list(run.positions) == ["momentum", "momentum(lag=5)", "momentum(lag=9)"]
    assert (run.positions["momentum(lag=5)"] == desk.momentum(prices.to_numpy(), 5)).all()


@pytest.mark.parametrize(
    ("spec", "message"),
    [("lag=0", "at least 1"), ("lag=1.5", "whole number"), ("lags=2", 'Did you mean "lag"')],
)
def test_parameters_are_held_to_their_type_and_range(desk, spec, message):
    with pytest.raises(rc.InputError, match=message):
        rc.backtests.create(f"longest_gap({spec})")


def test_name_and_tail_can_be_declared(history, row_of):
    def count(sample):
        return sample.hits.sum()

    rc.backtests.register(count, name="many", question="coverage")
    rc.backtests.register(count, name="few", question="coverage", tail="lower")
    many, few = (row_of(history, name).p_value for name in ("many", "few"))
    assert (many, few) == pytest.approx((0.2419, 0.8922), abs=0.015)  # binomial(250, 0.01) at 4


@pytest.mark.parametrize(
    ("registry", "function", "declared", "message"),
    [
        (rc.backtests, lambda sample: 0, {}, r"needs a question: write @rc.backtests.register\("),
        (rc.backtests, lambda sample: 0, {"question": "why"}, "one of coverage"),
        (rc.backtests, lambda sample: 0, {"question": "coverage", "needs": "hits"}, "in a tuple"),
        (rc.rules, lambda prices: 0, {"question": "coverage"}, "takes no question"),
        (rc.rules, lambda: 0, {}, "first argument"),
        (rc.rules, lambda prices, **rest: 0, {}, "by name"),
        (rc.rules, lambda prices, name="a": 0, {}, "reserved"),
        (rc.rules, rc.rules["kst"], {}, "is a class, so set name"),
        (rc.models, lambda returns: 0, {}, "write a subclass of riskcore.ReturnModel"),
        (rc.copulas, lambda u, v: 0, {}, "write a subclass of riskcore.Copula"),
    ],
)
def test_what_cannot_be_a_method_is_refused_with_a_remedy(registry, function, declared, message):
    with pytest.raises(rc.InputError, match=message):
        registry.register(function, name="own", **declared)
    assert "own" not in registry


def test_a_backtest_is_not_taken_for_a_rule(desk):
    with pytest.raises(rc.InputError, match="one of the backtests, not of the rules"):
        rc.rules.create(desk.longest_gap)


def test_an_instance_survives_pickle(desk):
    test = rc.backtests.create("longest_gap(lag=3)")
    assert pickle.loads(pickle.dumps(test)) == test


def test_an_instance_from_a_script_reaches_another_process_by_cloudpickle():
    send = MODULE + (
        "import cloudpickle, sys\n"
        "methods = rc.backtests.create('longest_gap(lag=2)'), rc.rules.create('momentum(lag=1)')\n"
        "sys.stdout.buffer.write(cloudpickle.dumps(methods))"
    )
    receive = (
        "import pickle, sys, types, numpy as np\n"
        "test, rule = pickle.load(sys.stdin.buffer)\n"
        "sample = types.SimpleNamespace(hits=[1, 1, 0, 0, 1])\n"
        "print(test.statistic(sample), rule.spec, rule.positions(np.array([1, 2, 1])).tolist())"
    )
    passed = b""
    for code in (send, receive):
        command = [sys.executable, "-c", code]
        passed = subprocess.run(command, input=passed, capture_output=True, check=True).stdout
    assert passed.decode().strip() == "4.0 momentum(lag=1) [0.0, 1.0, -1.0]"


def test_registering_again_draws_the_null_again(history, row_of):
    shift = [0]

    def count(sample):
        return sample.hits.sum() + shift[0]

    p_values = []
    for shift[0] in (0, 100):
        rc.backtests.register(count, question="coverage")
        p_values.append(row_of(history, "count", n_sims=199).p_value)
    assert p_values[0] == p_values[1]


@pytest.mark.parametrize("given", ["test", "families"])
def test_a_method_given_as_a_parameter_is_recorded_as_a_spec(given):
    turned = rc.copulas.create("clayton(rotation=180)")
    value = {"test": rc.copula_tests.create("ks"), "families": (turned,)}[given]
    who = identify(rc.joint_models, rc.joint_models["vine"](**{given: value}))
    expected = {"test": "vine(test=ks)", "families": "vine(families=[clayton(rotation=180)])"}
    assert who.label == expected[given]
    assert "riskcore_copulas." in who.spec.partition(f"{given}=")[2][:20]
    assert rc.joint_models.create(who.spec)
