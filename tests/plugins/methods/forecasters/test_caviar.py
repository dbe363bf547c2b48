import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal

import riskcore as rc
from riskcore_forecasters.caviar import adaptive, simplex
from riskcore_forecasters.caviar.forms import FORMS, first_var, var_path
from riskcore_forecasters.numerics.exponential import clipped_exp

# Engle and Manganelli (2004), table 1: GM, IBM and the S&P 500 at 1%, then at 5%. The symmetric row
# is a separate refit, since the printed one needs returns truncated to whole numbers.
RQ = {
    "symmetric": (170.485, 182.648, 107.813, 551.292, 521.507, 306.506),
    "asymmetric": (169.22, 179.40, 105.82, 548.31, 515.58, 300.82),
    "garch": (170.99, 183.43, 108.34, 552.12, 524.79, 305.93),
    "adaptive": (179.61, 192.20, 117.42, 553.79, 527.72, 312.06),
}
CASES = [(level, series) for level in (0.99, 0.95) for series in ("GM", "IBM", "SP500")]


@pytest.fixture(scope="module")
def paper(market_data):
    return pd.read_csv(market_data / "benchmarks/engle_manganelli_2004.csv.gz").iloc[:2892]


def by_definition(form, beta, y, p):
    """Give V for each day and the next, and RQ."""
    step = {
        "symmetric": lambda v, x: beta[0] + beta[1] * v + beta[2] * abs(x),
        "asymmetric": lambda v, x: beta[0] + beta[1] * v + beta[2 if x > 0 else 3] * abs(x),
        "garch": lambda v, x: (beta[0] + beta[1] * v**2 + beta[2] * x**2) ** 0.5,
        "adaptive": lambda v, x: v + beta[0] * (1 / (1 + np.exp(beta[1] * (x + v))) - p),
    }[form]
    var = [-sorted(y[:300])[round(300 * p) - 1]]
    for x in y.tolist():
        var.append(step(var[-1], x))
    var = np.array(var)
    return var, np.sum((p - (y < -var[:-1])) * (y + var[:-1]))


def predicted(form, y, level):
    prediction = rc.Pipeline(f"caviar(form={form})", window=len(y)).predict(y, [level])
    return prediction, list(prediction.params.values())[:-2]


@pytest.mark.parametrize("form", RQ)
def test_the_fit_is_as_good_as_engle_and_manganellis(paper, form):
    for (level, series), printed in zip(CASES, RQ[form], strict=True):
        y = paper[series].to_numpy()
        _, beta = predicted(form, y, level)
        rq = by_definition(form, beta, y, round(1 - level, 2))[1]
        assert rq <= printed + 0.01, (level, series)
        # Only the adaptive form has more freedom than the paper gave it.
        assert form == "adaptive" or rq >= printed - 0.01


@pytest.mark.parametrize(
    ("form", "beta", "printed"),
    [
        ("asymmetric", [0.1476, 0.8729, -0.0139, 0.4969], 105.82),
        ("garch", [0.2328, 0.8350, 1.0582], 108.34),
        ("adaptive", [0.5562, 10], 117.42),
    ],
)
def test_the_papers_estimates_give_its_rq(paper, form, beta, printed):
    y = np.array(paper["SP500"])
    var = var_path(FORMS[form], np.array(beta), first_var(y, 0.01), y, 0.01)[:-1]
    assert np.sum((0.01 - (y < -var)) * (y + var)) == pytest.approx(printed, abs=0.01)


@pytest.mark.parametrize("form", FORMS)
def test_the_forecast_is_the_recursion_and_es_its_best_multiple(sp500, form):
    y = sp500.to_numpy()[2000:3000]
    prediction, beta = predicted(form, y, 0.97)
    var, rq = by_definition(form, beta, y, 0.03)
    assert prediction.var[0.97] == pytest.approx(var[-1], rel=1e-9)
    assert prediction.params["rq_0.97"] == pytest.approx(rq, rel=1e-9)
    fz0 = rc.losses.create("fz0")
    best = optimize.minimize_scalar(
        lambda ratio: fz0.score(y, var[:-1], ratio * var[:-1], 0.03).mean(), bounds=(1, 3)
    )
    assert prediction.es[0.97] == pytest.approx(best.x * var[-1], rel=1e-4)


