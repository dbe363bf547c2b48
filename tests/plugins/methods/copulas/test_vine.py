import pickle
from itertools import combinations

import attrs
import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from scipy import optimize, special, stats

import riskcore as rc
from riskcore_copulas import Vine
from riskcore_copulas.vine import likelihood
from riskcore_copulas.vine.conditionals import Conditionals

ALL = ("normal", "student", "clayton", "gumbel", "frank", "joe")
NORMAL = Vine("normal", rotations=False)


@attrs.frozen
class Lopsided(rc.Copula):
    """C = uv + θ u(1 − u) v(1 − v)², which is not exchangeable."""

    name = "lopsided"
    theta: float = rc.parameter(low=-1.0, high=1.0, default=0.5)

    def cdf(self, u, v):
        return u * v + self.theta * u * (1 - u) * v * (1 - v) ** 2

    def log_density(self, u, v):
        return np.log1p(self.theta * (1 - 2 * u) * (1 - v) * (1 - 3 * v))

    def h(self, u, v):
        return v + self.theta * (1 - 2 * u) * v * (1 - v) ** 2


def market(n, dimension, seed=0):
    """Ranks of skewed returns, with dependence of both signs."""
    rng = np.random.default_rng(seed)
    returns = rng.gamma(2, size=(n, 3)) @ rng.normal(size=(3, dimension))
    return stats.rankdata(returns + rng.normal(size=(n, dimension)), axis=0) / (n + 1)


def peer_family(name):
    return getattr(pv.families, name.replace("normal", "gaussian"))


def peer_fit(points, families, method, **controls):
    controls = pv.FitControlsVinecop(
        family_set=list(map(peer_family, families)),
        parametric_method=method.replace("mpl", "mle"),
        selection_criterion="aic",
        preselect_families=False,
        **controls,
    )
    return pv.Vinecop.from_data(points, controls=controls)


def peer_pairs(peer):
    """Map each pair and conditioning set to the peer's copula, with the lower column first."""
    matrix, pairs = peer.matrix.astype(int) - 1, {}
    for tree, copulas in enumerate(peer.pair_copulas):
        for edge, copula in enumerate(copulas):
            a, b = matrix[peer.dim - 1 - edge, edge], matrix[tree, edge]
            rotation = copula.rotation if a < b else -copula.rotation % 360
            key = (min(a, b), max(a, b)), tuple(sorted(matrix[:tree, edge]))
            pairs[key] = copula.family, rotation, copula.parameters.ravel()
    return pairs


def as_peer(vine):
    """Build the same vine, with the same order, in the peer."""
    d, rows = vine.dimension, list(vine.to_frame().itertuples())
    matrix, copulas = np.zeros((d, d), np.uint64), [[] for _ in range(d - 1)]
    for edge, column in enumerate(reversed(vine.order)):
        matrix[d - 1 - edge, edge] = column + 1
        for row in (row for row in rows if column in row.pair):
            matrix[row.tree - 1, edge] = sum(row.pair) - column + 1
            rotation = getattr(row.copula, "rotation", 0)
            copulas[row.tree - 1].append(
                pv.Bicop(
                    peer_family(row.copula.name),
                    rotation if column == row.pair[0] else -rotation % 360,
                    np.array([list(row.parameters.values())]).T,
                )
            )
        rows = [row for row in rows if column not in row.pair]
    return pv.Vinecop.from_structure(matrix=np.asfortranarray(matrix), pair_copulas=copulas)


def correlations(vine):
    """Solve a normal vine's partial correlations for the correlation matrix."""
    matrix = np.eye(vine.dimension)
    for row in vine.to_frame().itertuples():
        (a, b), given = row.pair, list(row.given)
        known = matrix[:, given] @ np.linalg.inv(matrix[np.ix_(given, given)]) @ matrix[given]
        spread = np.sqrt((1 - known[a, a]) * (1 - known[b, b]))
        matrix[a, b] = matrix[b, a] = known[a, b] + row.copula.theta * spread
    return matrix


def normal_log_density(matrix, points):
    z = special.ndtri(points)
    return stats.multivariate_normal(cov=matrix).logpdf(z) - stats.norm.logpdf(z).sum(axis=1)


