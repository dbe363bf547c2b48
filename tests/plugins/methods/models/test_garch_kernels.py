import numba
import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose

from riskcore_models import garch_plain
from riskcore_models.kernels import layout
from riskcore_models.kernels.densities import log_likelihood, sum_of_logs
from riskcore_models.kernels.recursion import chain, load, recurse
from riskcore_models.kernels.regressor import add_to_chain, add_to_lanes
from riskcore_models.kernels.workspace import workspace
from riskcore_models.laws import LAWS
from riskcore_models.solver import Solver

MEANS = {
    "zero": (layout.ZERO, {}),
    "constant": (layout.CONSTANT, {"mu": 0.07}),
    "ar1": (layout.AR1, {"phi": -0.1}),
}


@pytest.fixture(
    params=[
        *(Solver(d, mean, tilt) for d in LAWS for mean in MEANS for tilt in (False, True)),
        *(
            pytest.param(
                Solver(d, mean, d != "t", x="rv"), marks=[pytest.mark.slow, pytest.mark.size]
            )
            for d in LAWS
            for mean in MEANS
        ),
    ],
    ids=str,
)
def solver(request):
    return request.param


@pytest.fixture
def params(solver):
    return (
        MEANS[solver.mean][1]
        | {"omega": 0.05, "alpha": 0.04, "beta": 0.85}
        | ({"gamma": 0.12} if solver.asymmetric else {})
        | ({"nu": 6.5} if solver.dist != "normal" else {})
        | ({"skew": -0.3} if solver.dist == "skew_t" else {})
        | ({"delta": 0.07} if solver.x else {})
    )


@pytest.fixture
def returns(sp500):
    return 100 * sp500.to_numpy()[2200:2703]


@numba.njit
def in_kernels(x, asymmetric, mean, law, returns, exog, work):
    days, path, states = len(returns), work.path, work.states
    load(returns, 1.0, mean, path)
    recurse(x, asymmetric, days, path, states)
    add_to_lanes(x, exog, path)
    value = log_likelihood(x, law, days, path, work.gradient, work.hessian)
    chain(x, law, asymmetric, days, path, states, work.gradient, work.hessian)
    add_to_chain(x, exog, asymmetric, path, states, work.gradient, work.hessian)
    return value


@numba.njit
def logs_of_row(path, row, count):
    return sum_of_logs(path, row, count)


def exog_of(solver, returns):
    """Some positive values with a mean of 1, if the model takes any."""
    return abs(returns[::-1]) / abs(returns).mean() if solver.x else None


def evaluate(solver, x, returns):
    """The returns must have a variance of 1."""
    work = workspace(len(returns), len(x))
    work.gradient[:] = work.hessian[:] = np.nan
    model = (solver.asymmetric, MEANS[solver.mean][0], LAWS[solver.dist].kernel)
    return (
        in_kernels(x, *model, returns, exog_of(solver, returns), work),
        work.gradient,
        work.hessian,
    )


def test_the_kernels_equal_the_plain_twin(solver, params, returns):
    for days in (*range(2, 18), 496, len(returns)):
        window = returns[:days] / returns[:days].std()
        value = evaluate(solver, solver.point(params), window)[0]
        plain = garch_plain.log_likelihood(params, window, exog_of(solver, window))
        assert value == pytest.approx(plain, rel=1e-12)
    exog = 3 * exog_of(solver, returns) if solver.x else None
    expected = garch_plain.mean_and_sigma(params, returns, exog)
    assert_allclose(solver.filter(params, returns, exog), expected, rtol=1e-12)


@pytest.mark.parametrize("days", [13, 40, 503])
def test_the_derivatives_equal_finite_differences(solver, params, returns, days):
    returns = returns[:days] / returns[:days].std()
    x, step = solver.point(params), 1e-6
    _, gradient, hessian = evaluate(solver, x, returns)
    for i, move in enumerate(step * np.eye(len(x))):
        above, below = evaluate(solver, x + move, returns), evaluate(solver, x - move, returns)
        assert gradient[i] == pytest.approx((above[0] - below[0]) / (2 * step), rel=1e-6, abs=1e-5)
        assert_allclose(hessian[i], (above[1] - below[1]) / (2 * step), rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("dist", LAWS)
def test_the_plain_likelihood_is_archs_given_the_same_start(returns, dist):
    model = arch_model(returns, o=1, dist=dist.replace("_", ""))
    fit = model.fit(disp="off", backcast=returns.var())
    estimates = fit.params.rename({"eta": "nu", "lambda": "skew"})
    params = {name.removesuffix("[1]"): value for name, value in estimates.items()}
    assert garch_plain.log_likelihood(params, returns) == pytest.approx(fit.loglikelihood, abs=1e-6)


@pytest.mark.parametrize("value", [1e-8, 0.7, 1e40])
@pytest.mark.parametrize("count", [31, 64, 95])
def test_the_sum_of_logs_neither_underflows_nor_overflows(value, count):
    assert logs_of_row(np.full((1, 100), value), 0, count) == pytest.approx(count * np.log(value))


def test_overlapping_windows_are_fitted_as_copies_of_them_are(returns):
    windows, solver = np.lib.stride_tricks.sliding_window_view(returns, 490), Solver("t", "ar1")
    assert np.array_equal(solver.solve(windows).residuals, solver.solve(windows.copy()).residuals)