@pytest.mark.parametrize("whole", [False, True])
def test_the_simplex_method_finds_scipys_minimum(whole):
    rng = np.random.default_rng(0)
    for _ in range(15):
        rows = rng.exponential(size=(40, 3)) * (rng.random(3) < 0.9)
        target = rows @ rng.normal(0.5, 1, 3) + rng.standard_t(3, 40)
        if whole:  # ties make vertices at which many rows meet
            rows, target = rows.round(), target.round()
        cost, table, c = 0.1 * rows.sum(axis=0), simplex.new_table(40), rng.exponential(size=3)
        table[:3, 3:], table[simplex.TARGET, 3:] = rows.T, target
        simplex.minimise(table, cost.copy(), c)
        best = optimize.linprog(np.r_[cost, np.ones(40)], -np.c_[rows, np.eye(40)], -target)
        assert c.min() >= 0
        assert cost @ c + np.maximum(target - rows @ c, 0).sum() == pytest.approx(
            best.fun, abs=1e-8
        )


def test_the_adaptive_forms_fast_rq_is_the_plain_one(sp500):
    y = sp500.to_numpy()[:400] / 0.02
    table = adaptive.coefficients(np.random.default_rng(0).random((9, 2)))
    fast = 0.05 * 400 * adaptive.mean_losses(y, 0.05, first_var(y, 0.05), table)
    plain = [by_definition("adaptive", beta, y, 0.05)[1] for beta in table.T]
    np.testing.assert_allclose(fast, plain, rtol=1e-8)
    x = np.linspace(-40, 40, 81)
    np.testing.assert_allclose([clipped_exp(at) for at in x], np.exp(x), rtol=1e-10)


def test_no_gain_takes_var_under_the_floor_and_the_day_is_told(sp500):
    y = sp500.to_numpy()[200:1202].copy()
    y[1000] = 5.0
    forecasts = rc.Pipeline("caviar", window=1000, refit=5).forecast(y, [0.95])
    assert forecasts.params["beta3_0.95"].iloc[0] < 0
    assert forecasts.var[0.95].iloc[1] == pytest.approx(-np.sort(y[:1000])[49] / 10)
    assert any("was raised" in notice for notice in forecasts.notices)


def test_a_fit_that_ignores_the_returns_says_so():
    y = np.tile([-0.02, 0.001, 0.0, 0.03, -0.001, 0.001, 0.0, 0.001], 50)
    prediction = rc.Pipeline("caviar(form=symmetric)", window=400).predict(y, [0.95])
    assert prediction.var[0.95] == pytest.approx(0.02)
    assert any("no weight" in notice for notice in prediction.notices)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["symmetric", "asymmetric", "garch"])
def test_differential_evolution_finds_no_lower_rq(sp500, form):
    power = 2 if form == "garch" else 1
    for first in range(0, 4000, 800):
        y = 100 * sp500.to_numpy()[first : first + 1000]
        news = [np.maximum(y, 0), np.maximum(-y, 0)] if form == "asymmetric" else [abs(y) ** power]

        def rq(beta, y=y, news=news):
            start, inflow = first_var(y, 0.025) ** power, beta[0] + beta[2:] @ news
            if inflow.min() < 0:
                return 1e3 - inflow.min()
            var = signal.lfilter([1], [1, -beta[1]], np.r_[start, inflow[:-1]]) ** (1 / power)
            return np.sum((0.025 - (y < -var)) * (y + var))

        bounds = [(0.001, 3), (0, 0.995), *[(-0.3 * (form == "asymmetric"), 2)] * len(news)]
        bounds[3:] = [(0, 2)] * (len(news) - 1)
        peer = optimize.differential_evolution(rq, bounds, seed=0, tol=1e-5, polish=False)
        assert predicted(form, y, 0.975)[0].params["rq_0.975"] <= peer.fun * 1.0005