@pytest.fixture(scope="module")
def points():
    return market(600, 6)


@pytest.fixture(scope="module")
def vine(points):
    return Vine().fit(points)


@pytest.mark.parametrize(
    ("families", "method", "dimension", "truncation"),
    [
        (ALL, "mpl", 2, None),
        (ALL, "mpl", 5, None),
        (("normal", "clayton", "gumbel", "frank", "joe"), "itau", 8, None),
        (("clayton", "gumbel"), "mpl", 6, 2),
    ],
)
def test_trees_families_and_parameters_are_the_peers(families, method, dimension, truncation):
    points = market(600, dimension)
    ours = Vine(families, method=method, truncation=truncation).fit(points)
    peer = peer_fit(points, families, method, trunc_lvl=truncation or dimension)
    pairs = peer_pairs(peer)
    rows = {(row.pair, row.given): row for row in ours.to_frame().itertuples()}
    assert rows.keys() == pairs.keys()
    for key, (family, rotation, parameters) in pairs.items():
        copula = rows[key].copula
        assert (peer_family(copula.name), getattr(copula, "rotation", 0)) == (family, rotation)
        assert list(copula.params.values()) == pytest.approx(parameters, rel=2e-3, abs=1e-4)
    assert ours.log_likelihood == pytest.approx(peer.loglik(), abs=0.01)
    assert ours.aic == pytest.approx(peer.aic(), abs=0.02)


def test_density_transform_and_draws_are_the_peers(vine, points):
    peer = as_peer(vine)
    assert {90, 270} & {getattr(copula, "rotation", 0) for copula in vine.to_frame().copula}
    np.testing.assert_allclose(vine.log_density(points), np.log(peer.pdf(points)), atol=1e-6)
    np.testing.assert_allclose(vine.rosenblatt(points), peer.rosenblatt(points), atol=1e-8)
    np.testing.assert_allclose(
        vine.simulate(500, np.random.default_rng(1)),
        peer.inverse_rosenblatt(np.random.default_rng(1).random((500, 6))),
        atol=1e-6,
    )


@pytest.mark.parametrize("truncation", [1, 2, 4, None])
@pytest.mark.parametrize("seed", range(5))
def test_rosenblatt_undoes_simulation_whatever_the_trees(seed, truncation):
    vine = Vine(["clayton", "frank"], method="itau", truncation=truncation)
    fitted = vine.fit(market(40, 5 + seed, seed))
    draws = fitted.simulate(50, np.random.default_rng(seed))
    cube = np.random.default_rng(seed).random(draws.shape)
    np.testing.assert_allclose(fitted.rosenblatt(draws), cube, atol=1e-6)


def test_many_draws_begin_with_the_few(points):
    fitted = NORMAL.fit(points)
    many, few = (fitted.simulate(n, np.random.default_rng(0)) for n in (20_000, 10))
    np.testing.assert_allclose(many[:10], few)
    np.testing.assert_allclose(np.corrcoef(special.ndtri(many).T), correlations(fitted), atol=0.03)
    assert fitted.simulate(0, np.random.default_rng(0)).shape == (0, 6)


def test_a_normal_vine_is_the_multivariate_normal_copula(points):
    fitted = NORMAL.fit(points)
    expected = normal_log_density(correlations(fitted), points)
    np.testing.assert_allclose(fitted.log_density(points), expected, atol=1e-8)
    assert fitted.log_likelihood == pytest.approx(expected.sum())


def test_in_two_dimensions_a_vine_is_its_pair_copula(points):
    pair = points[:, :2]
    fitted, copula = Vine("gumbel").fit(pair), rc.select_copula(pair, "gumbel").copula
    np.testing.assert_allclose(fitted.cdf_at(pair), copula.cdf_at(pair))
    np.testing.assert_allclose(fitted.rosenblatt(pair), copula.rosenblatt(pair))
    assert fitted.cdf_at([[0, 0.3], [1, 0.3], [1, 1]]).tolist() == [0, 0.3, 1]


