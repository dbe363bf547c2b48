import logging
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import riskcore as rc
from riskcore.dependence.joint import next_point
from riskcore_copulas import Vine
from riskcore_copulas.joint import likelihood, scores
from riskcore_copulas.vine import cost

create = rc.joint_models.create
R = np.array([[1, 0.7, 0.2], [0.7, 1, -0.1], [0.2, -0.1, 1]])
SHRUNK = ["elliptical", "elliptical(dist=t)", "dcc", "dcc(dist=t)"]


def close(seen, expected, tolerance):
    np.testing.assert_allclose(seen, expected, rtol=0, atol=tolerance, equal_nan=False)


def rng(seed=0):
    return np.random.default_rng(seed)


def shocks(days, series, nu=math.inf):
    normal = rng().standard_normal((days, series))
    return (
        normal if nu == math.inf else normal * np.sqrt((nu - 2) / rng(1).chisquare(nu, (days, 1)))
    )


def constant(days, nu=math.inf):
    return shocks(days, 3, nu) @ np.linalg.cholesky(R).T


def scaled(q):
    return q / np.sqrt(np.outer(np.diag(q), np.diag(q)))


def moving(days, series, nu=math.inf, a=0.04, b=0.93):
    target, z = 0.4 + 0.6 * np.eye(series), shocks(days, series, nu)
    q = target
    for day in z:
        day[:] = np.linalg.cholesky(scaled(q)) @ day
        q = (1 - a - b) * target + a * np.outer(day, day) + b * q
    return z


def plain_correlations(z, target, a, b):
    """The definition: the matrix of each day, and of the day after the last."""
    qs = [target]
    for day in z:
        qs.append((1 - a - b) * target + a * np.outer(day, day) + b * qs[-1])
    return list(map(scaled, qs))


def plain_likelihood(z, target, a, b, nu):
    pairs = zip(z, plain_correlations(z, target, a, b), strict=False)
    if nu == math.inf:
        return np.mean([stats.multivariate_normal.logpdf(day, cov=r) for day, r in pairs])
    laws = [(day, r * (nu - 2) / nu) for day, r in pairs]
    return np.mean([stats.multivariate_t.logpdf(day, shape=r, df=nu) for day, r in laws])


def ranks(values):
    return stats.rankdata(values, axis=0) / (len(values) + 1)


def test_empirical_scenarios_are_the_residuals_and_move_with_the_window():
    z = constant(31)
    fitted = create("empirical").fit_residuals(z[:30])
    assert np.array_equal(fitted.scenarios, z[:30])
    assert np.array_equal(fitted.update(z[30]).scenarios, z[1:])
    assert fitted.to_frame().to_dict("records") == [{"series": 3, "scenarios": 30}]