def test_a_vine_of_independence_is_exact(points):
    fitted = Vine("independence", rotations=False, joint=True).fit(points)
    np.testing.assert_allclose(fitted.cdf_at(points), points.prod(axis=1), rtol=1e-14)
    np.testing.assert_allclose(fitted.rosenblatt(points), points)
    assert (fitted.log_likelihood, fitted.aic, fitted.notices) == (0, 0, ())


@pytest.mark.parametrize("dimension", [3, pytest.param(5, marks=pytest.mark.slow)])
def test_the_simulated_cdf_is_close_enough_for_cvm(dimension):
    rng = np.random.default_rng(0)
    normals = rng.normal(size=(200, dimension)) + rng.normal(size=(200, 1))
    points = stats.rankdata(normals, axis=0) / 201
    fitted = NORMAL.fit(points)
    law = stats.multivariate_normal(cov=correlations(fitted), seed=0, abseps=1e-4, releps=0)
    exact, ours = law.cdf(special.ndtri(points)), fitted.cdf_at(points)
    empirical = (points[None] <= points[:, None]).all(axis=2).mean(axis=1)
    assert np.abs(ours - exact).max() < 0.003
    assert ((empirical - ours) ** 2).sum() == pytest.approx(((empirical - exact) ** 2).sum(), 0.03)
    assert fitted.cdf_at(points[:3]).tolist() == ours[:3].tolist()


def test_the_joint_fit_is_the_maximum_over_all_correlation_matrices():
    points = market(100, 3)
    joint = attrs.evolve(NORMAL, joint=True, method="itau").fit(points)

    def cost(r):
        matrix = np.array([[1, r[0], r[1]], [r[0], 1, r[2]], [r[1], r[2], 1]])
        valid = np.linalg.eigvalsh(matrix)[0] > 1e-6
        return -normal_log_density(matrix, points).sum() if valid else 1e9

    options = {"xatol": 1e-7, "fatol": 1e-9}
    best = optimize.minimize(cost, [0.1, 0.1, 0.1], method="Nelder-Mead", options=options)
    assert joint.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    assert correlations(joint)[np.triu_indices(3, 1)] == pytest.approx(best.x, abs=1e-3)


def test_the_joint_fit_improves_on_the_sequential_and_keeps_its_form():
    points = market(300, 4)
    sequential, joint = (Vine(joint=joint).fit(points) for joint in (False, True))
    form = ["pair", "given", "family"]
    assert joint.to_frame()[form].equals(sequential.to_frame()[form])
    assert joint.log_likelihood > sequential.log_likelihood + 0.01
    assert joint.log_likelihood == pytest.approx(as_peer(joint).loglik(points))
    assert joint.refit(points).log_likelihood == pytest.approx(joint.log_likelihood)
    assert joint.notices == sequential.notices


def test_a_joint_fit_that_stops_early_says_so(points, monkeypatch):
    monkeypatch.setattr(likelihood, "_MOST_ITERATIONS", 1)
    assert "did not converge" in Vine("frank", joint=True).fit(points).notices[-1]


def test_scores_agree_with_differences_of_the_whole_density(vine, points):
    pairs, few, plain = vine._pairs, points[:50], []
    for edge, copula in pairs.items():
        for name, value in copula.params.items():
            low, high = np.clip([value - 1e-6, value + 1e-6], *copula.bounds[name])
            less, more = (
                attrs.evolve(vine, pairs=pairs | {edge: copula.with_params(**{name: x})})
                for x in (low, high)
            )
            plain.append((more.log_density(few) - less.log_density(few)) / (high - low))
    scores = likelihood.scores(pairs, Conditionals(few.T, pairs))
    np.testing.assert_allclose(scores, plain, atol=1e-4, rtol=1e-4)


def test_refit_keeps_the_form_and_estimates_as_the_peer_does(vine):
    draws = vine.simulate(400, np.random.default_rng(0))
    again, peer = vine.refit(draws), as_peer(vine)
    peer.fit(draws)
    form = ["pair", "given", "family"]
    assert again.to_frame()[form].equals(vine.to_frame()[form])
    assert (again.n, again.log_likelihood) == (400, pytest.approx(peer.loglik(draws), abs=0.01))


def test_a_family_that_is_not_exchangeable_keeps_its_arguments_apart():
    rng = np.random.default_rng(0)
    truth = Lopsided(0.9)
    # Column 2 is the second argument of both pairs, and is conditioned on.
    v, w = rng.random(8000), rng.random((2, 8000))
    points = np.column_stack([truth.h2_inverse(w[0], v), truth.h2_inverse(w[1], v), v])
    fitted = Vine(Lopsided(), rotations=False).fit(points)
    first, second, top = sorted(fitted.to_frame().itertuples(), key=lambda r: (r.tree, r.pair))
    assert (first.pair, second.pair, top.given) == ((0, 2), (1, 2), (2,))
    assert [r.copula.theta for r in (first, second, top)] == pytest.approx([0.9, 0.9, 0], abs=0.15)

    a, b, v = points.T
    given = [
        u + r.copula.theta * u * (1 - u) * (1 - v) * (1 - 3 * v)
        for u, r in [(a, first), (b, second)]
    ]
    by_hand = first.copula.log_density(a, v) + second.copula.log_density(b, v)
    by_hand += top.copula.log_density(*given)
    np.testing.assert_allclose(fitted.log_density(points), by_hand, atol=1e-5)
    again = fitted.refit(fitted.simulate(8000, rng))
    assert again.to_frame().tau.tolist() == pytest.approx(fitted.to_frame().tau.tolist(), abs=0.02)


@pytest.mark.parametrize("by", ["aic", "p_value", "tournament"])
def test_each_selection_chooses_as_it_does_for_a_pair(by):
    draws = rc.copulas.create("clayton(theta=3)").simulate(150, np.random.default_rng(0))
    pair = stats.rankdata(draws, axis=0) / 151
    settings = {"by": by, "rotations": False, "method": "itau", "n_boot": 19, "seed": 3}
    (copula,) = Vine(["gumbel", "clayton"], **settings).fit(pair).to_frame().copula
    assert copula == rc.select_copula(pair, ["gumbel", "clayton"], **settings).copula
    assert copula.name == "clayton"


def test_negative_dependence_under_clayton_gives_a_notice():
    draws = rc.copulas.create("normal(theta=-0.6)").simulate(200, np.random.default_rng(0))
    fitted = Vine("clayton", rotations=False).fit(draws)
    assert fitted.to_frame().tau[0] == pytest.approx(0, abs=1e-3)
    assert "cannot reach" in fitted.notices[0]
    assert Vine("clayton").fit(draws).to_frame().tau[0] < -0.25


def test_a_family_that_fails_is_left_out_with_a_notice(points):
    @attrs.frozen
    class Failing(Lopsided):
        def fit(self, u, v, method="mpl"):
            raise ArithmeticError("no luck")

    (notice,) = Vine([Failing(), "normal"], rotations=False).fit(points[:, :3]).notices
    assert notice.startswith("In 3 of 3 pairs")
    assert "no luck" in notice


def test_an_h_function_that_gives_nan_is_blamed(points):
    @attrs.frozen
    class Holed(Lopsided):
        def h(self, u, v):
            return np.where(u > 0.9, np.nan, v)

    with pytest.raises(rc.PluginError, match=r"lopsided.*not a number"):
        Vine(Holed(), rotations=False).fit(points)


def test_a_spec_one_name_and_an_instance_mean_the_same(points):
    spec = rc.joint_models.create("vine(families=[frank], method=itau, truncation=2)")
    others = [Vine(f, method="itau", truncation=2) for f in ("frank", rc.copulas.create("frank"))]
    assert [other.fit(points) for other in others] == [spec.fit(points)] * 2


def test_a_frames_names_label_the_pairs_and_guard_the_order(points):
    frame = pd.DataFrame(points[:, :3], columns=["a", "b", "c\x1b[2J"])
    fitted = NORMAL.fit(frame)
    assert set(fitted.to_frame().pair) == set(combinations(frame, 2))
    assert fitted.log_density(frame).tolist() == fitted.log_density(points[:, :3]).tolist()
    assert "a, b" in repr(fitted)
    assert "\x1b" not in repr(fitted)
    for use in (fitted.log_density, fitted.rosenblatt, fitted.cdf_at, fitted.refit):
        with pytest.raises(rc.InputError, match="in that order"):
            use(frame.iloc[:, ::-1])
        with pytest.raises(rc.InputError, match="has 6 columns, and the fit joins 3"):
            use(points)