def test_empirical_draws_are_whole_days_and_uniform_despite_ties():
    z = np.column_stack([np.arange(10.0), -np.arange(10.0), np.arange(10) // 7])
    draws = create("empirical").fit_residuals(z).simulate(5000, rng())
    day = (10 * draws[:, 0]).astype(int)
    assert np.array_equal((10 * draws[:, 1]).astype(int), 9 - day)
    assert np.array_equal(draws[:, 2] > 0.7, day >= 7)
    assert stats.kstest(draws[:, 2], "uniform").pvalue > 0.01


def test_a_later_day_is_ranked_as_one_more_row_unless_the_model_takes_residuals():
    z = constant(21).round(1)
    close(next_point(create("vine"), z[:20], z[20]), ranks(z)[20], 1e-15)
    assert np.array_equal(next_point(create("dcc"), z[:20], z[20]), z[20])


@pytest.mark.parametrize("weight", [0, 0.3, 1])
def test_shrinkage_mixes_the_samples_correlations_with_their_mean(weight):
    sample = np.corrcoef((z := 5 * constant(50) + 2).T)
    mean = np.where(np.eye(3), 1, sample[np.triu_indices(3, 1)].mean())
    fitted = create(f"elliptical(shrinkage={weight})").fit_residuals(z)
    close(fitted.correlation, (1 - weight) * sample + weight * mean, 1e-14)
    assert fitted.notices == ()


def test_the_estimated_shrinkage_is_the_jackknifes():
    z, upper = constant(400, nu=12), np.triu_indices(3, 1)

    def gaps(rows):
        each = np.corrcoef(rows.T)[upper]
        return each - each.mean()

    variances = 399 * np.var([gaps(np.delete(z, day, axis=0)) for day in range(400)], axis=0)
    found = create("elliptical").fit_residuals(z).params["shrinkage"]
    assert found == pytest.approx(variances.sum() / np.sum(gaps(z) ** 2), rel=0.05)


@pytest.mark.parametrize("weights", [[0.5, 0.3, 0.2], [1.0, -0.8, 0.4]])
def test_with_normal_margins_elliptical_gives_the_variance_covariance_figures(weights):
    returns = 0.001 + constant(250) * [0.01, 0.02, 0.015]
    book = rc.Portfolio("constant", "elliptical(shrinkage=0)", weights, window=250)
    tomorrow = book.predict(returns, 0.99, kind="simple", n_paths=200_000)
    mean, sigma = returns.mean(axis=0) @ weights, np.sqrt(weights @ np.cov(returns.T) @ weights)
    edge = stats.norm.ppf(0.99)
    close(tomorrow.var[0.99], edge * sigma - mean, 3 * tomorrow.var_error[0.99])
    close(
        tomorrow.es[0.99], stats.norm.pdf(edge) / 0.01 * sigma - mean, 3 * tomorrow.es_error[0.99]
    )
    assert tomorrow.var_error[0.99] < 0.005 * tomorrow.var[0.99]


def test_elliptical_recovers_a_t_copula_from_residuals_and_from_ranks():
    z, model = constant(4000, nu=5), create("elliptical(dist=t)")
    for fitted in (model.fit_residuals(z), model.fit(ranks(np.exp(z)))):
        close(fitted.params["nu"], 5, 0.7)
        close(fitted.correlation, R, 3 * math.sqrt(3 / 4000))


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_an_elliptical_pair_is_the_family_of_that_name(dist):
    points = ranks(constant(200, nu=4)[:, :2])
    fitted = create(f"elliptical(dist={dist})").fit(points)
    family = rc.copulas.create("normal" if dist == "normal" else f"student(nu={fitted.nu})")
    family = family.with_params(theta=float(fitted.correlation[0, 1]))
    close(fitted.rosenblatt(points), family.rosenblatt(points), 1e-9)
    close(fitted.cdf_at(points[:20]), family.cdf_at(points[:20]), 1e-3)
    given = fitted.simulate_given(4000, rng(), {1: 0.002})
    assert stats.kstest(family.h2(*given.T), "uniform").pvalue > 0.01


def test_draws_given_two_columns_of_a_t_copula_are_uniform_after_rosenblatts_transform():
    z = pd.DataFrame(constant(300, nu=4), columns=["a", "b", "c"])
    fitted = create("elliptical(dist=t)").fit_residuals(z)
    draws = fitted.simulate_given(4000, rng(), {"b": 0.001, 0: 0.6})
    assert (draws[:, :2] == [0.6, 0.001]).all()
    assert stats.kstest(fitted.rosenblatt(draws)[:, 2], "uniform").pvalue > 0.01
    free = fitted.rosenblatt(fitted.simulate(4000, rng()))
    assert stats.kstest(free[:, 2], "uniform").pvalue > 0.01


@pytest.mark.parametrize("nu", [math.inf, 4.5])
@pytest.mark.parametrize("method", ["full", "composite"])
def test_the_compiled_likelihood_is_the_definition(method, nu):
    window = scores.of_residuals(moving(37, 3), None)
    z, target = window.values, window.correlation.matrix
    groups = [[0, 1, 2]] if method == "full" else [[0, 1], [0, 2], [1, 2]]
    plain = [plain_likelihood(z[:, g], target[np.ix_(g, g)], 0.1, 0.8, nu) for g in groups]
    quick = likelihood.Likelihood.of(z, window.correlation, method)
    close(quick.mean(0.1, 0.8, nu), np.mean(plain), 1e-12)


@pytest.mark.parametrize("series", [2, 5, 10, 11, 30, 48, 471])
def test_the_composite_likelihood_takes_each_column_equally_often_and_no_pair_twice(series):
    pairs = likelihood.neighbours(series)
    assert len({frozenset(pair) for pair in pairs.T.tolist()}) == pairs.shape[1]
    assert len(set(np.bincount(pairs.ravel(), minlength=series))) == 1


@pytest.mark.parametrize(("series", "nu"), [(3, math.inf), (3, 6), (14, math.inf), (14, 6)])
def test_dcc_recovers_its_parameters_at_the_top_of_the_likelihood(series, nu):
    z = moving(1500, series, nu)
    fitted = create("dcc" if nu == math.inf else "dcc(dist=t)").fit_residuals(z)
    found = [fitted.params["a"], fitted.params["b"], fitted.nu]
    assert found == [pytest.approx(x, abs=e) for x, e in [(0.04, 0.012), (0.93, 0.025), (nu, 1)]]
    window = scores.of_residuals(z, None)
    mean = likelihood.Likelihood.of(window.values, window.correlation).mean
    free = 2 if nu == math.inf else 3
    best = optimize.minimize(
        lambda x: -mean(*x, *found[free:]),
        found[:free],
        method="Nelder-Mead",
        bounds=[(0, 0.06), (0, 0.96), (3, 9)][:free],
        options={"xatol": 1e-7, "fatol": 1e-12},
    )
    close(found[:2], best.x[:2], 2e-5)


def test_the_fit_and_its_updates_follow_the_recursion():
    z = 3 * moving(305, 3) + 1
    fitted = create("dcc").fit_residuals(z[:300])
    standardised = (z - z[:300].mean(axis=0)) / z[:300].std(axis=0)
    target = create("elliptical").fit_residuals(z[:300]).correlation
    plain = plain_correlations(standardised, target, fitted.params["a"], fitted.params["b"])
    assert np.abs(plain[300] - plain[304]).max() > 0.02
    for day in range(300, 305):
        close(fitted.correlation, plain[day], 1e-12)
        fitted = pickle.loads(pickle.dumps(fitted)).update(z[day])


def test_a_fit_to_ranks_is_updated_by_ranks():
    points = ranks(moving(301, 3))
    fitted = create("dcc").fit(points[:300])
    a, b = fitted.params["a"], fitted.params["b"]
    plain = plain_correlations(stats.norm.ppf(points), fitted.target, a, b)
    close(fitted.update(points[300]).correlation, plain[301], 1e-12)
    with pytest.raises(rc.InputError, match="Give a pseudo-observation"):
        fitted.update([0.5, -1.2, 0.5])


@pytest.mark.parametrize("previous", ["dcc", "dcc(dist=t)", "empirical"])
@pytest.mark.parametrize("spec", ["dcc", "dcc(dist=t)"])
def test_a_warm_start_from_other_columns_ends_where_a_cold_one_does(spec, previous):
    z = moving(600, 5, nu=7)
    warm = create(spec).fit_residuals(z, create(previous).fit_residuals(z[:300, :3]))
    cold = create(spec).fit_residuals(z)
    assert warm.params == pytest.approx(cold.params, rel=1e-3)


def test_correlation_that_does_not_persist_gives_the_constant_model():
    z = np.abs(shocks(200, 2)) * np.tile([[1, 1], [1, -1], [-1, -1], [-1, 1]], (50, 1))
    fitted = create("dcc").fit_residuals(z)
    assert (fitted.params["a"], fitted.params["b"], fitted.notices) == (0, 0, ())
    close(fitted.update([3, 3]).correlation, np.corrcoef(z.T), 1e-12)


def test_dcc_gives_the_estimates_of_multiarch_and_multigarch(market_data):
    table = pd.read_csv(market_data / "benchmarks" / "dji30ret.csv.gz", index_col=0)
    columns = 100 * table.to_numpy().T[:5]
    filtered = [rc.models.create("garch").fit(one).filter(one) for one in columns]
    mean, sigma = np.transpose(filtered, (1, 0, 2))[:, :, :-1]
    fitted = create("dcc").fit_residuals(((columns - mean) / sigma).T)
    close([fitted.params["a"], fitted.params["b"]], [0.0113, 0.9839], 1.5e-4)


def with_columns(*makers):
    z = moving(200, 3)
    return np.column_stack([z, *(make(z) for make in makers)])


AWKWARD = {
    "cannot tell all the correlations": shocks(12, 30),
    "move as one: 0 and 3; 1 and 4": with_columns(lambda z: z[:, 0], lambda z: -2 * z[:, 1]),
    "move as one: 0 and 1": shocks(50, 1) * [1, -1],
    "independent of the rest: 3": with_columns(lambda z: np.full(200, 0.1)),
    "independent of the rest: 0; 1": np.zeros((20, 2)),
    "not positive definite": with_columns(lambda z: z[:, 0] - z[:, 1]),
}


@pytest.mark.parametrize("spec", [*SHRUNK, "elliptical(shrinkage=0)", "dcc(dist=t, shrinkage=0)"])
@pytest.mark.parametrize("words", AWKWARD)
def test_awkward_columns_give_a_valid_fit_and_one_notice(spec, words):
    fitted = create(spec).fit_residuals(z := AWKWARD[words])
    (notice,) = fitted.notices
    assert words in notice
    for day in z[:10] if hasattr(fitted, "update") else ():
        fitted = fitted.update(day)
    for draws in (fitted.simulate(50, rng()), fitted.simulate_given(50, rng(), {0: 0.01})):
        assert ((draws > 0) & (draws < 1)).all()


def test_a_vast_outlier_leaves_a_matrix_that_can_be_drawn_from():
    fitted = create("dcc").fit_residuals(moving(300, 5)).update(1e12 * np.arange(1, 6))
    close(fitted.factor @ fitted.factor.T, np.ones((5, 5)), 1e-9)


def test_repeated_and_constant_columns_leave_the_others_estimates_alone():
    model = create("dcc(dist=t, shrinkage=0)")
    padded = model.fit_residuals(with_columns(lambda z: -z[:, 1], lambda z: 0 * z[:, 0]))
    assert padded.params == pytest.approx(model.fit_residuals(with_columns()).params, rel=1e-4)
    close(padded.correlation[3:, 1], [-1, 0], 1e-7)


def test_the_full_likelihood_of_too_many_series_is_refused_with_a_remedy_that_works():
    with pytest.raises(rc.InputError, match="Use method=composite"):
        create("dcc(method=full)").fit_residuals(shocks(12, 30))
    assert create("dcc(method=composite)").fit_residuals(shocks(12, 30)).factor.shape == (30, 30)


@pytest.mark.parametrize("spec", ["empirical", *SHRUNK])
def test_one_series_has_uniform_draws(spec):
    draws = create(spec).fit_residuals(shocks(30, 1)).simulate(500, rng())
    assert stats.kstest(draws[:, 0], "uniform").pvalue > 0.01


@pytest.mark.parametrize("spec", ["empirical", "elliptical", "dcc"])
@pytest.mark.parametrize(
    ("data", "words"),
    [
        (constant(9), "at least 10 rows"),
        (np.arange(20.0), "a row per day and a column per series"),
        (pd.DataFrame(constant(20), columns=[*"abc"]).shift(), "Column 'a', row 0, is nan"),
        ([["x", "y"]] * 20, "not a table of numbers"),
    ],
)
def test_unusable_residuals_are_refused(spec, data, words):
    with pytest.raises(rc.InputError, match=words):
        create(spec).fit_residuals(data)


@pytest.mark.parametrize("spec", ["empirical", "dcc"])
@pytest.mark.parametrize(
    ("point", "words"),
    [
        ([0.0, 1.0], "the fit joins 3 series"),
        ([0.0, np.nan, 1.0], "Column 'b' of the point is nan"),
        (pd.Series([0.0, 1.0, 2.0], [*"cba"]), "in that order"),
    ],
)
def test_an_unusable_update_is_refused(spec, point, words):
    fitted = create(spec).fit_residuals(pd.DataFrame(constant(20), columns=[*"abc"]))
    with pytest.raises(rc.InputError, match=words):
        fitted.update(point)


@pytest.mark.parametrize(
    ("given", "words"),
    [({3: 0.5}, "no column 3"), ({0: -0.1}, "its probability"), ({0: 0.1, "a": 0.2}, "twice")],
)
def test_an_unusable_condition_is_refused(given, words):
    fitted = create("elliptical").fit_residuals(pd.DataFrame(constant(20), columns=[*"abc"]))
    with pytest.raises(rc.InputError, match=words):
        fitted.simulate_given(5, rng(), given)


@pytest.mark.parametrize(("spec", "test"), [("dcc", "cvm"), ("empirical", "rosenblatt")])
def test_a_model_that_no_test_of_fit_can_judge_is_refused_plainly(spec, test):
    with pytest.raises(rc.InputError, match="compare this one by its portfolio's backtest"):
        rc.copula_gof(constant(30), spec, test, n_boot=5)


def test_a_large_vine_says_what_it_will_cost_before_it_selects_a_tree(monkeypatch, caplog):
    def stop(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(cost, "_announced", set())
    monkeypatch.setattr("riskcore_copulas.vine.model.candidates", stop)
    with caplog.at_level(logging.WARNING, "riskcore"):
        for series, truncation in [(30, None), (40, None), (40, None), (40, 1)]:
            with pytest.raises(KeyboardInterrupt):
                Vine("normal", False, truncation=truncation).fit(ranks(shocks(30, series)))
    (message,) = [text for text in caplog.messages if text.startswith("A vine")]
    assert "40 series has 780 pairs to fit. Each fit will take about" in message
    assert "empirical, elliptical and dcc" in message


def test_a_large_vine_keeps_the_notice():
    fitted = Vine("independence", False).fit(ranks(shocks(12, 31)))
    assert "31 series has 465 pairs" in Vine.from_json(fitted.to_json()).notices[0]


@pytest.mark.slow
@pytest.mark.size
def test_a_test_of_fit_tells_the_t_copula_from_the_normal():
    z = constant(500, nu=3)
    normal, t = (rc.copula_gof(z, spec, "rosenblatt", n_boot=99) for spec in SHRUNK[:2])
    assert normal.p_value <= 0.05 < t.p_value