def test_the_repr_of_a_large_vine_is_cut_short():
    text = repr(attrs.evolve(NORMAL, truncation=3).fit(market(50, 10)))
    assert text.startswith("Vine of 10 series on 50 rows, truncated after tree 3")
    assert text.endswith("and 9 more: see to_frame()")


def test_a_fitted_vine_survives_pickling(vine):
    assert pickle.loads(pickle.dumps(vine)) == vine


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f - 0.5, r"Column 'b', row 0, is -0.*data.rank\(\)"),
        (lambda f: f.rank(pct=True), "is 1, but .* strictly"),
        (lambda f: f / 20, "Column 'a' is far from uniform"),
        (lambda f: f.shift(), "Column 'a', row 0, is missing"),
        (lambda f: np.ma.masked_greater(f.to_numpy(), 0.9), "is missing"),
        (lambda f: f.assign(b=0.5), "Column 'b' is constant"),
        (lambda f: f.assign(c=f.a), "'a' and 'c' have the same ranks"),
        (lambda f: f.assign(c=1 - f.a), "'a' and 'c' have the same ranks"),
        (lambda f: f.assign(c="n/a"), "not a table of numbers"),
        (lambda f: f + 0j, "complex"),
        (lambda f: f[["a", "a"]], "Two columns are named 'a'"),
        (lambda f: f.a, "two series or more"),
        (lambda f: f.T, "at least 10 rows"),
        (lambda f: [[0.1, 0.2], [0.3]], "not a table of numbers"),
    ],
)
def test_bad_points_are_refused(points, spoil, message):
    with pytest.raises(rc.InputError, match=message):
        NORMAL.fit(spoil(pd.DataFrame(points[:, :3], columns=list("abc"))))


def test_heavy_ties_are_accepted(points):
    tied = stats.rankdata(np.maximum(points[:, :3], 0.7), axis=0) / 601
    assert NORMAL.fit(tied).log_likelihood > 0


@pytest.mark.parametrize(
    "settings",
    [
        {"families": "claytn"},
        {"families": "vine"},
        {"families": 3},
        {"by": "bic"},
        {"method": "ml"},
        {"truncation": 0},
        {"test": "kupiec"},
        {"joint": "yes"},
    ],
)
def test_bad_settings_are_refused_before_any_fit(settings):
    with pytest.raises(rc.InputError):
        Vine(**settings)


@pytest.mark.parametrize(("n", "rng"), [(-1, np.random.default_rng(0)), (5, 0)])
def test_simulate_refuses_a_bad_count_or_generator(vine, n, rng):
    with pytest.raises(rc.InputError, match="is not valid"):
        vine.simulate(n, rng)


@pytest.mark.parametrize("test", ["cvm", "rosenblatt"])
def test_the_bootstrap_rejects_a_vine_of_the_wrong_family(test):
    rng = np.random.default_rng(0)
    clayton = rng.gamma(1 / 3, size=(300, 1)) / rng.exponential(size=(300, 3))
    p_value = {
        family: rc.copula_gof(clayton, Vine(family, False, method="itau"), test, 19).p_value
        for family in ("clayton", "gumbel")
    }
    assert p_value["gumbel"] <= 0.05 < p_value["clayton"]


@pytest.mark.slow
def test_cvm_holds_its_size_on_a_vine():
    rng, model = np.random.default_rng(0), attrs.evolve(NORMAL, method="itau")
    samples = rng.normal(size=(200, 100, 3)) + rng.normal(size=(200, 100, 1)) * [1.5, 1, 0.5]
    p_values = [rc.copula_gof(x, model, "cvm", 19, seed=i).p_value for i, x in enumerate(samples)]
    rejections = sum(p <= 0.05 for p in p_values)
    assert stats.binomtest(rejections, 200, 0.05).pvalue > 0.01, rejections
    assert np.mean(p_values) == pytest.approx(0.525, abs=0.07)
